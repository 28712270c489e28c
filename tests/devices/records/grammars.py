"""Which requests only ask, by each controller's manual. Every other request is an order."""

import re


class Grammar:
    questions = b""
    filler = None
    """Only gets the line back in step, and has no reply. It needs no precedent in the record."""

    def question_in(self, request):
        """What identifies the question, or None for an order. It sees every request in turn."""
        return request if re.fullmatch(self.questions, request, re.DOTALL) else None

    def reply_length(self, request):
        """For a controller that is sent several questions before their replies are read."""
        return 0

    def implied(self, exchange, reply):
        """Another question that this reply answers too, with that answer. It sees every reply in turn."""
        return


class Ssc1uGrammar(Grammar):
    questions = rb"(\x01[\x80-\xff]|[\x0b\x0c\x10].)?\x00*"
    filler = rb"\x00+"

    def question_in(self, request):
        """The zeros after a question make no difference, but that they tell the roll call apart."""
        question = super().question_in(request)
        return question if not question or re.fullmatch(rb"\x01.\x00", question, re.DOTALL) else question[:2]

    def reply_length(self, request):
        return {0x00: 0, 0x0C: 3}.get(request[0], 1)


class GenStepperGrammar(Grammar):
    """A motor stays selected, so it is part of every later report's meaning."""

    filler = rb"00"
    selected = b""

    def __init__(self):
        self._of_both = {}
        self._last_asked = b""

    def implied(self, exchange, reply):
        """One motor's line brings the last report of both up to date. A start shows that it is busy."""
        if isinstance(exchange.question, tuple):
            self._last_asked, report = exchange.question
        elif exchange.request.endswith((b"G", b"S")):
            report, reply = b"-8?", self._last_asked + b",-8,1"
        else:
            return None
        if self._last_asked == b"B":
            self._of_both[report] = reply
        elif report in self._of_both and (line := re.search(self._last_asked + rb", *-?\d+, *-?\d+", reply)):
            self._of_both[report] = re.sub(line.re, line[0], self._of_both[report])
            return (b"B", report), self._of_both[report]
        return None

    def question_in(self, request):
        if motors := re.findall(rb"[XYB]", request):
            self.selected = motors[-1]
        if report := re.fullmatch(rb"[XYB]?(-?\d*\?)", request):
            return report[1] if report[1] == b"-12?" else (self.selected, report[1])  # but the version's
        return request if request in (b"L", b"00", b"X", b"Y", b"B") else None


class S100smcGrammar(Grammar):
    """A stop of a board that has not been started since its last stop changes nothing."""

    is_stopped = False

    def question_in(self, request):
        is_question = request == b"?" or (request == b"S" and self.is_stopped)
        self.is_stopped = request == b"S" or (self.is_stopped and request != b"E")
        return request if is_question else None


class CasaGrammar(Grammar):
    """A line and its CR may be sent apart."""

    typed = b""

    def question_in(self, request):
        typed, line = self.typed, self.typed + request
        self.typed = line.rpartition(b"\r")[2]
        return (typed, request) if re.fullmatch(rb"[cdl]?\r?", line) else None


class Mstep5Grammar(Grammar):
    questions = rb"[\x0a\x0b][\x80-\x83]?|[\xea\xeb\x06\x07]"


GRAMMARS = {
    "ssc1u": Ssc1uGrammar,
    "genstepper": GenStepperGrammar,
    "s100smc": S100smcGrammar,
    "casa": CasaGrammar,
    "mstep5": Mstep5Grammar,
}
