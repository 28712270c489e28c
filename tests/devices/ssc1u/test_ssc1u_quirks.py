"""Nodes that read the manual otherwise than the usual simulator does."""

import pytest

from stepdeck.base.errors import DeviceError, ReplyError
from stepdeck.devices.driver import Move
from stepdeck.devices.settings import fields
from stepdeck.devices.state import Outcome, Quality, Refusal
from stepdeck.machine.commissioning.guided_check import CheckChoice
from tests.devices.ssc1u.bench import Slip, hurry_shafts, outcome_of, skip_to
from tests.devices.ssc1u.quirks import draw
from tests.support.codes import raises
from tests.support.promises import every_promise, hold_to
from tests.support.rig import Rig
from tests.support.shop import Shop
from tests.support.technician import Technician

FAR = "-9000000:9000000"
inexact = pytest.mark.parametrize("taken_at_rest", ["short", "zero"])


def act(rig, key):
    return rig.call(lambda driver: driver.act(key, "1", 0))


def assert_known(rig, axis="1"):
    assert (rig.quality(axis), rig.snapshot.fault) == (Quality.MEASURED, None)
    assert rig.state(axis).position_steps == rig.shaft(axis).position_steps


def take_suggestion(rig):
    rig.configure(**dict(rig.state("1").suggested))


@every_promise
def test_every_promise_holds_on_any_node(promise, monkeypatch):
    hold_to(promise, "ssc1u", draw, monkeypatch)


@inexact
@pytest.mark.parametrize("after_s", [0, 0.012, 0.3])
@pytest.mark.parametrize("ending", ["stop", "limit"])
def test_steps_remaining_is_enough_for_a_move_that_ends_early(taken_at_rest, ending, after_s):
    rig = Rig("ssc1u", nodes="1", taken_at_rest=taken_at_rest)
    for _ in range(2):
        future = rig.begin("1", 5000)
        rig.run_for(after_s)
        rig.worker.stop() if ending == "stop" else rig.press_limit("1", 1)
        assert rig.wait(future)["1"].outcome is (Outcome.STOPPED if ending == "stop" else Outcome.LIMIT)
        rig.press_limit("1", 1, False)
        rig.run_for(0.6)
        assert_known(rig)


@inexact
def test_a_stray_start_still_shows(taken_at_rest):
    rig = Rig("ssc1u", nodes="1", taken_at_rest=taken_at_rest)
    rig.move("1", 40)
    rig.run_for(1)
    rig.simulator.put(b"\x09\x01")
    rig.run_for(1)
    assert (rig.shaft("1").position_steps, rig.quality("1")) == (41, Quality.UNKNOWN)


def run_and_stop(rig):
    rig.begin("1", 1, endless=True)
    rig.run_for(0.3)
    rig.stop()


def test_a_run_that_reads_zero_at_rest_is_unknown_and_names_the_setting():
    rig = Rig("ssc1u", nodes="1", taken_at_rest="zero")
    run_and_stop(rig)
    assert (rig.quality("1"), "steps_taken_is_exact" in rig.state("1").note) == (Quality.UNKNOWN, True)
    assert rig.state("1").suggested == (("steps_taken_is_exact", False),)


@inexact
def test_the_check_finds_inexact_steps_taken_and_runs_are_then_counted(taken_at_rest):
    rig = Rig("ssc1u", nodes="1", taken_at_rest=taken_at_rest)
    (check,) = (check for check in rig.kind.checks if check.title == "Step counts")

    def answer():
        for steps in check.moves_steps:
            rig.move("1", steps, check.speed_steps_s)
        return check.answers[rig.call(lambda driver: check.probe(driver, "1"))]

    rig.configure(**answer().correct(rig.settings, rig.axis_settings["1"]))
    rig.new_worker()
    rig.wait(rig.worker.connected)
    run_and_stop(rig)
    assert_known(rig)
    assert answer() is check.answers[0]


