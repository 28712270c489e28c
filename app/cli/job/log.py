"""`stepdeck job log`."""

import argparse

from ...jobs.running import run_log
from ..printing import say_verbatim


def command(arguments: argparse.Namespace) -> int:
    if arguments.output:
        run_log.export(arguments.output)
    else:
        say_verbatim(run_log.csv_text().replace("\r\n", "\n").removesuffix("\n"))
    return 0
