"""A CASA SMCU, from its user's manual alone. The manual quotes three messages and no listing."""

import re

from tests.devices.independent_boards.wire import Board

RANGES = {
    "m": (0, 1),
    "x": (50, 10000),
    "t": (50, 10000),
    "a": (1, 10000),
    "de": (1, 10000),
    "c": (0, 1),
    "f": (0, 65000),
    "b": (0, 65000),
    "w": (0, 1000),
    "mot": (1, 2),
    "s": (0, 1),
    "o": (0, 1),
    "h": (0, 1),
    "save": (0, 4),
    "load": (0, 4),
    "ym": (1, 4),
}
UNKNOWN = "unknown command"
NEED_NUMBER = ("f", "b", "w", "mot", "s", "o")
BARE = ("d", "l", "r", "clr", "p", "q", "g", "?")
NAMES = {
    "m": "step mode",
    "x": "max speed",
    "t": "start speed",
    "a": "acceleration",
    "de": "deceleration",
    "c": "motor current",
    "f": "forward",
    "b": "backward",
    "w": "wait",
    "mot": "motor",
    "s": "wait for switch",
    "o": "output",
    "h": "hold",
    "g": "go to start",
    "i": "if",
}
LISTINGS = {
    "plain": lambda n, op, arg: f"{op} {arg}".strip(),
    "packed": lambda n, op, arg: f"{op}{arg}",
    "upper": lambda n, op, arg: f"  {op.upper():4}{arg}",
    "numbered": lambda n, op, arg: f"{n:4}: {op} {arg}",
    "columns": lambda n, op, arg: f"{n:04}\t{op.upper()}\t{arg}",
    "words": lambda n, op, arg: f"{NAMES.get(op, op)} {arg}",
    "one_line": lambda n, op, arg: f"{op}{arg};",
}


