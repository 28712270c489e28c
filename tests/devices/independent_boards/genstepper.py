"""A GenStepper board, from Norberg's manual alone."""

from tests.devices.independent_boards.wire import BYTE, Board


class Motor:
    def __init__(self, limits):
        self.shaft = 0
        self.limits = limits
        self.reset()

    def reset(self):
        self.position = self.target = self.mark = self.speed = self.state = self.hold = 0
        self.slope, self.rate, self.stop_rate, self.style = 8000, 800, 80, 3
        self.way = 1
        self.top = self.due = None


class GenStepper(Board):
    """Choices where the manual is silent, or shows two forms:

    spaced: "X, -1, 10 " and "L, 16 ", as half of the manual's examples have it.
    padded: report 0 has the 13 values of its template, not the 11 of its legend.
    stop_keeps_target: after Z or a limit, report -4 still gives the old target.
    think: seconds taken to work out a GoTo, before its "*".
    wake: seconds of deafness after "!", whose "*" comes at once.
    """

    def __init__(
        self,
        spaced=False,
        padded=False,
        stop_keeps_target=False,
        think=0.0,
        wake=0.2,
        version="2.18",
        hard_limits=False,
        limits=(None, None),
    ):
        super().__init__()
        self.spaced, self.padded, self.stop_keeps_target = spaced, padded, stop_keeps_target
        self.think, self.wake, self.version, self.hard_limits = think, wake, version, hard_limits
        self.motors = {"X": Motor(limits), "Y": Motor((None, None))}
        self.deaf_until = float("-inf")
        self.reset(4)

    def reset(self, microstep):
        for motor in self.motors.values():
            motor.reset()
        self.microstep, self.selected, self.verbose, self.latch = microstep, "XY", 1, 16
        self.value, self.sign, self.digits, self.typing = 0, 1, True, False
        self.blocked, self.full_step, self.waiting = 0, 12, False

    def receive(self, byte):
        if self.now < self.deaf_until:
            return
        self.cancel_output()
        self.waiting = False
        char = chr(byte).upper()
        if char in "+-":
            self.value, self.sign, self.digits, self.typing = 0, int(char + "1"), False, True
        elif char in "0123456789":
            if not self.typing:
                self.value, self.sign = 0, 1
            self.value = self.value * 10 + self.sign * int(char)
            self.digits = self.typing = True
        else:
            self.typing = False
            self.send("\r\n" * (self.verbose & 1), BYTE if self.verbose & 2 else 0)
            self.obey(char, self.value)
            if not self.waiting:
                self.send("*", self.think if char in "GS" else 0)

    def obey(self, char, value):
        if char in "XYB":
            self.selected = "XY" if char == "B" else char
        elif char == "!":
            self.reset(min(64, max(1, value)))
            self.deaf_until = self.now + self.wake
        elif char == "V":
            self.verbose = value & 3
        elif char == "T":
            self.blocked = value & 255
        elif char == "A":
            self.full_step = value >> 8
        elif char == "I":
            self.waiting = self.busy()
        elif char == "E":
            for motor in self.motors.values():
                self.halt(motor)
        elif char == "L":
            self.report([self.line("L", self.latch)])
            self.latch = 0
        elif char == "?" and value == -12:
            self.report(
                [
                    f"genstepper.src $version: {self.version}$",
                    "Copyright 2002 by Peter Norberg Consulting, Inc. All Rights Reserved",
                ]
            )
        elif char == "?":
            number = value if value > -12 else 0
            self.report([self.line(n, number, *self.values(n, number)) for n in self.selected])
        else:
            for name in self.selected:
                self.obey_motor(self.motors[name], char, value)

    def line(self, *fields):
        return (", " if self.spaced else ",").join(map(str, fields)) + " " * self.spaced

    def report(self, lines):
        self.send("\r\n".join(lines) + "\r\n" * (self.verbose & 1))

    def values(self, name, number):
        m = self.motors[name]
        if number > 0:
            port = 255
            for other in self.motors.values():
                for way in (-1, 1):
                    port -= self.bit(other, way) * self.closed(other, way)
            return [{5: port & 15, 6: 255, 252: self.full_step, 253: self.microstep}.get(number, 0)]
        every = [
            m.position,
            int(m.speed) or m.stop_rate,
            m.slope,
            m.target,
            m.rate if m.state in (1, 2, 4) else m.stop_rate,
            int(bool(m.state or m.hold)),
            int(bool(m.hold)),
            m.state,
            m.style,
            m.rate,
            m.stop_rate,
        ]
        return [every[-number - 1]] if number else every + [0, 0] * self.padded

    def obey_motor(self, m, char, value):
        if char == "K":
            m.stop_rate = value or 80
        elif char == "P":
            m.slope = value or 8000
        elif char == "R":
            m.rate = value or 400
        elif char == "O":
            m.style = value & 3
        elif char == "W":
            m.hold = value
        elif char == "M" and not value:
            m.mark = m.position
        elif char in "GM":
            self.go(m, m.mark if char == "M" else value)
        elif char == "S" and self.digits:
            self.go(m, (m.target if m.state in (1, 2, 3, 7) else m.position) + value)
        elif char == "S":
            if m.state and m.way != self.sign:
                m.state = 6
            else:
                self.begin(m, self.sign, 4)
        elif char in "Z=":
            if char == "=":
                m.position = value
            m.state = 5
            if m.speed <= m.stop_rate:
                self.halt(m)

    def go(self, m, target):
        m.target = target
        if m.state:
            m.state = 7
        elif target != m.position:
            self.begin(m, 1 if target > m.position else -1, 1)

    def begin(self, m, way, state):
        if not m.state:
            m.speed = min(m.stop_rate, m.rate)
            m.due = self.now + 1 / m.speed
        m.way, m.state, m.top = way, state, m.rate

    def halt(self, m):
        m.state, m.speed, m.due = 0, 0, None
        if not self.stop_keeps_target:
            m.target = m.position

    def bit(self, m, way):
        return (4 if m is self.motors["X"] else 1) << (way > 0)

    def closed(self, m, way):
        end = m.limits[way > 0]
        return end is not None and (m.shaft - end) * way >= 0

    def busy(self):
        return any(self.motors[name].state for name in self.selected)

    def next_event(self):
        return min((m.due for m in self.motors.values() if m.state), default=None)

    def event(self):
        self.step(min((m for m in self.motors.values() if m.state), key=lambda m: m.due))
        if self.waiting and not self.busy():
            self.waiting = False
            self.send("*")

    def step(self, m):
        bit = self.bit(m, m.way)
        if not self.blocked & bit and self.closed(m, m.way) != bool(self.blocked & bit << 4):
            self.latch |= bit
            m.state = 5
            if self.hard_limits or m.speed <= m.stop_rate:
                self.halt(m)
                return
        m.shaft += m.way
        m.position += m.way
        top = m.rate if m.state == 4 else m.top
        speed = min(top, (m.speed**2 + 2 * m.slope) ** 0.5)
        if m.state <= 3:
            left = abs(m.target - m.position)
            if not left:
                self.halt(m)
                return
            braking = (m.stop_rate**2 + 2 * m.slope * left) ** 0.5
            m.state = 3 if braking < speed else 2 if speed == top else 1
            speed = min(speed, braking)
        elif m.state > 4:
            speed = max(0, m.speed**2 - 2 * m.slope) ** 0.5
            if speed <= m.stop_rate:
                state, target = m.state, m.target
                self.halt(m)
                if state == 7:
                    self.go(m, target)
                elif state == 6:
                    self.begin(m, -m.way, 4)
                return
        m.speed, m.due = speed, self.now + 1 / speed

    def shaft_of(self, axis):
        return self.motors[axis.upper()].shaft

    def speed_of(self, axis):
        return self.motors[axis.upper()].top
