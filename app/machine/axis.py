"""One axis in its owner's terms: name, unit, speed and state. It only looks; requests move it."""

from enum import Enum, auto
from fractions import Fraction
from typing import Any

from ..base.errors import DeviceError, InputError
from ..devices.driver import AnyDriver, Move
from ..devices.settings import changed
from ..devices.state import AxisState, Fault, Link, Quality, Refusal
from .device import Device
from .position import units
from .position.count_state import CountState
from .position.datum import datum_of
from .position.readouts import Readout
from .position.units import Number, Place, Scale
from .refusals import PlaceRefusal
from .workspace.axis_setup import AxisSetup
from .workspace.change import Change, Changed, of_axes
from .workspace.config import AxisConfig

_NEVER_READ = AxisState()
_HALVINGS = 24
_RANGE_SLACK = 1e-3
"""A range's ends are shown to four figures, and must be accepted as shown."""


class Origin(Enum):
    """What a place counts from, which decides whether the axis must be referenced to go there."""

    HOME = auto()
    COUNT = auto()
    """Home on an axis with a switch or soft limits. On any other, wherever its count began."""
    ZERO = auto()
    """A zero that was set on the present count."""


class Axis:
    def __init__(self, device: Device, axis_id: str) -> None:
        self.device, self.machine = device, device.machine
        self.id = axis_id
        self.config: AxisConfig = device.config.axes[axis_id]
        self.activity = ""
        """What a permit holds it for, such as "Homing"."""
        self.move_id_before = 0
        """That of its last move before the present activity."""
        self.stage = ""
        """How far that work has got, where there is more to say than the target of a move."""
        self.switched_off = False
        """The operator disabled it, so a move must not enable it again."""
        self._hand_full_steps_s: Fraction | None = None
        """No change of unit or step mode alters what this means."""

    @property
    def name(self) -> str:
        return self.device.config.axis_name(self.id)

    @property
    def setup(self) -> AxisSetup:
        return self.config.setup

    def store(self, what: Changed, text: str, *, is_news: bool = False, **values: Any) -> None:
        """Give new values to fields of its `AxisConfig`, as one step of Undo."""
        self.machine.workspace.apply(Change(what, text, of_axes({self: values}), is_news=is_news))

    # Its state

    @property
    def state(self) -> AxisState:
        return self.device.snapshot.axes.get(self.id, _NEVER_READ)

    @property
    def quality(self) -> Quality:
        quality = self.state.quality(self.device.clock.now_s())
        is_cut_off = self.device.snapshot.link is not Link.ONLINE and quality is not Quality.UNKNOWN
        return Quality.STALE if is_cut_off else quality

    @property
    def is_busy(self) -> bool:
        return bool(self.activity) or self.is_moving

    @property
    def is_moving(self) -> bool:
        return self.state.moving and self.device.snapshot.link is not Link.OFFLINE

    @property
    def is_live(self) -> bool:
        """Its lamps show what is so now."""
        return self.device.snapshot.link is Link.ONLINE and not self.state.is_stale(self.device.clock.now_s())

    @property
    def has_home_switch(self) -> bool:
        return self.device.config.has_home_switch(self.id)

    @property
    def has_places(self) -> bool:
        """Something depends on where its count begins."""
        return self.needs_reference() or bool(self.config.positions or self.config.work_zeros)

    @property
    def is_referenced(self) -> bool:
        """Its count is a true machine position: it was homed, or told where it stands."""
        return self.is_referenced_in(self.state) and self.device.snapshot.link is not Link.OFFLINE

    def is_referenced_in(self, state: AxisState) -> bool:
        kept = self.count_state.datum
        return state.homed and kept == datum_of(self.device.config, self.id, state.microsteps)

    @property
    def datum(self) -> str:
        return datum_of(self.device.config, self.id, self.microsteps)

    def needs_reference(self, origin: Origin = Origin.COUNT) -> bool:
        """To be sent to a place that counts from there."""
        if origin is Origin.COUNT:
            return self.has_home_switch or self.setup.soft_limits
        return self.has_home_switch or origin is Origin.HOME

    @property
    def awaits_reference(self) -> bool:
        """Meanwhile it moves slowly, and its soft limits are not in force."""
        return self.needs_reference() and not self.is_referenced

    @property
    def last_known_steps(self) -> int | None:
        """Where it stood when it was last referenced, if Stepdeck has not seen it move since."""
        place = self.count_state.last_place
        is_valid = place and place.datum == self.datum and not self.has_home_switch
        return round(place.position * self.microsteps) if place and is_valid else None

    @property
    def awaits_homing(self) -> bool:
        return self.has_home_switch and not self.is_referenced

    def require_rest(self, driver: AnyDriver) -> None:
        """On the link's thread, where the reading is newer than the one that the gate saw."""
        if self.id not in driver.axes:
            raise self.unanswered_error()
        if driver.axes[self.id].moving:
            raise DeviceError(Refusal.MOVING(who=self.name))

    def unanswered_error(self) -> DeviceError:
        return DeviceError(Fault.NO_ANSWER(who=self.name, detail="Check its power and its address."))

    # Its places

    @property
    def microsteps(self) -> Fraction:
        return self.device.microsteps(self.id)

    @property
    def scale(self) -> Scale:
        """For machine positions, in the axis's own unit."""
        return units.scale_of(self.setup, self.microsteps)

    @property
    def count_state(self) -> CountState:
        return self.device.count_states[self.id]

    @property
    def position(self) -> Fraction:
        """The machine position."""
        position = self.scale.to_units(self.state.position_steps)
        return position % 360 if self.setup.rotary else position

    def saved_position(self, name: str) -> Fraction:
        """As a machine position."""
        return units.position_of(self.setup, self.config.positions[name])

    @property
    def work_zero(self) -> Fraction:
        """The machine position at which the work position is 0."""
        if (passing := self.count_state.passing_zero) is not None:
            return self.scale.to_units(passing * self.microsteps)
        place = self.config.work_zeros.get(self.machine.config.work_zero, Place(0))
        return units.position_of(self.setup, place)

    @property
    def work_origin(self) -> Origin:
        """What places from the work zero count from, in the end."""
        if self.count_state.passing_zero is not None:
            return Origin.ZERO
        return Origin.HOME if self.machine.config.work_zero in self.config.work_zeros else Origin.COUNT

    def store_zero(self, place: Place) -> None:
        """As the work zero that is in use. The axis must be referenced."""
        name = self.machine.config.work_zero
        edit = of_axes({self: {"work_zeros": {**self.config.work_zeros, name: place}}})
        counts = {self: {"passing_zero": None, "has_lost_zero": False}}
        text = f"Changed the zero {name} of {self.name}"
        self.machine.workspace.apply(Change(Changed.PLACES, text, edit, counts))

    def store_passing_zero(self) -> None:
        """Once the axis is referenced, it has a machine position. Else it stays with the count."""
        if (place := self.count_state.passing_zero) is not None and not self.machine.config.is_only_read:
            self.count_state.passing_zero = None  # Undo is to bring back the zero that was stored before.
            self.store_zero(place)

    @property
    def home_steps(self) -> int:
        """The count at which homing leaves it."""
        return round(self.scale.to_steps(self.setup.home_position))

    @property
    def machine_readout(self) -> Readout:
        """Machine positions, in the display unit."""
        setup, wanted = self.setup, self.machine.display.unit
        unit = setup.unit if not (wanted and setup.is_length) else "mm" if wanted == "mm" else "in"
        scale = units.scale_of(setup, self.microsteps, unit)
        shows_fractions = unit == "in" and wanted == "fraction"
        return Readout(scale, setup.unit, Fraction(0), "Machine", setup.rotary, shows_fractions)

    @property
    def readout(self) -> Readout:
        """As the read-out shows positions now."""
        readout, count_state = self.machine_readout, self.count_state
        if count_state.shows_inc and count_state.inc_zero is not None:
            return readout._replace(zero_steps=count_state.inc_zero * self.microsteps, origin="INC")
        if self.work_origin is Origin.COUNT or not self.machine.display.counts_from_work_zero:
            return readout
        name = self.machine.config.work_zero if count_state.passing_zero is None else "for now"
        zero_steps = units.snapped(self.scale.to_steps(self.work_zero))
        return readout._replace(zero_steps=zero_steps, origin=f"ABS {name}")

    # Its speed

    def speed_range_steps_s(self, scale: Scale | None = None) -> tuple[float, float]:
        """What the controller can do, up to the technician's cap and what can stop past a switch."""
        scale, (slowest, fastest) = scale or self.scale, self.device.driver.speed_range(self.id)
        cap = float(scale.length_steps(self.setup.max_speed)) or fastest
        fastest = max(min(fastest, cap), slowest)
        if self._is_held_to_its_room:
            fastest = self.slowed(fastest, float(scale.length_steps(self.setup.overtravel)))
        return slowest, fastest

    def slowed(self, speed_steps_s: float, room_steps: float) -> float:
        """The fastest that it may go, up to that speed, if it is to stop within the room past a switch."""
        driver = self.device.driver
        safe, unsafe = driver.speed_range(self.id)[0], speed_steps_s
        if driver.overrun_steps(self.id, unsafe) <= room_steps:
            return unsafe
        for _ in range(_HALVINGS):
            middle = (safe + unsafe) / 2
            is_safe = driver.overrun_steps(self.id, middle) <= room_steps
            safe, unsafe = (middle, unsafe) if is_safe else (safe, middle)
        return safe

    @property
    def _is_held_to_its_room(self) -> bool:
        """Any move may meet a switch, and the owner has said how far past it there is something solid."""
        return bool(self.setup.overtravel) and not self.setup.soft_limits

    def speed_steps_s(self, speed: Number | None = None, scale: Scale | None = None) -> float:
        """`speed`, or else the axis's own, checked against its range."""
        scale = scale or self.scale
        slowest, fastest = self.speed_range_steps_s(scale)
        if speed is None and not self.setup.speed:
            return min(max(self.device.kind.default_speed_steps_s, slowest), fastest)
        steps_s = float(scale.length_steps(self.setup.speed if speed is None else speed))
        if speed is None and self._is_held_to_its_room:
            steps_s = min(steps_s, fastest)
        if not slowest * (1 - _RANGE_SLACK) <= steps_s <= fastest * (1 + _RANGE_SLACK):
            raise InputError(PlaceRefusal.SPEED_OUT_OF_RANGE(axis=self.name, speeds=self.speed_range_text()))
        return min(max(steps_s, slowest), fastest)

    def move_time_s(self, steps: int, speed: Number | None = None) -> float:
        return self.device.driver.move_time_s(Move(self.id, steps, self.speed_steps_s(speed)))

    def speed_range_text(self) -> str:
        scale, (slowest, fastest) = self.readout.scale, self.speed_range_steps_s()
        return f"{scale.speed_digits(slowest)} to {scale.speed_text(fastest)}"

    def obtained_speed_text(self) -> str:
        return self.readout.scale.speed_text(self.device.driver.nearest_speed(self.id, self.speed_steps_s()))

    @property
    def hand_speed(self) -> Fraction | None:
        """What the operator chose for moves by hand, in Operate. None is the axis's own speed."""
        if self._hand_full_steps_s is None or not self.machine.config.operator_mode:
            return None
        slowest, fastest = self.speed_range_steps_s()  # the technician may have lowered the cap since
        steps_s = min(max(float(self._hand_full_steps_s * self.microsteps), slowest), fastest)
        return Fraction(steps_s) / self.scale.steps_per_unit

    def set_hand_speed(self, speed: Number | None) -> None:
        """It is not saved, and no job uses it."""
        steps_s = None if speed is None else self.speed_steps_s(speed)
        self._hand_full_steps_s = None if steps_s is None else Fraction(steps_s) / self.microsteps

    def set_speed(self, speed: Number) -> None:
        """The axis's own, which the technician sets and the workspace keeps."""
        self.speed_steps_s(speed)
        setup = changed(self.setup, {"speed": units.stored(units.exact(speed))})
        self.store(Changed.SPEED, f"Speed of {self.name}", setup=setup)
