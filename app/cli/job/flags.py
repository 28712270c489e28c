"""The flags of `job import` and `job make`. They are kept apart, so that parsing loads no job code."""

from argparse import ArgumentParser
from pathlib import Path


def add_import_flags(parser: ArgumentParser) -> None:
    _add_common(parser, "mm, cm, m, in or ft, where the file does not prove its unit")
    file = parser.add_argument_group("what the file leaves open")
    file.add_argument(
        "--column", action="append", default=[], metavar="ROLE=HEADING", help="such as length=3"
    )
    file.add_argument("--sheet", default="", metavar="NAME", help="of a workbook")
    file.add_argument(
        "--decimal-mark", choices=(".", ","), default="", metavar="MARK", help="a point or a comma"
    )
    file.add_argument("--material", default="", metavar="NAME", help="take only its rows")
    file.add_argument("--layer", action="append", default=[], metavar="NAME", help="take only its circles")
    file.add_argument(
        "--digits", default="", metavar="3.3", help="of a drill file, before and after the point"
    )
    file.add_argument("--zeros", choices=("LZ", "TZ"), type=str.upper, help="those that a drill file keeps")
    saw = parser.add_argument_group("a cut list")
    saw.add_argument("--pusher", action="store_true", help="the axis feeds the stock; else it is a stop")
    saw.add_argument("--stock", metavar="N", help="the length of the stock")
    saw.add_argument("--kerf", metavar="N", help="the width of a cut")
    saw.add_argument("--trim", metavar="N", help="lost from the front of each length of stock")
    saw.add_argument("--tail", metavar="N", help="the least that must be left of it")
    _add_placing(parser)


def add_make_flags(parser: ArgumentParser) -> None:
    patterns = parser.add_mutually_exclusive_group(required=True)
    patterns.add_argument("--divisions", metavar="COUNT", help="equal divisions, on one axis")
    patterns.add_argument("--every", metavar="ANGLE", help="divisions of this angle")
    patterns.add_argument("--circle", nargs=2, metavar=("COUNT", "DIAMETER"), help="holes round 0, 0")
    patterns.add_argument("--line", nargs=2, metavar=("COUNT", "PITCH"), help="holes from 0, 0 along X")
    patterns.add_argument(
        "--grid", nargs=4, metavar=("COLUMNS", "ROWS", "X_PITCH", "Y_PITCH"), help="from 0, 0"
    )
    _add_common(parser, "mm or in, which holes need")
    angles = parser.add_argument_group("divisions and circles")
    angles.add_argument("--start", metavar="ANGLE", help="of the first; 0 if left out")
    angles.add_argument("--arc", metavar="ANGLE", help="from the first to the last; else a full turn")
    angles.add_argument("--run-up", metavar="ANGLE", help="from which each division is approached")
    _add_placing(parser)


def _add_common(parser: ArgumentParser, unit_help: str) -> None:
    parser.add_argument(
        "--axis", action="append", required=True, metavar="NAME", help="twice for holes: X, Y"
    )
    parser.add_argument("--unit", default="", help=unit_help)
    parser.add_argument("--output", type=Path, metavar="JOB", help="save the job; else it is only shown")


def _add_placing(parser: ArgumentParser) -> None:
    holes = parser.add_argument_group("holes, in this order")
    holes.add_argument("--mirror", choices=("x", "y"), type=str.lower, help="change that coordinate's sign")
    holes.add_argument("--rotate", metavar="ANGLE", help="round 0, 0, from +X towards +Y")
    holes.add_argument("--shift", nargs=2, metavar=("X", "Y"), help="add these")
    holes.add_argument("--nearest", action="store_true", help="always go on to the nearest hole")