@inexact
@pytest.mark.parametrize("steps", [1, 270_000])
def test_a_stop_soon_after_a_join_keeps_the_position(taken_at_rest, steps):
    rig = Rig("ssc1u", nodes="1", taken_at_rest=taken_at_rest, steps_taken_is_exact=False, travel=FAR)
    rig.begin("1", steps, 2550, endless=steps == 1)
    rig.run_for(0.2)
    shaft = rig.shaft("1")
    skip_to(rig, "1", shaft.profile.steps - 1200)
    join_s = shaft.ends_at_s
    rig.clock.call_later(join_s + 0.001 - rig.clock.now_s(), rig.worker.stop)
    rig.run_for(0.7)
    assert (shaft.moving, shaft.started_at_s) == (False, pytest.approx(join_s))
    assert_known(rig)


def test_a_counted_run_never_runs_out_of_parts():
    rig = Rig("ssc1u", nodes="1", steps_taken_is_exact=False, travel=FAR)
    hurry_shafts(rig, 150)
    future = rig.begin("1", 1, 2550, endless=True)
    rig.run_until(lambda: future.done() or rig.shaft("1").position_steps > 1_000_000, within_s=10)
    assert (future.done(), rig.snapshot.fault) == (False, None)


def test_a_count_that_runs_on_over_a_join_names_the_setting_that_mends_it():
    def long_move(**values):
        rig = Rig("ssc1u", nodes="1", taken_restarts_at_join=False, travel=FAR, **values)
        hurry_shafts(rig, 100)
        return rig, outcome_of(rig, rig.begin("1", 400_000, 2550), "1")

    rig, outcome = long_move()
    assert (outcome, "(join_parts)" in rig.snapshot.fault.hint) == (Outcome.FAULT, True)
    rig, outcome = long_move(join_parts=False)
    assert (outcome, rig.shaft("1").position_steps) == (Outcome.ARRIVED, 400_000)


@pytest.mark.parametrize("restarts", [True, False])
@pytest.mark.parametrize("taken_at_rest", ["exact", "zero"])
def test_the_guided_check_tries_a_join_in_a_short_move(restarts, taken_at_rest):
    shop = Shop("ssc1u", taken_restarts_at_join=restarts, taken_at_rest=taken_at_rest)
    technician = Technician(shop, only=["Joined parts"])
    technician.check()
    assert (shop.device.config.settings.join_parts, shop.device.snapshot.fault) == (restarts, None)
    assert len(technician.troubles) == (0 if restarts else 1)
    assert 0 <= shop.shaft().position_steps <= (0 if restarts else 250)


def test_a_halt_ends_the_trial_of_a_join():
    def halt_in_the_trial(prompt):
        if CheckChoice.MOVE in prompt.choices and prompt.check.title == "Joined parts":
            shop.device.clock.call_later(5.6, lambda: shop.machine.stop_all(hard=True))

    shop = Shop("ssc1u")
    technician = Technician(shop, only=["Joined parts"], decide=halt_in_the_trial)
    technician.check()
    assert (len(technician.troubles), shop.device.config.settings.join_parts) == (1, True)
    assert 500 < shop.shaft().odometer_steps < 650
    assert shop.axis.state.position_steps == shop.shaft().position_steps


@pytest.mark.parametrize("firmware", ["1.8", "1.1"])
def test_a_count_that_never_reads_back_names_its_setting_and_not_the_cable(firmware):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, shows_new_count=False)
    with pytest.raises(DeviceError, match=r"count of 0 after being sent 900.*\(check_count\)") as refusal:
        rig.move("1", 900)
    assert (isinstance(refusal.value, ReplyError), "cable" in str(refusal.value)) == (False, False)
    assert rig.shaft("1").odometer_steps == 0
    take_suggestion(rig)
    rig.begin("1", 900)
    rig.run_for(0.3)
    rig.stop()
    rig.press_limit("1", 1)
    assert rig.move("1", 2000).outcome is Outcome.LIMIT  # with the last move's remainder still showing
    assert rig.move("1", -50).outcome is Outcome.ARRIVED
    rig.run_for(1)
    assert_known(rig)


