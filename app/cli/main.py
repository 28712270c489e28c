"""The `stepdeck` command. Each command imports what it needs, so that none but the window loads Qt."""

import argparse
import importlib
import inspect
import io
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..base.errors import InputError, StepdeckError
from ..base.version import __version__
from .job.flags import add_import_flags, add_make_flags
from .printing import complain_if_able, drop_unwritable

_KINDS = "ssc1u, genstepper, s100smc, mstep5 or casa"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}.", f"See {self.prog} --help.")


def _existing(name: str) -> Path:
    if not Path(name).exists():
        raise argparse.ArgumentTypeError(f"there is no file {name}")
    return Path(name)


def _command(
    commands: Any, name: str, handler: str, purpose: str, *, device: bool = False, json: bool = False
) -> _Parser:
    parser: _Parser = commands.add_parser(name, help=purpose, description=purpose)
    parser.set_defaults(handler=handler)
    if device:
        parser.add_argument(
            "--device", metavar="KIND:PORT", help=f"{_KINDS}; then a port, URL, address or sim"
        )
        parser.add_argument(
            "--workspace", type=_existing, metavar="FILE", help="use its devices, names, units and limits"
        )
        _add_set(parser)
    if json:
        parser.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _add_set(parser: _Parser) -> None:
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a setting; may be repeated"
    )


def _command_parser() -> tuple[_Parser, list[str]]:
    parser = _Parser(
        prog="stepdeck",
        usage="stepdeck [WORKSPACE] [--job JOB] [--demo]\n       stepdeck COMMAND ...",
        description="Runs stepper controllers. Without a command it opens the window.",
    )
    parser.add_argument("--version", action="version", version=f"Stepdeck {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", prog="stepdeck", required=True)
    _command(commands, "status", "motion.status", "show every axis, changing nothing", device=True, json=True)
    move = _command(
        commands, "move", "move.move", "move an axis and wait for the end", device=True, json=True
    )
    move.add_argument("--axis", required=True, help="1-16, x/y, 0-2, a/b or 1/2; with --workspace, its name")
    amount = move.add_mutually_exclusive_group(required=True)
    amount.add_argument("--by", metavar="N", help="a distance")
    amount.add_argument("--to", metavar="N", help="a machine position")
    move.add_argument("--work", action="store_true", help="count --to from the work zero")
    move.add_argument("--speed", metavar="N", help="steps a second, or the axis's units with --workspace")
    move.add_argument("--home", action="store_true", help="home the axis first, as the workspace sets out")
    home = _command(commands, "home", "homing.home", "home axes, in their order", device=True, json=True)
    home.add_argument("--axis", action="append", default=[], help="may be repeated; without it, all that can")
    home.add_argument("--at", metavar="N", help="say where an axis with no home switch stands; nothing moves")
    _command(commands, "stop", "motion.stop", "stop every axis and named output, and confirm it", device=True)
    output = _command(commands, "output", "motion.output", "switch an output", device=True)
    output.add_argument("number", metavar="NUMBER", help="its number; with --workspace, also its name")
    output.add_argument("level", choices=("on", "off"), type=str.lower)
    action = _command(commands, "action", "action.command", "one of a controller's own actions", device=True)
    action.add_argument("key", nargs="?", metavar="KEY", help="without it, the actions are listed")
    action.add_argument("--axis", help="as for move, where the action is for one axis")
    action.add_argument("--value", metavar="N", help="the number that the action asks for")
    action.add_argument("--yes", action="store_true", help="agree to every confirmation")
    _command(commands, "ports", "port_commands.ports", "list the serial ports")
    scan = _command(commands, "scan", "port_commands.scan", "identify the controller on each port", json=True)
    scan.add_argument("ports", nargs="+", metavar="PORT")
    sim = _command(commands, "sim", "port_commands.sim", "serve a simulator; the first line is its port")
    sim.add_argument("kind", metavar="KIND", help=_KINDS)
    sim.add_argument("--nodes", metavar="1-4", help="the addresses on an SSC1U line")
    sim.add_argument("--tcp", type=int, metavar="PORT", help="serve on loopback; 0 takes any free port")
    _add_set(sim)
    _add_casa(commands.add_parser("casa", help="check, upload and download CASA programs"))
    _add_job(commands.add_parser("job", help="work with a shop's jobs"))
    selftest = _command(
        commands, "selftest", "window.selftest", "move every kind of axis in the demo, and exit"
    )
    selftest.add_argument("--screenshot", type=Path, metavar="FILE", help="save a picture of the window")
    return parser, list(commands.choices)


