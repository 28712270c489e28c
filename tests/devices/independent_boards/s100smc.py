"""An S100SMC board, from Mill-Shaf's protocol page alone."""

from tests.devices.independent_boards.wire import Board

TICK = 1 / 3840
LENGTHS = {"M": 2, "O": 2, "o": 2, "D": 3, "t": 3, "T": 3, "L": 3, "l": 3}


class Motor:
    def __init__(self, limits):
        self.shaft = self.done = 0  # clockwise is positive
        self.limits, self.armed = limits, set()
        self.way, self.steps, self.least, self.most = 1, 100, 30, 60
        self.full, self.hold, self.ramp, self.endless = True, False, False, False
        self.due = self.plan = self.top_speed = None

    def delays(self):
        """The page adds the ramps' steps to those asked for."""
        if not self.endless and not self.steps:
            return
        steps, least, most = None if self.endless else self.steps, self.least, self.most
        yield from range(most, least, -1)
        while steps is None or (steps := steps - 1) >= 0:
            yield least
        yield from range(least + 1, most + 1)


class S100smc(Board):
    """Choices where the page is silent:

    deaf_running: while it rotates, the board looks for nothing but "S".
    idle_stop_answers: "S" is answered when nothing rotates, too.
    limit_report: what a limit sends: "L" alone, "LS" or "SL".
    low_first: the counts of "?" come low byte first.
    flash: seconds of flashing lights after a wrong byte; the UART keeps two bytes meanwhile.
    """

    def __init__(
        self,
        deaf_running=False,
        idle_stop_answers=True,
        limit_report="LS",
        low_first=False,
        flash=0.0,
        limits=(None, None),
    ):
        super().__init__()
        self.deaf_running, self.idle_stop_answers = deaf_running, idle_stop_answers
        self.limit_report, self.low_first, self.flash = limit_report, low_first, flash
        self.motors = [Motor(limits), Motor((None, None)), Motor((None, None))]
        self.motor = self.motors[0]
        self.outputs = [0, 0]
        self.command, self.kept = "", []
        self.wrong = 0
        self.flashing = None

    @property
    def running(self):
        return any(m.due is not None for m in self.motors)

    def receive(self, byte):
        if self.flashing:
            self.kept = [*self.kept, byte][:2]
        elif not (self.running and self.deaf_running and byte != ord("S")):
            self.command += chr(byte)
            if len(self.command) == LENGTHS.get(self.command[0], 1):
                command, self.command = self.command, ""
                self.obey(command[0], command[1:])

    def obey(self, op, rest):
        m = self.motor
        number = int.from_bytes(rest.encode("latin-1"), "big")
        if op == "M" and rest in "012":
            self.motor = self.motors[int(rest)]
        elif op in "Oo" and rest in "01":
            self.outputs[int(rest)] = int(op == "O")
        elif op in "Ll" and rest[0] in "012" and rest[1] in "Cc":
            armed = self.motors[int(rest[0])].armed
            (armed.add if op == "L" else armed.discard)(1 if rest[1] == "C" else -1)
        elif op in "Cc":
            m.way = 1 if op == "C" else -1
        elif op in "FfHhRr":
            setattr(m, {"f": "full", "h": "hold", "r": "ramp"}[op.lower()], op.isupper())
        elif op == "I":
            m.endless = True
        elif op == "D":
            m.steps, m.endless = number, False
        elif op in "tT":
            setattr(m, "least" if op == "t" else "most", number or 65536)
        elif op == "E":
            if not self.running:
                self.execute()
        elif op == "S":
            if self.running or self.idle_stop_answers:
                self.halt("S")
        elif op == "?":
            order = "little" if self.low_first else "big"
            self.send(b"?" + b"".join(m.done.to_bytes(3, order) for m in self.motors))
        else:
            self.wrong += 1
            self.flashing = self.now + self.flash if self.flash else None

    def execute(self):
        for m in self.motors:
            m.most = m.most if m.ramp else m.least
            m.done, m.plan, m.top_speed = 0, m.delays(), 1 / (m.least * TICK)
            self.schedule(m)
        if not self.running:
            self.send("S")

    def schedule(self, m):
        delay = next(m.plan, None)
        m.due = None if delay is None else self.now + delay * TICK

    def halt(self, report):
        for m in self.motors:
            m.due = None
        self.send(report)

    def next_event(self):
        times = [self.flashing, *(m.due for m in self.motors)]
        return min((t for t in times if t is not None), default=None)

    def event(self):
        if self.flashing and self.flashing <= self.now:
            kept, self.kept, self.flashing = self.kept, [], None
            for byte in kept:
                self.receive(byte)
            return
        m = min((m for m in self.motors if m.due is not None), key=lambda m: m.due)
        # One input serves both ends of a motor's travel.
        low, high = m.limits
        grounded = (low is not None and m.shaft <= low) or (high is not None and m.shaft >= high)
        if grounded and m.way in m.armed:
            report = f"L{self.motors.index(m)}{'C' if m.way > 0 else 'c'}"
            self.halt(self.limit_report.replace("L", report))
            return
        m.shaft += m.way
        m.done += 1
        self.schedule(m)
        if not self.running:
            self.send("S")

    def shaft_of(self, axis):
        return self.motors[int(axis)].shaft

    def speed_of(self, axis):
        return self.motors[int(axis)].top_speed
