"""A simulated unit with a different program in every slot, and transfers on simulated time."""

import itertools
from concurrent.futures import Future

from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.listings import plan_uploads
from stepdeck.devices.casa.progress import Progress
from stepdeck.devices.casa.transfer import transfer
from tests.support.rig import Rig

TERMINALS = [{"echo": echo, "prompt": prompt} for echo, prompt in itertools.product((True, False), repeat=2)]
LAYOUTS = [
    {"numbered": numbered, "upper_case": upper_case, "line_end": line_end}
    for numbered, upper_case, line_end in itertools.product(
        (False, True), (False, True), ("crlf", "cr", "lf")
    )
]
SILENT = {"echo": False, "prompt": False}
OLD = {slot: [f"f {10 + slot}"] for slot in range(5)}


def name_of(dialect):
    return (
        "-".join(name if value is True else str(value) for name, value in dialect.items() if value)
        or "silent"
    )


def wires(commands):
    return [command.wire for command in commands]


class Bench(Rig):
    def __init__(self, *, working=("b 7",), **values):
        super().__init__("casa", **values)
        self.unit = self.simulator.unit
        self.unit.slots = {slot: list(map(parse_command, lines)) for slot, lines in OLD.items()}
        self.unit.working = list(map(parse_command, working))
        self.questions = []
        self.agrees = False
        self.progress = Progress("Bench", self._answer)

    @property
    def slots(self):
        self.simulator.sync()
        return {slot: wires(commands) for slot, commands in self.unit.slots.items()}

    @property
    def working(self):
        self.simulator.sync()
        return wires(self.unit.working)

    @property
    def steps_made(self):
        return sum(self.shaft(axis).odometer_steps for axis in "12")

    def transfer(self, action):
        def run(driver):
            with transfer(driver, self.progress) as work:
                return action(work)

        return self.call(run)

    def upload(self, text, slot=None):
        self.transfer(lambda work: work.upload(plan_uploads(analyse(text), slot)))

    def act(self, key, axis="", value=0):
        return self.call(lambda driver: driver.act(key, axis, value))

    def damage(self, marker, replacement, *, skip=0, outbound=False):
        """Replace the last byte of `marker`, once, after it has gone by `skip` times."""
        seen, hits = bytearray(), itertools.count()

        def damage(byte):
            seen.append(byte)
            return replacement if seen.endswith(marker) and next(hits) == skip else bytes([byte])

        setattr(self.simulator, "damage_outbound" if outbound else "damage_inbound", damage)

    def _answer(self, question):
        self.questions.append(question)
        answer = Future()
        self.clock.call_later(2, lambda: answer.cancelled() or answer.set_result(self.agrees))
        return answer
