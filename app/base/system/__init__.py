"""What differs from one operating system to the next. The rest of Stepdeck asks `system`."""

import sys

from .general import System

system: System
if sys.platform == "win32":
    from .windows import Windows

    system = Windows()
else:
    system = System()