def test_a_count_that_reads_back_differently_each_time_blames_the_cable():
    rig = Rig("ssc1u", nodes="1")
    tap = Slip()

    def damage(byte):
        tap(byte)
        frame = b"\x06\x01\x00\x64"
        return bytes([byte + tap.passed.count(frame) if tap.passed.endswith(frame) else byte])

    rig.simulator.damage_inbound = damage
    with pytest.raises(ReplyError, match="Check the cable"):
        rig.move("1", 100)
    assert (rig.state("1").suggested, rig.shaft("1").odometer_steps) == ((), 0)


def test_spare_bits_mean_nothing():
    rig = Rig("ssc1u", nodes="1", sets_spare_bits=True)
    rig.operate("Node 1", "Ground input 2")
    assert rig.move("1", 700).outcome is Outcome.ARRIVED
    assert [rig.state("1").point(key).on for key in ("I1", "I2")] == [True, False]
    assert rig.channel.errors == 0


@pytest.mark.parametrize("firmware", ["1.8", "1.1"])
@pytest.mark.parametrize("change", [{"step_mode": "full"}, {"limits_active_low": False}])
def test_a_mode_that_an_initialised_node_may_ignore_is_said_until_a_reset(firmware, change):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, connect=False, reset_s=0.9, **change)
    rig.simulator.put(b"\x02\xa1")
    rig.wait(rig.worker.connected)
    rig.move("1", 5)
    titles = [fields(rig.kind.axis_settings)[name].title for name in change]
    assert all(words in rig.state("1").warning for words in (*titles, "stepdeck action reset"))
    act(rig, "reset")
    assert (rig.state("1").warning, rig.simulator.nodes[1].initialised, rig.snapshot.fault) == (
        "",
        False,
        None,
    )


def test_a_node_initialised_from_here_needs_no_warning():
    rig = Rig("ssc1u", nodes="1", step_mode="full")
    assert rig.move("1", 5).warning == ""


@pytest.mark.parametrize("firmware", ["1.8", "1.1"])
def test_a_reset_that_is_lost_is_said(firmware):
    rig = Rig("ssc1u", nodes="1", firmware=firmware)
    rig.move("1", 5)
    rig.configure("1", step_mode="full")
    rig.simulator.damage_inbound = Slip(0, lambda _byte: b"")
    with raises(Refusal.NOT_RESET, DeviceError):
        act(rig, "reset")
    rig.run_for(1)
    assert "Step mode" in rig.state("1").warning


def test_ramp_settings_that_old_firmware_lacks_are_named():
    rig = Rig("ssc1u", nodes="1", firmware="1.1", ramp_stretch=4, ramp_rate=9)
    assert rig.state("1").warning.endswith("no effect: ramp_stretch.")


def test_a_first_move_that_fails_on_the_limit_logic_suggests_the_other():
    rig = Rig("ssc1u", nodes="1", limits_active_low=False)
    state = rig.move("1", 100)
    assert (state.outcome, "(limits_active_low)" in state.note) == (Outcome.LIMIT, True)
    rig.configure("1", **dict(rig.state("1").suggested))
    act(rig, "reset")
    assert rig.move("1", 100).outcome is Outcome.ARRIVED


def record_commands(rig):
    """By node, every command that it has made of the bytes that it kept."""
    commands, simulator = {address: [] for address in rig.simulator.nodes}, rig.simulator

    def noting(obey):
        def note(frame, addresses):
            for address in addresses:
                commands[address].append(frame)
            obey(frame, addresses)

        return note

    simulator._to_nodes, simulator._to_point = noting(simulator._to_nodes), noting(simulator._to_point)
    return commands


