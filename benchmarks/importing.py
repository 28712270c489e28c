"""Importing jobs, as whole commands: many holes, and files that must be refused."""

import io
import os
import random
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import Figure
from stepdeck.base.folders import data_folder

_TWO_AXES = ("--axis", "X", "--axis", "Y", "--unit", "mm")


class _Cost(NamedTuple):
    status: int
    taken_s: float
    """Of the processor, which is the whole time on a PC that is otherwise idle."""
    peak_mib: float


def _cost(path: Path, *flags: str | Path) -> _Cost:
    command = [sys.executable, "-m", "stepdeck", "job", "import", str(path), *_TWO_AXES, *map(str, flags)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return _Cost(process.returncode, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def _written(parts: Iterable[str]) -> Path:
    """Piece by piece, since a child's peak memory starts at this process's."""
    path = data_folder() / "input"
    with path.open("w", encoding="utf-8") as file:
        file.writelines(parts)
    return path


def _places(count: int) -> Iterator[tuple[str, str]]:
    draw = random.Random(count)
    return ((f"{draw.uniform(0, 5000):.3f}", f"{draw.uniform(0, 5000):.3f}") for _ in range(count))


def _table(count: int) -> Iterator[str]:
    yield "Label,X,Y,Diameter\n"
    yield from (f"H{number},{x},{y},{number % 5 + 1}\n" for number, (x, y) in enumerate(_places(count)))


def _drill_file(count: int) -> Iterator[str]:
    yield "M48\nMETRIC\nT1C0.8\n%\nT1\n"
    yield from (f"X{x}Y{y}\n" for x, y in _places(count))
    yield "M30\n"


def _drawing(count: int) -> Iterator[str]:
    yield "0\nSECTION\n2\nENTITIES\n"
    for x, y in _places(count):
        yield "0\nCIRCLE\n5\n2F\n330\n17\n100\nAcDbEntity\n8\n0\n100\nAcDbCircle\n"
        yield f"10\n{x}\n20\n{y}\n30\n0.0\n40\n0.4\n"
    yield "0\nENDSEC\n0\nEOF\n"


_FORMATS = {"CSV": _table, "Excellon": _drill_file, "DXF": _drawing}


def _importing_s(parts: Iterable[str], runs: int) -> float:
    path = _written(parts)
    output, costs = data_folder() / "job.toml", []
    for _ in range(runs):
        output.unlink(missing_ok=True)  # or it would first be read, to see that it is a job
        costs.append(_cost(path, "--nearest", "--output", output))
    assert not any(cost.status for cost in costs)
    return min(cost.taken_s for cost in costs)


def holes() -> list[Figure]:
    taken_s, name = max((_importing_s(make(10_000), 2), name) for name, make in _FORMATS.items())
    measure = "Importing, ordering and saving 10,000 holes, in the slowest format"
    return [Figure(measure, "< 2 s", f"{taken_s:.2f} s ({name})", taken_s < 2)]


def growth() -> list[Figure]:
    figures = []
    for name, make in _FORMATS.items():
        few_s, many_s = _importing_s(make(10_000), 3), _importing_s(make(100_000), 1)
        ratio = f"{many_s / few_s:.1f} ({many_s:.1f} s)"
        figures.append(Figure(f"100,000 holes against 10,000: {name}", "≤ 15", ratio, many_s <= 15 * few_s))
    return figures


def _block_bomb() -> Iterator[str]:
    yield "0\nSECTION\n2\nBLOCKS\n0\nBLOCK\n2\nB0\n0\nCIRCLE\n40\n1\n0\nENDBLK\n"
    for level in range(1, 20):
        inserts = f"0\nINSERT\n2\nB{level - 1}\n" * 10
        yield f"0\nBLOCK\n2\nB{level}\n{inserts}0\nENDBLK\n"
    yield "0\nENDSEC\n0\nSECTION\n2\nENTITIES\n0\nINSERT\n2\nB19\n0\nENDSEC\n0\nEOF\n"


def _workbook(rows: int) -> Path:
    path, row = data_folder() / "input", "<row><c><v>1</v></c><c><v>2</v></c></row>"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        io.TextIOWrapper(archive.open("xl/worksheets/sheet1.xml", "w"), "utf-8") as sheet,
    ):
        sheet.write("<worksheet><sheetData>")
        sheet.writelines(row * 1000 for _ in range(rows // 1000))
        sheet.write("</sheetData></worksheet>")
    return path


def refusals() -> list[Figure]:
    figures = []
    files: dict[str, Callable[[], Path]] = {
        "a file of 21 MB": lambda: _written("1,2\n" * 250 for _ in range(21_000)),
        "100,001 rows of CSV": lambda: _written(_table(100_001)),
        "100,001 holes of Excellon": lambda: _written(_drill_file(100_001)),
        "100,001 circles of DXF": lambda: _written(_drawing(100_001)),
        "DXF blocks that make 10¹⁹ circles": lambda: _written(_block_bomb()),
        "700,000 rows of XLSX": lambda: _workbook(700_000),
        "XLSX that unpacks to 400 MB": lambda: _workbook(10_000_000),
    }
    for name, write in files.items():
        status, taken_s, peak_mib = _cost(write())
        result, is_met = (
            f"{taken_s:.2f} s, {peak_mib:.0f} MiB",
            status == 1 and taken_s < 2 and peak_mib < 300,
        )
        figures.append(Figure(f"Refusing {name}", "< 2 s of CPU, < 300 MiB", result, is_met))
    return figures
