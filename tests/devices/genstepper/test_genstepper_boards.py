"""Boards that differ from the usual one in ways that the manual allows."""

import itertools
import os

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.driver import Move
from stepdeck.devices.genstepper.describe import PULSES
from stepdeck.devices.state import Outcome, Quality, Refusal
from tests.support.codes import raises
from tests.support.rig import Rig

EVERY_BYTE = "STEPDECK_DRAWS" in os.environ


def bench(**values):
    return Rig("genstepper", **values)


def send_pulses(rig, seconds):
    def pulse():
        if rig.simulator.pulse_word:
            rig.simulator.motors["x"].pulse(1)

    for index in range(round(200 * seconds)):
        rig.clock.call_later(index / 200, lambda: rig.simulator.operate(pulse))


@pytest.mark.parametrize("pulsing", [False, True])
@pytest.mark.parametrize("detect", [True, False])
def test_a_stop_ends_pulse_control_that_was_found_on(pulsing, detect):
    rig = bench(connect=False, ordered="1E", detect_pulse_control=detect)
    send_pulses(rig, 3 if pulsing else 0)
    assert rig.stop() == []
    assert rig.simulator.pulse_word == 0
    assert (rig.state("x").position_steps, rig.snapshot.fault) == (rig.shaft("x").position_steps, None)


@pytest.mark.parametrize(
    ("quirks", "pulsing"),
    [
        ({"ordered": "1E"}, False),
        ({"ordered": "1W1E"}, False),
        ({"ordered": "1E", "ready_line": "absent"}, False),
        ({"ordered": "1E", "detect_pulse_control": False}, True),
    ],
)
def test_pulse_control_that_is_found_on_is_reported_and_left_on_until_a_stop(quirks, pulsing):
    rig = bench(connect=False, **quirks)
    send_pulses(rig, 3 if pulsing else 0)
    rig.wait(rig.worker.connected)
    assert rig.state("y").blocked.startswith(PULSES)
    assert dict(rig.state("x").details)["Pulse control"] == "on"
    with raises(Refusal.BLOCKED, DeviceError, reason=rig.state("y").blocked):
        rig.move("x", 5)
    assert rig.simulator.pulse_word == 1
    assert rig.stop(["y"]) == []
    before = rig.shaft("x").position_steps
    assert rig.move("x", 5).position_steps == rig.shaft("x").position_steps == before + 5


def test_a_board_that_wakes_under_pulse_control_says_so_after_a_reset():
    rig = bench(ordered="1E")
    rig.stop()
    rig.call(lambda driver: driver.act("reset", "", 0))
    assert rig.state("x").blocked.startswith(PULSES)


@pytest.mark.parametrize("quirks", [{"ordered": "1W"}, {"ordered": "1W", "ready_line": "absent"}])
def test_a_holding_motor_is_not_taken_for_pulse_control(quirks):
    assert bench(**quirks).state("x").blocked == ""


@pytest.mark.parametrize(
    "remedy",
    [lambda rig: rig.stop(), lambda rig: rig.configure(detect_pulse_control=False)],
    ids=["stop", "setting"],
)
def test_false_signs_of_pulse_control_name_two_remedies_that_work(remedy):
    rig = bench(ready_line="low")
    with pytest.raises(DeviceError, match=r"Stop.*detect_pulse_control"):
        rig.move("x", 5)
    remedy(rig)
    assert rig.move("x", 5).outcome is Outcome.ARRIVED


def held_by(rig, axis="x"):
    """Current at rest, slope, stop rate, step mode and full-step speed, in the manual's numbers."""
    rig.simulator.sync()
    motor = rig.simulator.motors[axis]
    return motor.idle_windings, motor.slope, motor.stop_rate, motor.step_mode, rig.simulator.auto_full_step


@pytest.mark.parametrize("slope_report", ["stored", "last_used", "zero_at_rest"])
def test_a_plain_move_leaves_the_board_as_it_was_ordered(slope_report):
    rig = bench(ordered="8!2W50P20K2O5120A", slope_report=slope_report)
    assert rig.move("x", 9000).outcome is Outcome.ARRIVED
    assert held_by(rig) == held_by(rig, "y") == (2, 50, 20, 2, 20)
    assert (rig.shaft("x").position_steps, rig.snapshot.fault, rig.state("x").warning) == (9000, None, "")
    rig.call(lambda driver: driver.act("reset", "", 0))
    assert rig.simulator.step_size == 8


def test_a_setting_that_is_given_is_sent_even_if_it_is_the_usual_value():
    given = {"idle_windings": "off", "slope": 8000, "stop_rate": 80, "step_mode": "micro"}
    rig = bench(ordered="2W50P20K2O5120A", auto_full_step=3072, **given)
    rig.move("x", 5)
    assert held_by(rig) == (0, 8000, 80, 3, 12)


def test_braking_is_reckoned_by_the_boards_own_ramp_before_any_move():
    rig = bench(ordered="500P100K")
    assert rig.driver.overrun_steps("y", 800) == (800**2 - 100**2) / (2 * 500)


