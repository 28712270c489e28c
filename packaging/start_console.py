"""The entry script of stepdeck-cli.exe."""

import sys

from app.cli.main import main

sys.exit(main())
