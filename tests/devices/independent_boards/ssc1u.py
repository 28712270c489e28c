"""One SSC1U node, from Eggert's manual alone."""

from tests.devices.independent_boards.wire import Board

LENGTHS = {4: 3, 5: 3, 6: 4, 13: 3}


class Ssc1u(Board):
    """Choices where the manual is silent:

    old: interpreter 1.1, which masks off the flag bits that it does not know.
    old_deaf: 1.1 compares the whole address byte instead, so 1.8's forms go unanswered.
    run_counts: "steps taken" counts during Run, and not only during Start.
    taken_restarts: "steps taken" starts from 0 when Start resumes an interrupted count.
    lazy_start: RUN comes up, and the count is taken over, this many seconds after Start.
    boot: seconds of deafness after a reset has been answered.
    """

    def __init__(
        self,
        node=1,
        old=False,
        old_deaf=False,
        run_counts=True,
        taken_restarts=False,
        lazy_start=0.0,
        boot=0.0,
        limits=(None, None),
    ):
        super().__init__()
        self.node, self.old, self.old_deaf = node, old or old_deaf, old_deaf
        self.run_counts, self.taken_restarts = run_counts, taken_restarts
        self.lazy_start, self.boot, self.limits = lazy_start, boot, limits
        self.shaft = 0  # clockwise is positive
        self.inputs = [1, 1, 1, 1]
        self.deaf_until = float("-inf")
        self.reset()

    def reset(self):
        self.command = []
        self.init = None
        self.next = {"speed": 10, "divisor": 10, "ccw": 0, "rate": 255, "flags": 3, "offset": 0, "stretch": 1}
        self.active = dict(self.next)
        self.count = self.remaining = self.taken = self.ramped = 0
        self.fresh = self.running = self.endless = self.is_global = self.auto_drive = False
        self.complete = True
        self.pending = self.due = self.starting = None
        self.outputs, self.inverted, self.sensed = [0] * 4, [0] * 4, [0] * 4

    def at_limit(self, ccw):
        """The switches close to ground."""
        end = self.limits[0 if ccw else 1]
        closed = end is not None and (self.shaft <= end if ccw else self.shaft >= end)
        return closed if (self.init or 0) & 128 else not closed

    def at_sense(self):
        return any(
            s and level ^ i for s, level, i in zip(self.sensed, self.inputs, self.inverted, strict=True)
        )

    def receive(self, byte):
        if self.now < self.deaf_until or (not self.command and (not 1 <= byte <= 24 or byte == 15)):
            return
        self.command.append(byte)
        if len(self.command) == LENGTHS.get(self.command[0], 2):
            command, self.command = self.command, []
            self.obey(*command)

    def obey(self, op, address, third=0, fourth=0):
        if op >= 16:
            return self.digital(op, (address & 127) - 1 - 4 * (self.node - 1), address >> 7)
        if op == 3 and address & 64:
            self.is_global = bool(address & 128)
        if address & 31 != self.node and not (self.is_global and op not in (1, 2, 3, 11, 12)):
            return None
        if self.old and op in (8, 9, 11, 12, 13) and address > 31:
            if self.old_deaf:
                return None
            address &= 31
        if self.old and self.running and op in (4, 5, 6, 7, 13):
            return None
        flag = address >> 7
        if op == 1:
            self.send([self.node | flag << 7])
            if not flag:
                self.reset()
                self.deaf_until = self.now + self.boot
        elif op == 2 and self.init is None:
            self.init = address & 224
        elif op == 3:
            self.is_global = bool(flag)
        elif op == 4:
            self.next["speed"] = third or 1
        elif op == 5:
            self.next["divisor"] = (address >> 6 << 8 | third) or 1
        elif op == 6:
            self.count = address >> 6 << 16 | third << 8 | fourth
            self.fresh, self.complete = True, False
        elif op == 7:
            self.next["ccw"] = flag
        elif op in (8, 9):
            if not self.running:
                self.starting = (self.now + self.lazy_start, op)
            elif flag:
                self.pending = op
        elif op == 10:
            self.complete |= self.running and self.endless
            self.running = False
            self.pending = self.starting = None
        elif op == 11:
            self.send([self.word2() if flag else self.word1()])
        elif op == 12:
            loaded = self.fresh and not self.running
            if address & 32:
                self.send((0 if loaded else self.taken & 0x3FFFF).to_bytes(3, "big"))
            else:
                self.send((self.count if loaded else self.remaining).to_bytes(3, "big"))
        elif op == 13:
            if address & 32:
                self.next["flags"] = third & 3
            elif address & 64:
                self.next["offset"] = third
            elif flag:
                self.next["stretch"] = 4 if third & 2 else 2 if third & 1 else 1
            else:
                self.next["rate"] = third or 1
        elif op == 14:
            self.auto_drive = bool(flag)
        return None

    def digital(self, op, index, flag):
        if 0 <= index < 4 and op == 16:
            self.send([17 * (self.inputs[index] ^ self.inverted[index])])
        elif 0 <= index < 4 and op <= 19:
            (self.outputs, self.inverted, self.sensed)[op - 17][index] = flag

    def word1(self):
        bits = (self.complete, self.running, self.at_limit(1), self.at_limit(0), self.at_sense())
        return sum(bit << n for n, bit in enumerate(bits)) | self.is_global << 7

    def word2(self):
        shown = self.active if self.running else self.next
        bits = (
            self.pending is None,
            shown["ccw"],
            self.init is not None,
            self.endless and self.running,
            self.auto_drive,
        )
        return sum(bit << n for n, bit in enumerate(bits)) | shown["flags"] << 6

    def start(self, op):
        if self.init is None or self.at_limit(self.next["ccw"]) or self.at_sense():
            return
        if op == 8:
            self.taken, self.fresh = 0, False
        elif self.fresh or self.complete or not self.remaining:
            if not self.count:
                return
            self.remaining, self.taken, self.fresh = self.count, 0, False
        elif self.taken_restarts:
            self.taken = 0
        self.active, self.endless, self.ramped = dict(self.next), op == 8, 0
        self.running, self.complete = True, False
        self.due = self.now + self.interval() * (2 if self.auto_drive else 1)

    def interval(self):
        p = self.active
        speed = p["speed"]
        if p["flags"] & 1:
            speed = min(speed, p["offset"] + p["rate"] * (self.ramped // p["stretch"] + 1))
        if p["flags"] & 2 and not self.endless:
            speed = min(speed, p["offset"] + p["rate"] * -(-self.remaining // p["stretch"]))
        return p["divisor"] / (10 * speed)

    def next_event(self):
        return self.starting[0] if self.starting else self.due if self.running else None

    def event(self):
        if self.starting:
            op, self.starting = self.starting[1], None
            self.start(op)
            return
        self.shaft += -1 if self.active["ccw"] else 1
        self.ramped += 1
        self.taken += self.run_counts or not self.endless
        self.remaining -= not self.endless
        if not self.endless and not self.remaining:
            self.running, self.complete = False, True
            if self.pending:
                op, self.pending = self.pending, None
                self.start(op)
        elif self.at_limit(self.active["ccw"]) or self.at_sense():
            self.running = False
        else:
            self.due = self.now + self.interval()

    def shaft_of(self, axis):
        return self.shaft if axis == str(self.node) else 0

    def speed_of(self, _axis):
        return 10 * self.active["speed"] / self.active["divisor"]