@pytest.mark.parametrize(("ordered", "holds"), [("1W", 1), ("", 0)])
def test_enable_gives_back_the_hold_that_disable_took(ordered, holds):
    rig = bench(ordered=ordered)
    for _ in range(2):
        rig.call(lambda driver: driver.set_enabled("x", False))
    assert held_by(rig)[0] == 0
    rig.move("x", 5)
    assert held_by(rig)[0] == holds


def test_the_boards_own_slope_is_put_back_after_noise_but_not_after_the_console():
    rig = bench(ordered="500P")
    rig.move("x", 5)
    damaged = iter([b"P"])  # one bit away from X
    rig.simulator.damage_inbound = lambda byte: next(damaged, b"X") if byte == ord("X") else bytes([byte])
    rig.run_until(lambda: held_by(rig)[1] != 500, 5)
    rig.move("x", 5)
    assert rig.simulator.motors["x"].slope_last_used == 500
    rig.call(lambda driver: driver.raw(b"X700P"))
    rig.move("x", 5)
    assert rig.simulator.motors["x"].slope_last_used == 700


@pytest.mark.parametrize(("given", "high_byte"), [({}, 62500 // 256), ({"auto_full_step": 3072}, 12)])
def test_half_power_gives_way_to_full_steps_only_if_the_owner_asks(given, high_byte):
    rig = bench(half_power=True, **given)
    assert rig.simulator.auto_full_step == high_byte
    rig.move("x", 5000, 8000)
    assert rig.simulator.auto_full_step == high_byte
    rig.simulator.power_cycle()
    rig.run_for(3)
    assert (rig.simulator.half_power, rig.simulator.auto_full_step) == (True, high_byte)


@pytest.mark.parametrize("is_ours", [True, False])
def test_closing_ends_pulse_control_only_if_it_was_started_from_here(is_ours):
    rig = bench(ordered="" if is_ours else "1E")
    if is_ours:
        rig.call(lambda driver: driver.act("start_pulses", "", 0))
    rig.wait(rig.worker.close(), within_s=2)
    rig.simulator.sync()
    assert bool(rig.simulator.pulse_word) != is_ours


@pytest.mark.parametrize("baud", [4800, 1200])
def test_a_dual_baud_board_works_and_its_jumper_is_explained(baud):
    rig = bench(baud=baud, half_power_jumper=True)
    state = rig.move("x", 3000)
    assert (state.outcome, rig.shaft("x").position_steps) == (Outcome.ARRIVED, 3000)
    assert not rig.simulator.half_power
    assert "S1K jumper gives no half power" in state.warning
    rig.simulator.power_cycle()
    rig.run_until(lambda: rig.snapshot.fault, 10)
    assert "jumper" not in str(rig.snapshot.fault)


def test_a_board_at_another_rate_names_the_setting_and_hears_less_than_an_old_s100smc_move():
    rig = bench(connect=False)
    rig.simulator.mute = True
    with pytest.raises(DeviceError, match=r"\(baud\).*DUALBAUD"):
        rig.wait(rig.worker.connected)
    assert len(rig.heard_since(0)) < 21


@pytest.mark.parametrize(
    "quirk",
    [
        {"slope_report": "last_used"},
        {"extra_latches": 32},
        {"extra_fields": True},
        {"extra_text": True},
        {"memory_reports": "none", "half_power": True, "ignore_limit_minus": True},
        {"late_busy": True, "stop_rate": 2, "slope": 20},
    ],
    ids=str,
)
def test_what_the_manual_allows_needs_no_setting(quirk):
    rig = bench(**{"slope": 500} | quirk)
    assert [rig.move("x", steps).position_steps for steps in (40, -3)] == [40, 37]
    assert (rig.shaft("x").position_steps, rig.snapshot.fault, rig.channel.errors) == (37, None, 0)


def test_a_slope_report_of_the_last_move_does_not_hide_another_slope():
    rig = bench(connect=False, slope_report="last_used", slope=8000)
    rig.simulator.put(b"X50P")
    rig.wait(rig.worker.connected)
    rig.wait(rig.begin("x", 300))
    assert rig.simulator.motors["x"].slope_last_used == 8000


@pytest.mark.parametrize(
    ("quirk", "setting"),
    [
        ({"stop_rate_report": "one_more"}, "read_back_settings"),
        ({"target_report": "remaining"}, "read_back_target"),
    ],
)
def test_a_report_that_differs_names_and_suggests_its_setting(quirk, setting):
    rig = bench(stop_rate=80, **quirk)
    rig.call(lambda driver: driver.set_position("x", 100))
    future = rig.submit(Move("x", 800, 800))
    rig.run_until(future.done)
    rig.run_for(1)
    said = str(future.exception() or rig.snapshot.fault)
    assert setting in said
    assert "cable" not in said
    rig.configure(**dict(rig.state("x").suggested))
    rig.wait(rig.worker.acknowledge())
    before = rig.shaft("x").position_steps
    assert rig.move("x", 800).outcome is Outcome.ARRIVED
    assert rig.shaft("x").position_steps == before + 800


def test_a_limit_that_only_the_lamp_showed_names_its_setting():
    rig = bench(travel="-600:600")
    future = rig.begin("x", 50_000)
    rig.simulator.limit_word = 15
    assert "read_inputs" in rig.wait(future)["x"].note
    assert dict(rig.state("x").suggested) == {"read_inputs": False}
    assert bench(travel="-600:600").move("x", 50_000).note == ""


@pytest.mark.parametrize("address", [6, 253])
def test_a_location_that_never_holds_still_blocks_nothing(address):
    rig = bench(connect=False)
    board, ticks = rig.simulator, itertools.count()
    board._memory = lambda at, read=board._memory: 224 + next(ticks) % 32 if at == address else read(at)
    rig.wait(rig.worker.connected)
    assert rig.move("x", 900).outcome is Outcome.ARRIVED


@pytest.mark.parametrize(("version", "is_newer"), [("2.9", False), ("2.18", False), ("5.51", True)])
def test_newer_firmware_is_warned_of_and_gets_no_power_command_unasked(version, is_newer):
    rig = bench(version=version)
    assert ("unconfirmed" in rig.move("x", 50).warning) == is_newer
    rig.simulator.power_cycle()
    rig.run_for(3)
    assert b"H" not in rig.heard_since(0)
    rig.configure(half_power=True)
    assert ("1 mA" in rig.state("x").warning) == is_newer


@pytest.mark.parametrize("restarts", [True, False])
def test_a_restart_between_two_connections_is_said_and_is_no_fault(restarts):
    rig = bench()
    rig.move("x", 50)
    rig.wait(rig.worker.close())
    if restarts:
        rig.simulator.power_cycle()
    rig.clock.sleep(1)
    rig.new_worker()
    rig.wait(rig.worker.connected)
    assert ("restarted" in rig.move("x", 5).warning, rig.snapshot.fault) == (restarts, None)
    rig.run_for(61)
    assert rig.move("x", 5).warning == ""


def record_profiles(shaft):
    """The top speed and the duration of each motion that the shaft really begins."""
    begun, start = [], shaft.start

    def recording(profile, direction, now_s):
        begun.append((profile.peak_speed, profile.duration_s))
        start(profile, direction, now_s)

    shaft.start = recording
    return begun


SWEEPS = [("damage_inbound", "last_used", 2), ("damage_outbound", "stored", 23)]
if EVERY_BYTE:
    SWEEPS = list(itertools.product(["damage_inbound", "damage_outbound"], ["stored", "last_used"], [1]))


@pytest.mark.parametrize(("side", "slope_report", "stride"), SWEEPS)
def test_no_lost_byte_changes_the_rate_or_the_ramp(side, slope_report, stride):
    """The board is left with ten times each rate, so one lost digit of a report reads as what is wanted."""
    for index in itertools.count(0, stride):
        rig = bench(connect=False, slope_report=slope_report, slope=4000, stop_rate=100)
        rig.simulator.put(b"0V3000R40000P1000K")
        rig.wait(rig.worker.connected)
        begun, seen = record_profiles(rig.shaft("x")), itertools.count()
        setattr(rig.simulator, side, lambda byte, s=seen, i=index: b"" if next(s) == i else bytes([byte]))
        future = rig.submit(Move("x", 35, 300))
        rig.run_until(lambda rig=rig, future=future: future.done() or rig.state("x").moving)
        was_lost_before_the_start = next(seen) > index
        rig.run_until(lambda rig=rig, future=future: future.done() and not rig.state("x").moving)
        if future.result()["x"].outcome is Outcome.ARRIVED:
            # From 100 to 300 steps/s at 4000 steps/s² is 0.05 s and 10 steps, at each end.
            assert begun == [(300, pytest.approx(0.05 + 15 / 300 + 0.05))], index
            assert rig.shaft("x").position_steps == 35
        else:
            assert rig.snapshot.fault
            assert all(peak <= 300 for peak, _ in begun), index
        assert (
            rig.quality("x") is Quality.UNKNOWN
            or rig.state("x").position_steps == rig.shaft("x").position_steps
        )
        motor = rig.simulator.motors["x"]
        assert (motor.run_rate, motor.slope, motor.stop_rate) == (300, 4000, 100), index
        assert (rig.simulator.auto_full_step, rig.simulator.limit_word) == (12, 0), index
        if not was_lost_before_the_start:
            break
    assert index > 50


def test_a_start_that_is_stopped_leaves_no_slope_in_the_run_rate():
    for after_ms in range(150, 400, 10):
        rig = bench(slope=4000)
        rig.submit(Move("x", 5, 800))
        rig.clock.call_later(after_ms / 1000, rig.worker.stop)
        rig.run_for(0.9)
        assert rig.simulator.motors["x"].run_rate == 800, after_ms
