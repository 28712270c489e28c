"""The entry script of stepdeck-cli.exe."""

import sys

from stepdeck.cli.main import main

sys.exit(main())
