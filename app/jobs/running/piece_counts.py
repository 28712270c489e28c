"""Which of a job's pieces are done, and which is in hand. Pieces count from 0, through all the rows."""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence

Span = tuple[int, int]
"""The first piece, and the one after the last."""


class PieceCounts:
    """The piece in hand never counts as done, even if it was once: going back to it means doing it again."""

    def __init__(self, counts: Sequence[int], done: Iterable[Span] = (), piece: int = 0) -> None:
        self._firsts = [0, *itertools.accumulate(counts)]
        self.pieces = self._firsts[-1]
        self.spans = list(done)
        """In order, and apart from each other."""
        self.piece = piece
        """Equal to `pieces` at the end."""

    @property
    def is_at_end(self) -> bool:
        return self.piece >= self.pieces

    def first_of(self, row: int) -> int:
        return self._firsts[row]

    def row_of(self, piece: int) -> int:
        """The number of rows, for the end."""
        return bisect.bisect_right(self._firsts, piece) - 1

    def done_between(self, first: int, end: int) -> int:
        done = sum(max(min(end, high) - max(first, low), 0) for low, high in self.spans)
        return done - 1 if first <= self.piece < end and self._span_of(self.piece) else done

    def rows_done(self) -> Iterator[range]:
        """Those whose pieces are all done."""
        in_hand = self.row_of(self.piece)
        for low, high in self.spans:
            first, end = bisect.bisect_left(self._firsts, low), self.row_of(high)
            yield range(first, min(end, in_hand))
            yield range(max(first, in_hand + 1), end)

    def left(self) -> Iterator[Span]:
        """What going on from here would do."""
        first = self.piece
        for low, high in self.spans:
            if high > self.piece + 1:
                yield first, max(low, self.piece + 1)
                first = high
        yield first, self.pieces

    def following(self) -> int:
        span = self._span_of(self.piece + 1)
        return span[1] if span else self.piece + 1

    def count(self) -> None:
        low, high = self.piece, self.piece + 1
        touching = [span for span in self.spans if span[0] <= high and low <= span[1]]
        merged = (min([low, *(span[0] for span in touching)]), max([high, *(span[1] for span in touching)]))
        self.spans = sorted([*(span for span in self.spans if span not in touching), merged])
        self.piece = merged[1]

    def reopen(self, first: int, end: int) -> None:
        parts = [
            part for low, high in self.spans for part in ((low, min(high, first)), (max(low, end), high))
        ]
        self.spans = [(low, high) for low, high in parts if low < high]

    def _span_of(self, piece: int) -> Span | None:
        return next((span for span in self.spans if span[0] <= piece < span[1]), None)
