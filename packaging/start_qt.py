"""Runs before either entry script, so that another program's Qt settings cannot mislead the bundled Qt."""

import os

for _name in ("QT_PLUGIN_PATH", "QT_QPA_PLATFORM_PLUGIN_PATH", "QT_API", "PYQTGRAPH_QT_LIB"):
    os.environ.pop(_name, None)
