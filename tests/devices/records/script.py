"""What a recorded controller says to each request.

An order (anything but a question) must be the record's next one. A question gets the answer that the record
has for the same time since the last order, so it may be asked more often, less often, or in another turn.
"""

import re
from bisect import bisect
from collections import deque
from dataclasses import dataclass, field
from math import inf

from stepdeck.devices.channel import SLICE_S
from stepdeck.devices.tape import Mark
from stepdeck.machine.commissioning.check_record import bytes_text
from tests.devices.records.grammars import GRAMMARS

NEAR_S = 0.06
"""A request this close to a recorded one is taken for it, and kept in step with it, as by a slower PC."""
_AT_ONCE_S = 0.02


class DepartureError(BaseException):
    """The driver left the record. No Exception, or the worker would take it for an internal error."""


@dataclass
class Exchange:
    at_s: float
    request: bytes
    question: object
    replies: list = field(default_factory=list)
    """Each with its delay after the request."""


class Script:
    """The record's traffic, and how far the driver has come in it."""

    def __init__(self, record, clock):
        self._clock, self._grammar = clock, GRAMMARS[record.kind]()
        self._exchanges, self._unasked = _exchanges_in(record.traffic, GRAMMARS[record.kind]())
        self._ahead_s = clock.now_s()
        self._last_order = self._cursor = -1
        self._next_order = self._order_after(-1)
        self._asked = {}
        for index, exchange in enumerate(self._exchanges):
            self._asked.setdefault(exchange.question, []).append(index)

    @property
    def now_s(self):
        """By the record's clock."""
        return self._clock.now_s() - self._ahead_s

    def skip_to(self, at_s):
        self._ahead_s = min(self._ahead_s, self._clock.now_s() - at_s)

    def owed_order(self):
        return self._exchanges[self._next_order] if self._next_order < len(self._exchanges) else None

    def hear(self, request):
        question, filler = self._grammar.question_in(request), self._grammar.filler
        if filler and question not in self._asked and re.fullmatch(filler, request):
            return []
        index = self._take_order(request) if question is None else self._find(question, request)
        exchange = self._exchanges[index]
        if index > self._cursor and (question is None or exchange.at_s <= self.now_s + NEAR_S):
            self._cursor = min(index, self._next_order)
            if 0 < (early_s := exchange.at_s - self.now_s) <= NEAR_S:
                self._clock.sleep(early_s)
        if question is None:
            self._ahead_s = self._clock.now_s() - exchange.at_s
            self._last_order, self._next_order = index, self._order_after(index)
        return exchange.replies

    def peek(self, request):
        """The latest answer to a question, without its being asked."""
        index = self._latest(self._asked.get(request, []), self.now_s)
        return b"" if index is None else b"".join(data for _, data in self._exchanges[index].replies)

    def take_unasked(self):
        order, data = self.owed_order(), b""
        while self._unasked and self._unasked[0].at_s <= min(
            self.now_s + SLICE_S, order.at_s if order else inf
        ):
            data += self._unasked.popleft().data
        return data

    def _take_order(self, request):
        order = self.owed_order()
        if not order or order.request != request:
            recorded = f"{bytes_text(order.request)} at {order.at_s} s" if order else "no further order"
            raise DepartureError(f"The driver sent {bytes_text(request)} where the record has {recorded}.")
        return self._next_order

    def _find(self, question, request):
        if not (indexes := self._asked.get(question)):
            raise DepartureError(f"The driver asked {bytes_text(request)}, which the record never asks.")
        now_s = self.now_s
        for index in indexes[bisect(indexes, self._cursor) : bisect(indexes, self._next_order)]:
            if (early_s := self._exchanges[index].at_s - now_s) > NEAR_S:
                break
            if early_s >= -NEAR_S:
                return index
        return self._latest(indexes, now_s)

    def _latest(self, indexes, now_s):
        """If it was asked since the last order at all, an answer from before that order will not do."""
        first, end = bisect(indexes, self._last_order), bisect(indexes, self._next_order)
        if first == end:
            return indexes[max(first - 1, 0)] if indexes else None
        place = bisect(indexes, now_s + 1e-4, first, end, key=lambda index: self._exchanges[index].at_s)
        return indexes[max(place - 1, first)]

    def _order_after(self, index):
        later = range(index + 1, len(self._exchanges))
        return next((each for each in later if self._exchanges[each].question is None), len(self._exchanges))


def _exchanges_in(traffic, grammar):
    exchanges, unasked, is_awaited = [], deque(), False
    for entry in traffic:
        if entry.mark is Mark.SENT:
            exchanges.append(Exchange(entry.at_s, entry.data, grammar.question_in(entry.data)))
            is_awaited = True
        elif (
            entry.mark is Mark.REPLY and exchanges and not (unasked and unasked[-1].at_s > exchanges[-1].at_s)
        ):
            exchanges[-1].replies.append((entry.at_s - exchanges[-1].at_s, entry.data))
            is_awaited = False
        elif entry.mark is Mark.UNASKED and is_awaited and entry.at_s - exchanges[-1].at_s < _AT_ONCE_S:
            exchanges[-1].replies.append((0.0, entry.data))  # it came while further requests were going out
        elif entry.mark in (Mark.REPLY, Mark.UNASKED):
            unasked.append(entry)  # with the rest of what began unasked
    _share_out(exchanges, grammar)
    return list(_with_implied(exchanges, grammar)), unasked


def _with_implied(exchanges, grammar):
    for exchange in exchanges:
        yield exchange
        reply = b"".join(data for _, data in exchange.replies)
        if reply and (implied := grammar.implied(exchange, reply)):
            yield Exchange(
                exchange.at_s, exchange.request, implied[0], [(exchange.replies[-1][0], implied[1])]
            )


def _share_out(exchanges, grammar):
    """Replies that were read together go back to the questions that they answer."""
    waiting = []
    for exchange in exchanges:
        is_counted = exchange.question is not None and grammar.reply_length(exchange.request)
        waiting = [*waiting, exchange] if is_counted else []
        if not exchange.replies:
            continue
        data = b"".join(data for _, data in exchange.replies)
        if len(waiting) > 1 and len(data) == sum(grammar.reply_length(each.request) for each in waiting):
            delay_s = exchange.replies[-1][0]
            for each in waiting:
                length = grammar.reply_length(each.request)
                each.replies, data = [(delay_s, data[:length])], data[length:]
        waiting = []