def _add_casa(parser: _Parser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    check = _command(commands, "check", "casa.check.command", "check a program file", json=True)
    upload = _command(
        commands, "upload", "casa.transfer.upload", "upload, verify and save a file", device=True
    )
    download = _command(commands, "download", "casa.transfer.download", "print a unit's program", device=True)
    for each in (check, upload):
        each.add_argument("file", type=_existing, metavar="FILE")
    for each in (upload, download):
        each.add_argument("--slot", type=int, metavar="N", help="0 to 4; slot 0 runs by itself at power-on")
        each.add_argument("--yes", action="store_true", help="agree to every confirmation")


def _add_job(parser: _Parser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    importing = _command(commands, "import", "job.importing.command", "make a job from a file", json=True)
    importing.add_argument("file", type=Path, metavar="FILE", help="CSV, XLSX, DXF or Excellon; - to paste")
    add_import_flags(importing)
    add_make_flags(_command(commands, "make", "job.make.command", "make divisions or holes", json=True))
    check = _command(commands, "check", "job.check.command", "check a job, moving nothing", json=True)
    run = _command(commands, "run", "job.run.command", "run a job", json=True)
    for each in (check, run):
        each.add_argument("job", type=_existing, metavar="JOB")
        each.add_argument("--workspace", type=_existing, required=True, metavar="FILE", help="the machine")
        each.set_defaults(device=None, set=[])
    run.add_argument("--home", action="store_true", help="home the job's axes first")
    where = run.add_mutually_exclusive_group()
    where.add_argument("--resume", action="store_true", help="go on where an earlier run ended")
    where.add_argument("--row", type=int, metavar="N", help="start at this row")
    run.add_argument(
        "--interrupted",
        choices=("again", "finished"),
        help="with --resume: do the interrupted piece again, as --yes does, or count it as finished",
    )
    run.add_argument("--dry-run", action="store_true", help="switch no output, and skip the cycle")
    run.add_argument("--yes", action="store_true", help="agree to start; it is no operator's Next")
    runs = _command(commands, "log", "job.log.command", "print the log of runs, as CSV")
    runs.add_argument("--output", type=Path, metavar="FILE", help="save it instead")


def _window_parser() -> _Parser:
    parser = _Parser(prog="stepdeck")
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--workspace", type=Path)
    parser.add_argument("--demo", action="store_true")
    parser.add_argument("--job", type=_existing, metavar="JOB")
    parser.set_defaults(handler="window.window")
    return parser


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes -5 for a value, but -1,5 and -1/2 for flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[^-A-Za-z]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parse(words: Sequence[str]) -> argparse.Namespace:
    may_be_command = bool(words) and words[0].isalpha()
    asks_about_program = bool({"-h", "--help", "--version"} & set(words))
    if may_be_command or asks_about_program:
        parser, commands = _command_parser()
        if asks_about_program or words[0] in commands:
            return parser.parse_args(_with_negative_values(words))
        if not Path(words[0]).exists():
            raise InputError(
                f"There is no command or file {words[0]!r}.", f"The commands are {', '.join(commands)}."
            )
    return _window_parser().parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page cannot hold every name
            stream.reconfigure(errors="replace")
    try:
        arguments = _parse(sys.argv[1:] if words is None else words)
        module, function = arguments.handler.rsplit(".", 1)
        handler = getattr(importlib.import_module(f"stepdeck.cli.{module}"), function)
        if not inspect.iscoroutinefunction(handler):
            return int(handler(arguments))
        from .running import open_session, run_with  # An async command works on a Session.

        session = open_session(arguments)
        return run_with(session, lambda: handler(session, arguments))
    except StepdeckError as error:
        complain_if_able(error)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        from ..base.logfile import log_crash

        complain_if_able(f"An internal error occurred: {error!r}. The details are in {log_crash(error)}.")
        return 1
    finally:
        drop_unwritable()
