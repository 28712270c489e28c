"""The steps of the guided check: the general ones, running any one, and its corrections."""

from collections.abc import Iterable, Mapping

from msgspec.structs import asdict

from ...base.errors import DeviceError, InputError
from ...devices.kind import Answer, Check
from ...devices.settings import Settings, fields
from ...devices.state import Outcome
from ..axis import Axis
from ..motion import moves
from ..requests import Request
from ..safety.gate import Needs, Permit, moving
from ..workspace import setup_edits
from ..workspace.axis_setup import AxisSetup

_STEPS = 100


def direction_check(axis: Axis) -> Check:
    slow = min(axis.device.kind.default_speed_steps_s, 100.0)
    steps = round(_STEPS * min(float(axis.state.microsteps), 8) / 2) * axis.scale.sign
    return Check(
        "Direction",
        f"The motor makes {abs(steps)} steps towards plus. Mark the shaft or the carriage first.",
        (steps,),
        slow,
        "What did it do?",
        answers=(
            Answer("It went towards plus", "The motor turns, and the direction is right."),
            Answer(
                "It went the other way",
                "Plus and minus are swapped.",
                lambda _device, _axis: {"reversed": not axis.setup.reversed},
            ),
            Answer(
                "It only hummed",
                "Two motor wires are probably swapped, or the step mode does not suit the motor.",
            ),
            Answer("Nothing", "Check the motor's power supply and its wiring."),
        ),
    )


def checks_for(axis: Axis) -> tuple[Check, ...]:
    direction = direction_check(axis)
    (steps,) = direction.moves_steps
    try:
        usual_steps_s = axis.speed_steps_s()
    except InputError:  # a correction can narrow the range, and must not end the check
        usual_steps_s = float(axis.scale.length_steps(axis.setup.speed))
    repeat = Check(
        "Lost steps",
        f"The motor goes {abs(steps)} steps towards minus and back, at its usual speed. Mark it first.",
        (-steps, steps),
        usual_steps_s,
        "Is it back on its mark?",
        answers=(
            Answer("Yes", "No steps were lost at this speed."),
            Answer("No", "Steps were lost. Lower the speed, lengthen the ramp, or set backlash take-up."),
        ),
    )
    steps_in_turn = (direction, *axis.device.kind.checks, repeat)
    return tuple(sorted(steps_in_turn, key=lambda check: not check.comes_first))


def speed_steps_s(axis: Axis, check: Check) -> float:
    slowest, fastest = axis.device.driver.speed_range(axis.id)
    return min(max(check.speed_steps_s, slowest), fastest)


def perform(axis: Axis, check: Check) -> Request[Answer | None]:
    """Make the step's moves, within the soft limits. The answer, if the step can find it by itself."""

    async def try_out(permit: Permit) -> Answer | None:
        axis.stage = "Checking"
        for result in await moves.move_steps(permit, axis, check.moves_steps, speed_steps_s(axis, check)):
            if result.outcome is not Outcome.ARRIVED:
                raise DeviceError(f"The move did not arrive. {result.text}")
        if probe := check.probe:
            index: int = await permit.call(axis.device, lambda driver: probe(driver, axis.id))
            return check.answers[index]
        return None

    if check.moves_steps:
        return Request(trial_move_needs(axis), try_out)
    # What blocks a move may be just what this step finds. It can still energise the motor.
    return Request(Needs(axes=[axis], activity="Checking", moves=True, setup_mode=True), try_out)


def trial_move_needs(axis: Axis) -> Needs:
    return moving([axis], "Checking", setup_mode=True)


def suggestion(axis: Axis) -> dict[str, object]:
    """What the driver takes to explain the controller's behaviour."""
    return _not_yet_set(axis, dict(axis.state.suggested))


def correction(axis: Axis, answer: Answer) -> dict[str, object]:
    if not answer.correct:
        return {}
    return _not_yet_set(axis, answer.correct(axis.device.config.settings, axis.config.settings))


def present_values(axis: Axis, names: Iterable[str]) -> dict[str, object]:
    values = asdict(axis.setup) | asdict(axis.device.config.settings) | asdict(axis.config.settings)
    return {name: values[name] for name in names}


def _not_yet_set(axis: Axis, changes: Mapping[str, object]) -> dict[str, object]:
    present = present_values(axis, changes)
    return {name: value for name, value in changes.items() if present[name] != value}


def correction_text(axis: Axis, changes: Mapping[str, object]) -> str:
    kind = axis.device.kind
    known = fields(AxisSetup) | fields(kind.settings) | fields(kind.axis_settings)
    words = {name: known[name].choices.get(value, value) for name, value in changes.items()}
    words |= {name: "on" if word else "off" for name, word in words.items() if isinstance(word, bool)}
    return "; ".join(f"{known[name].title}: {word}" for name, word in words.items())


async def apply_correction(axis: Axis, changes: dict[str, object]) -> None:
    if setup := _among(changes, AxisSetup):
        setup_edits.change_axis(axis, setup)
    for subject in (axis, axis.device):
        if settings := _among(changes, type(subject.config.settings)):
            await axis.machine.start(setup_edits.configure(subject, settings))


def _among(changes: Mapping[str, object], struct: type[Settings]) -> dict[str, object]:
    return {name: value for name, value in changes.items() if name in fields(struct)}
