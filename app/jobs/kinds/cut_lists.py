"""From lengths to the places of a saw's stop or pusher. All lengths are in the job's unit.

Either way, the axis must read the distance from its face to the near side of the blade.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...base.numbers import Amount, plain
from ..format.job import MOST_ROWS, Ask, Job, MoveTo, Row, Step, require_few_rows, row_title


class Cut(NamedTuple):
    label: str
    length: Fraction
    quantity: int = 1
    material: str = ""


class Saw(NamedTuple):
    pusher: bool = False
    """The axis feeds the stock through the blade. A stop is set to each length, and the stock put to it."""
    kerf: Fraction = Fraction(0)
    stock_length: Fraction | None = None
    trim: Fraction = Fraction(0)
    """Lost from the front end of each length of stock, with the kerf of that cut."""
    tail: Fraction = Fraction(0)
    """The least that must be left of each length of stock, to hold it by."""

    @property
    def longest_piece(self) -> Fraction | None:
        return None if self.stock_length is None else self.stock_length - self.trim - self.kerf - self.tail


class _Batch(NamedTuple):
    """Pieces of one cut that come from one length of stock."""

    cut: Cut
    pieces: int
    stock_number: int
    left: Fraction
    """Of the stock, before the first of them."""


def cut_list_job(cuts: Sequence[Cut], axis: str, unit: str, saw: Saw, name: str = "") -> Job:
    _check(cuts, unit, saw)
    if saw.stock_length is None:
        rows = _stop_rows(cuts, axis)
    else:
        rows = _stock_rows(cuts, axis, unit, saw, saw.stock_length)
    return Job(name=name, unit=unit, origin="machine", next="operator", rows=tuple(rows))


def stock_needed(cuts: Sequence[Cut], unit: str, saw: Saw) -> int:
    """Lengths of stock, cutting in the list's order. 0 if the stock's length is not given."""
    _check(cuts, unit, saw)
    if saw.stock_length is None:
        return 0
    return max((batch.stock_number for batch in _batches(cuts, saw, saw.stock_length)), default=0)


def _check(cuts: Sequence[Cut], unit: str, saw: Saw) -> None:
    if min(saw.kerf, saw.trim, saw.tail) < 0:
        raise InputError("Kerf, trim and tail cannot be negative.")
    if saw.stock_length is None and (saw.pusher or saw.kerf or saw.trim or saw.tail):
        raise InputError(
            "A pusher, a kerf, a trim and a tail all need the length of the stock.",
            "A stop is set to the length of the piece, whatever the kerf.",
        )
    for number, cut in enumerate(cuts, start=1):
        if cut.length <= 0 or cut.quantity < 1:
            raise InputError(f"In {row_title(number, cut.label)}, length and quantity must be above zero.")
        if (longest := saw.longest_piece) is not None and cut.length > longest:
            raise InputError(
                f"In {row_title(number, cut.label)}, {plain(cut.length)} {unit} is too long for the stock.",
                f"After trim, kerf and tail, the longest piece is {plain(max(longest, Fraction(0)))} {unit}.",
            )
    if saw.pusher:
        require_few_rows(sum(cut.quantity for cut in cuts))


def _stop_rows(cuts: Sequence[Cut], axis: str) -> Iterator[Row]:
    material = "" if len({cut.material for cut in cuts}) > 1 else None
    for cut in cuts:
        before: tuple[Step, ...] = ()
        if material not in (None, cut.material):
            material = cut.material
            before = (Ask(f"Change to {material or 'the next material'}"),)
        yield Row(cut.label, {axis: Amount(cut.length, "")}, cut.quantity, before=before)


def _stock_rows(cuts: Sequence[Cut], axis: str, unit: str, saw: Saw, stock_length: Fraction) -> Iterator[Row]:
    loaded = 0
    for cut, pieces, stock_number, left in _batches(cuts, saw, stock_length):
        before: tuple[Step, ...] = ()
        if stock_number != loaded:
            loaded = stock_number
            prompt = f"Load stock {stock_number}: {plain(stock_length)} {unit} {cut.material}".rstrip()
            if saw.pusher:
                before = (MoveTo({axis: Amount(stock_length, "")}), Ask(prompt))
            else:
                before = (Ask(f"{prompt}. Trim {plain(saw.trim)} {unit} off it" if saw.trim else prompt),)
            if saw.pusher and saw.trim:
                yield Row("Trim", {axis: Amount(left, "")}, before=before)
                before = ()
        if not saw.pusher:
            yield Row(cut.label, {axis: Amount(cut.length, "")}, pieces, before=before)
            continue
        for piece in range(1, pieces + 1):
            place = Amount(left - piece * (cut.length + saw.kerf), "")
            yield Row(cut.label, {axis: place}, before=before if piece == 1 else ())


def _batches(cuts: Sequence[Cut], saw: Saw, stock_length: Fraction) -> list[_Batch]:
    batches: list[_Batch] = []
    left, stock_number, material = Fraction(0), 0, None
    for cut in cuts:
        wanted, used = cut.quantity, cut.length + saw.kerf
        while wanted and len(batches) <= MOST_ROWS:
            if cut.material != material or left - saw.tail < used:
                left, stock_number, material = stock_length - saw.trim, stock_number + 1, cut.material
            pieces = min(wanted, (left - saw.tail) // used)
            batches.append(_Batch(cut, pieces, stock_number, left))
            left, wanted = left - pieces * used, wanted - pieces
    require_few_rows(len(batches))
    return batches