class Casa(Board):
    """Choices where the manual is silent:

    echo, newline, prompt, program_prompt: its manners as a terminal.
    chatty: it confirms each command in words, and heads and ends its listing.
    listing: a key of LISTINGS.
    display: the layout of "d": "lines", "one_line" or "table".
    type_ahead: bytes kept while it moves, saves or (if `polled`) prints; the rest are lost.
    lf_enters: a line feed ends a line, as a carriage return does.
    checks_stored: programming mode checks a line as it is typed, and not only when it is run.
    save_time: seconds that SAVE takes ("may take a few seconds"). A chatty unit prints dots meanwhile.
    helpful: an unknown command brings the help screen.
    own_counters: each motor has a position counter, and "d" shows the active one's.
    clips: a max speed below the start speed is raised to it without a word, and the reverse.
    timer_hz: speeds are kept as counts of this timer, and so are shown rounded.
    signed: numbers are printed as 16-bit signed integers.
    """

    def __init__(
        self,
        echo=True,
        newline="\r\n",
        prompt=">",
        program_prompt=None,
        chatty=False,
        listing="plain",
        display="lines",
        type_ahead=64,
        polled=False,
        lf_enters=False,
        checks_stored=True,
        save_time=0.5,
        helpful=False,
        own_counters=False,
        clips=False,
        timer_hz=0,
        signed=False,
    ):
        super().__init__()
        self.echo, self.newline, self.prompt, self.chatty = echo, newline, prompt, chatty
        self.program_prompt = prompt if program_prompt is None else program_prompt
        self.listing, self.display, self.type_ahead = listing, display, type_ahead
        self.polled, self.lf_enters = polled, lf_enters
        self.checks_stored, self.save_time = checks_stored, save_time
        self.shafts = {1: 0, 2: 0}
        self.helpful, self.own_counters, self.clips = helpful, own_counters, clips
        self.timer_hz, self.signed = timer_hz, signed
        self.travel, self.top_speed, self.counters = 0, 0, {1: 0, 2: 0}
        self.values = {"m": 0, "x": 1000, "t": 200, "a": 2000, "de": 2000, "c": 0, "mot": 1, "o": 0, "h": 0}
        self.memory, self.flash = [], {area: [] for area in range(5)}
        self.programming = False
        self.typed, self.kept = "", []
        self.task = self.due = None

    @property
    def counter(self):
        return self.values["mot"] if self.own_counters else 1

    def printed(self, number):
        return (number + 32768) % 65536 - 32768 if self.signed else number

    def say(self, text):
        self.send(text + self.newline)

    def remark(self, text):
        if self.chatty:
            self.say(text)

    def receive(self, byte):
        char = chr(byte & 127)
        if self.task:
            if len(self.kept) < self.type_ahead:
                self.kept.append(byte)
        elif char == "\r" or (char == "\n" and self.lf_enters):
            self.send(self.newline * self.echo)
            line, self.typed = self.typed, ""
            self.task = self.enter(line)
            self.event()
        elif char == "\b":
            self.typed = self.typed[:-1]
        elif char >= " " and len(self.typed) < 40:
            self.typed += char
            self.send(char * self.echo)

    def next_event(self):
        return self.due

    def event(self):
        pause = next(self.task, None)
        self.due = None if pause is None else self.now + pause
        if pause is None:
            kept, self.kept, self.task = self.kept, [], None
            for byte in kept:
                self.receive(byte)

    def enter(self, line):
        """A generator of the pauses during which the unit does not read its port."""
        line = line.partition("(")[0].strip().lower()
        op, arg = re.fullmatch(r"([a-z?]*)\s*(.*)", line).groups()
        if not line:
            pass
        elif self.programming and op == "q":
            self.programming = False
            self.remark(f"{len(self.memory)} commands in sequence")
        elif self.programming and not self.checks_stored:
            self.memory.append((op, arg))
        elif complaint := self.complaint(op, arg):
            self.complain(complaint)
        elif self.programming:
            self.memory.append((op, arg))
        else:
            yield from self.obey(op, arg)
        self.send(self.program_prompt.format(len(self.memory) + 1) if self.programming else self.prompt)
        if self.polled:
            yield self.sent_by() - self.now

    def complaint(self, op, arg):
        if op not in (*RANGES, *BARE, "i") or (self.programming and op not in NAMES):
            return UNKNOWN
        if op == "i":
            good = re.fullmatch(r"[12]\s+[01]\s*(r|sta|p|sto|t|n)[a-z ]*", arg)
        elif op in RANGES and arg:
            good = arg.isdigit() and RANGES[op][0] <= int(arg) <= RANGES[op][1]
        else:
            good = op not in NEED_NUMBER
        return None if good else "invalid argument"

    def describe(self, op):
        value = self.values[op]
        words = {"m": ("half step", "full step"), "c": ("off", "on")}.get(op)
        return f"{NAMES[op]} is {words[value] if words else value}"

    def obey(self, op, arg):
        v = self.values
        number = int(arg) if arg.isdigit() else None
        if op == "h" and number is None:
            self.counters[self.counter] = 0
            self.remark("home position set")
        elif op in v and number is None:
            self.say(self.describe(op))
        elif (op == "x" and number < v["t"]) or (op == "t" and number > v["x"]):
            if self.clips:
                v["x"] = v["t"] = v["t" if op == "x" else "x"]
            else:
                self.say("invalid argument")
        elif op in v:
            is_timed = self.timer_hz and op in ("x", "t")
            v[op] = self.timer_hz // (self.timer_hz // number) if is_timed else number
            self.remark(self.describe(op))
        elif op in ("f", "b"):
            self.remark(f"stepping {NAMES[op]} {number}")
            yield from self.move(1 if op == "f" else -1, number)
            self.remark("done")
        elif op == "w":
            yield number / 10 or float("inf")
        elif op == "d":
            self.show()
        elif op == "l":
            self.remark("Present sequence:" if self.memory else "No sequence loaded")
            for n, (word, stored) in enumerate(self.memory, 1):
                text = LISTINGS[self.listing](
                    n, word, self.printed(int(stored)) if stored.isdigit() else stored
                )
                self.send(text if self.listing == "one_line" else text + self.newline)
            if self.listing == "one_line":
                self.say("")
            self.remark(f"{len(self.memory)} commands, {30000 - 5 * len(self.memory)} bytes free")
        elif op == "clr":
            self.memory = []
            self.remark("sequence cleared")
        elif op == "p":
            self.programming = True
            self.remark("Enter commands, Q to quit")
        elif op == "save":
            self.remark("saving to FLASH, please wait...")
            for _ in range(10):
                yield self.save_time / 10
                self.send("." * self.chatty)
            self.flash[1 if number is None else number] = list(self.memory)
            self.remark("saved")
        elif op == "load":
            self.memory = list(self.flash[1 if number is None else number])
            yield 0.05
            self.remark("loaded")
        elif op == "r":
            yield from self.run()
        elif op == "q":
            self.complain(UNKNOWN)
        elif op == "?":
            self.help()

    def complain(self, complaint):
        self.say(complaint)
        if self.helpful and complaint == UNKNOWN:
            self.help()

    def help(self):
        for op in (*RANGES, *BARE):
            span = "{}-{}".format(*RANGES[op]) if op in RANGES else ""
            self.say(f"{op:5}{span:12}- {NAMES.get(op, 'see the manual')}")

    def show(self):
        v = self.values
        position = self.printed(self.counters[self.counter])
        mode = ("half", "full")[v["m"]]
        if self.display == "lines":
            for op in ("m", "t", "x"):
                self.say(self.describe(op))
            self.say(f"position counter is {position}")
        elif self.display == "one_line":
            self.say(f"Mode={mode.upper()} Start={v['t']} Max={v['x']} Pos={position}")
        else:
            self.say("Mode   Start   Max     Position")
            self.say(f"{mode:7}{v['t']:<8}{v['x']:<8}{position}")

    def run(self):
        while True:
            for op, arg in self.memory:
                if op == "g":
                    yield 0.001
                    break
                if not self.complaint(op, arg):
                    yield from self.obey(op, arg)
                self.say(f"{NAMES.get(op, op)} {arg} complete")
            else:
                return

    def move(self, way, steps):
        v = self.values
        v["c"] = 1
        self.top_speed = v["x"]
        for done in range(steps):
            gained = min(v["a"] * done, v["de"] * (steps - done - 1))
            yield 1 / min(v["x"], (v["t"] ** 2 + 2 * gained) ** 0.5)
            self.shafts[v["mot"]] += way
            self.counters[self.counter] += way
            self.travel += 1

    def shaft_of(self, axis):
        return self.shafts[int(axis)]

    def speed_of(self, _axis):
        return self.top_speed
