"""The drivers against boards that were written from the manuals alone, judged by those boards' shafts."""

from random import Random

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.cli.main import main
from stepdeck.devices.clock import Clock
from stepdeck.devices.link.serial_port import serial_wire
from stepdeck.devices.registry import kind_of
from stepdeck.devices.scan import identify_with
from stepdeck.devices.state import Outcome
from tests.devices.independent_boards.variants import BOARDS, cases, draw
from tests.support.rig import Rig
from tests.support.shop import Shop
from tests.support.simulated_clock import SimulatedClock
from tests.support.technician import Technician

STOPPABLE = ("ssc1u", "genstepper", "s100smc")


class Bench(Rig):
    def __init__(self, plug, key, seed, **fitted):
        choices, latency_s = draw(key, seed)
        self.board = plug(BOARDS[key](**choices, **fitted), latency_s)
        is_old = choices.get("old") or choices.get("old_deaf")
        super().__init__(key, **({"firmware": "1.1"} if is_old else {}))
        self.axis = self.kind.axis_ids[0]

    def assert_true_position(self):
        state = self.state(self.axis)
        assert (state.position_steps, state.lost) == (self.board.shaft_of(self.axis), False)
        assert not self.snapshot.fault


@pytest.mark.parametrize(("key", "seed"), cases(BOARDS))
def test_moves_that_follow_at_once_are_exact_and_at_their_speed(plug, key, seed):
    bench, random = Bench(plug, key, seed), Random(seed)
    axes = bench.kind.axis_ids[: 1 if key == "ssc1u" else 3]
    wanted = dict.fromkeys(axes, 0)
    for _ in range(4 if key == "casa" else 12):
        axis, steps, speed = map(random.choice, (axes, (1, -1, 40, 40, -150), (240, 240, 480)))
        assert bench.move(axis, steps, speed).outcome is Outcome.ARRIVED
        wanted[axis] += steps
        assert {each: bench.board.shaft_of(each) for each in axes} == wanted
        if abs(steps) == 150:
            assert bench.board.speed_of(axis) == pytest.approx(speed, rel=0.01)
        bench.run_for(random.choice((0, 0, 0.02, 0.3)))
    bench.run_for(0.5)
    assert {each: bench.board.shaft_of(each) for each in axes} == wanted
    bench.assert_true_position()


@pytest.mark.parametrize(("key", "seed"), cases(STOPPABLE))
def test_stops_and_limits_keep_the_position(plug, key, seed):
    bench = Bench(plug, key, seed, limits=(-400, 400))
    for steps, after_s, hard in ((300, 0.2, False), (-300, 0.2, True), (300, 0, False), (-300, 0.02, True)):
        bench.move(bench.axis, 5)
        moving = bench.begin(bench.axis, steps, 240)
        bench.run_for(after_s)
        bench.stop(hard=hard)
        assert bench.wait(moving)[bench.axis].outcome is Outcome.STOPPED
        bench.assert_true_position()
    assert bench.move(bench.axis, 900, 480).outcome is Outcome.LIMIT
    bench.assert_true_position()
    assert bench.move(bench.axis, -200, 480).outcome is Outcome.ARRIVED
    bench.assert_true_position()


@pytest.mark.parametrize(("key", "seed"), cases(STOPPABLE))
def test_a_run_without_end_is_counted_or_said_to_be_lost(plug, key, seed):
    bench = Bench(plug, key, seed)
    bench.move(bench.axis, 5)
    running = bench.begin(bench.axis, -1, 240, endless=True)
    bench.run_for(1.5)
    bench.stop()
    assert bench.board.shaft_of(bench.axis) < 0
    if key == "ssc1u" and (bench.board.old or not bench.board.run_counts):
        assert bench.wait(running)[bench.axis].lost
    else:
        bench.assert_true_position()


@pytest.mark.parametrize(("key", "seed"), cases(BOARDS))
def test_a_scan_finds_the_board_and_moves_nothing(plug, key, seed):
    choices, latency_s = draw(key, seed)
    board, kind, clock = plug(BOARDS[key](**choices), latency_s), kind_of(key), SimulatedClock()
    stand_in = kind.simulator(clock, kind.simulator_settings())
    assert identify_with(lambda baud: serial_wire("sim", baud, clock, stand_in)) == (kind, 9600)
    board.exchange(b"", clock.now_s() + 5)
    assert not any(map(board.shaft_of, kind.axis_ids))


@pytest.mark.parametrize(("key", "seed"), cases(BOARDS, 1))
def test_the_guided_check_ends_with_a_board_that_moves_truly(plug, key, seed):
    choices, latency_s = draw(key, seed)
    board = plug(BOARDS[key](**choices), latency_s)
    shop = Shop(key)

    class Shaft:
        position_steps = property(lambda _self: board.shaft_of(shop.axis.id))

    shop.shaft = Shaft
    technician = Technician(shop)
    technician.check()
    assert technician.is_complete
    assert [prompt.text for prompt in technician.troubles if "Apply" not in prompt.choices] == []
    assert not shop.device.snapshot.fault


def test_an_s100smc_that_hears_only_stop_while_it_runs_can_be_stopped(plug):
    """As after a crash of the PC."""
    board = plug(BOARDS["s100smc"](deaf_running=True))
    board.exchange(b"M0It\xff\xffE", SimulatedClock().now_s())
    with pytest.raises(DeviceError, match="stepdeck stop"):
        Rig("s100smc")
    board = plug(BOARDS["s100smc"](deaf_running=True))
    board.motor.endless = True
    board.now = Clock().now_s()
    board.execute()
    assert main(["stop", "--device", "s100smc:sim"]) == 0
    assert not board.running