@pytest.mark.parametrize(
    ("buffer_bytes", "replies"), [(0, "000000 21"), (2, "000000 21"), (3, "000000 01 01")]
)
def test_a_node_loses_what_its_buffer_cannot_hold_and_says_so(buffer_bytes, replies):
    rig = Rig("ssc1u", connect=False, buffer_bytes=buffer_bytes)
    for request in ("0C 01 00 0B 01 00", "0B 01"):
        rig.simulator.put(bytes.fromhex(request))
        rig.clock.sleep(0.1)
    assert rig.simulator.take(9) == bytes.fromhex(replies)


@pytest.mark.parametrize("timer_s", [0, 0.016])
@pytest.mark.parametrize("firmware", ["1.8", "1.1"])
@pytest.mark.parametrize("buffer_bytes", [0, 1, 2])
def test_nodes_that_overrun_are_asked_one_question_at_a_time(buffer_bytes, firmware, timer_s):
    rig = Rig("ssc1u", connect=False, buffer_bytes=buffer_bytes, firmware=firmware, nodes="1,4-6,8,9")
    rig.simulator.latency_timer_s = timer_s
    commands = record_commands(rig)
    rig.wait(rig.worker.connected)
    assert {frame[0] for frames in commands.values() for frame in frames} <= {0x01, 0x0B, 0x0C, 0x10}
    assert all(frame[1] & 0x80 for frames in commands.values() for frame in frames if frame[0] == 0x01)
    for frames in commands.values():
        frames.clear()
    for axis in rig.snapshot.axes:
        assert rig.move(axis, -300).outcome is Outcome.ARRIVED
    rig.submit(Move("1", 90_000, 2000), Move("9", 90_000, 1000))
    rig.run_for(2)
    rig.call(lambda driver: driver.set_output(17, True))
    assert rig.stop() == []
    assert rig.call(lambda driver: driver.raw(bytes.fromhex("0C 04 01 84")))[3:] == b"\x84"
    rig.run_for(2)
    assert [rig.state(axis).position_steps for axis in rig.snapshot.axes] == [
        rig.shaft(axis).position_steps for axis in rig.snapshot.axes
    ]
    assert rig.shaft("1").position_steps > rig.shaft("9").position_steps > 0
    assert (rig.simulator.nodes[5].outputs[1], rig.snapshot.fault, rig.channel.errors) == (True, None, 0)
    assert all(frames == commands[1] for frames in commands.values()), "a node has lost a byte"


@pytest.mark.parametrize("buffer_bytes", [0, 2])
def test_a_stop_at_any_moment_reaches_a_node_that_overruns(buffer_bytes):
    for after_ms in range(0, 320, 7):
        rig = Rig("ssc1u", buffer_bytes=buffer_bytes, nodes="1,9")
        future = rig.submit(Move("9", 90_000, 2000))
        rig.clock.call_later(after_ms / 1000, rig.worker.stop)
        rig.run_until(future.done, 1)
        rig.run_for(0.5)
        assert (rig.shaft("9").moving, rig.shaft("1").odometer_steps, rig.snapshot.fault) == (False, 0, None)
        assert rig.state("9").position_steps == rig.shaft("9").position_steps


@pytest.mark.parametrize("buffer_bytes", [3, 255])
def test_nodes_with_a_buffer_keep_overlapping_until_they_report_overruns(buffer_bytes):
    rig = Rig("ssc1u", buffer_bytes=buffer_bytes)
    rig.move("2", 500)
    assert (rig.driver.conversation.overlaps, rig.channel.errors) == (True, 0)
    for _ in range(2):
        rig.simulator.nodes[2].line_errors = 0x20
        rig.run_for(1)
    assert not rig.driver.conversation.overlaps


def test_an_adapter_that_echoes_is_named():
    rig = Rig("ssc1u", connect=False)
    receive = rig.simulator.receive
    rig.simulator.receive = lambda byte: (rig.simulator.transmit(bytes([byte])), receive(byte))
    with raises(Refusal.ECHO, DeviceError):
        rig.wait(rig.worker.connected)
