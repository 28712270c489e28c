"""Every feature, through the worker, on a sound line."""

from itertools import pairwise

import pytest

from stepdeck.base.errors import DeviceError, InputError, NoReplyError, ReplyError
from stepdeck.devices.driver import Move
from stepdeck.devices.ssc1u.describe import NEWER_TEXT, OLDER_TEXT, SENSE_TEXT
from stepdeck.devices.ssc1u.kind import KIND
from stepdeck.devices.state import Fault, Outcome, Quality, Refusal
from tests.devices.ssc1u.bench import hurry_shafts, in_order, sent_by, skip_to
from tests.support.codes import raises
from tests.support.rig import Rig

FAR = "-9000000:9000000"
both_firmwares = pytest.mark.parametrize("firmware", ["1.8", "1.1"])


def act(rig, key, axis="1"):
    return rig.call(lambda driver: driver.act(key, axis, 0))


def raw(rig, text):
    return rig.call(lambda driver: driver.raw(bytes.fromhex(text)))


def lamp(rig, axis, key):
    point = rig.state(axis).point(key)
    return point.on, point.latched


def assert_exact(rig, state, steps, axis="1"):
    assert (state.outcome, state.position_steps, state.lost) == (Outcome.ARRIVED, steps, False)
    assert (rig.shaft(axis).position_steps, rig.snapshot.fault) == (steps, None)


def test_finding_nodes_changes_nothing_and_finds_latecomers():
    rig = Rig("ssc1u", nodes="2,9,16", connect=False)
    rig.simulator.unpowered.add(9)
    rig.wait(rig.worker.connected)
    assert list(rig.snapshot.axes) == ["2", "16"]
    assert lamp(rig, "2", "L+")[0] is lamp(rig, "2", "O1")[0] is None
    rig.simulator.unpowered.clear()
    assert "3 nodes" in act(rig, "find", "")
    assert list(rig.snapshot.axes) == ["2", "9", "16"]
    assert not any(node.initialised for node in rig.simulator.nodes.values())


def test_the_roll_call_repeats_only_silent_addresses_and_ends_with_an_answer():
    rig = Rig("ssc1u", connect=False)
    began_s = rig.clock.now_s()
    sent = sent_by(rig, lambda: rig.wait(rig.worker.connected))
    calls = " ".join(f"01 {0x80 + node:02X} 00" for node in [*range(1, 17), *range(5, 17), 1])
    assert sent.startswith(f"00 00 00 {calls} 0C 01 00 0B 01 00 00 00 0B 01")
    times_s = [began_s, *(at_s for at_s, _ in rig.simulator.heard)]
    assert max(later - earlier for earlier, later in pairwise(times_s)) < 0.01


@pytest.mark.parametrize("delay_s", [0, 0.016, 0.04, 0.13])
@pytest.mark.parametrize("nodes", ["1", "16", "1,16", "15,16"])
def test_the_roll_call_waits_for_a_slow_line(nodes, delay_s):
    rig = Rig("ssc1u", nodes=nodes, connect=False)
    rig.simulator.delay_s = delay_s
    rig.wait(rig.worker.connected)
    assert (",".join(rig.snapshot.axes), rig.channel.errors) == (nodes, 0)
    assert rig.heard_since(0).count(b"\x01\x88") == 2  # no search one by one


def test_an_empty_line_is_named():
    rig = Rig("ssc1u", connect=False)
    rig.simulator.mute = True
    with pytest.raises(NoReplyError, match="No SSC1U node answers"):
        rig.wait(rig.worker.connected)


@pytest.mark.parametrize("replies_twice", [False, True])
def test_two_nodes_on_one_address_are_named(replies_twice):
    rig = Rig("ssc1u", connect=False)
    if replies_twice:
        rig.simulator.damage_outbound = lambda byte: bytes([byte] * (1 + (byte == 0x83)))
    else:
        rig.simulator.doubled.add(3)
    with pytest.raises(ReplyError, match=r"address 3 .* Two nodes on one address"):
        rig.wait(rig.worker.connected)


def test_a_move_in_bytes():
    rig = Rig(
        "ssc1u",
        step_mode="full",
        auto_drive=True,
        ramp_rate=7,
        ramp_offset=40,
        ramp_stretch=4,
        decelerate=False,
    )
    sent = sent_by(rig, lambda: rig.move("2", -300, 500))
    in_order(sent, "02 C2", "0E 82", "03 41", "06 02 01 2C", "07 82", "04 02 FA", "05 02 05", "0D 02 07")
    in_order(sent, "0D 42 28", "0D 82 02", "0D 22 01", "0C 02", "0B 82", "09 02", "0C 22")


def test_a_stray_start_after_a_move_makes_one_step_and_is_named():
    rig = Rig("ssc1u")
    rig.move("1", 40)
    rig.run_for(1)
    rig.simulator.put(b"\x09\x01")
    rig.run_for(1)
    assert (rig.shaft("1").position_steps, rig.quality("1")) == (41, Quality.UNKNOWN)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.UNASKED_MOVE, "Node 1")


def test_disabling_releases_the_windings_until_the_next_move():
    rig = Rig("ssc1u")
    rig.move("1", 5)
    rig.call(lambda driver: driver.set_enabled("1", False))
    assert rig.simulator.nodes[1].auto_drive
    rig.move("1", 5)
    assert not rig.simulator.nodes[1].auto_drive
    rig.configure("1", auto_drive=True)
    rig.run_for(0.5)
    assert rig.simulator.nodes[1].auto_drive


@both_firmwares
@pytest.mark.parametrize("inherited", [False, True])
@pytest.mark.parametrize(
    ("change", "frame"), [({"step_mode": "wave"}, "02 81"), ({"limits_active_low": False}, "02 21")]
)
def test_a_new_mode_waits_for_a_reset_and_says_so(firmware, inherited, change, frame):
    rig = Rig("ssc1u", firmware=firmware)
    rig.move("1", 10)
    if inherited:
        rig.new_worker()
        rig.wait(rig.worker.connected)
        rig.move("1", 10)
        assert "taken to be" in dict(rig.state("1").details)["Step mode"]
    rig.configure("1", **change)
    rig.move("1", 10)
    assert "after a reset" in rig.state("1").warning
    assert rig.state("1").microsteps == 2
    in_order(sent_by(rig, lambda: act(rig, "reset")), "01 01")
    state = rig.state("1")
    assert (state.warning, state.lost, state.enabled) == ("", True, False)
    assert state.microsteps == (1 if "step_mode" in change else 2)
    in_order(sent_by(rig, lambda: rig.move("1", 10)), frame)
    assert not rig.snapshot.fault


@both_firmwares
@pytest.mark.parametrize("steps", [262_143, -262_144, 700_001])
def test_long_moves_are_exact_and_chained_where_the_firmware_can(firmware, steps):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, travel=FAR)
    shaft, parts = rig.shaft("1"), []

    def note_part(profile, direction, now_s, start=shaft.start):
        parts.append((now_s, profile))
        start(profile, direction, now_s)

    shaft.start = note_part
    future = rig.begin("1", steps, 2550)
    while not future.done():
        rig.run_for(0.2)
        if shaft.moving and shaft.profile.steps - shaft.taken_steps > 3000:
            skip_to(rig, "1", shaft.profile.steps - 1500)
    assert_exact(rig, future.result()["1"], steps)
    for (began_s, one), (next_s, other) in pairwise(parts):
        speeds = (one.speed_at(one.duration_s - 1e-5), other.speed_at(0))
        if firmware == "1.8":
            assert (next_s - began_s, *speeds) == pytest.approx((one.duration_s, 2550, 2550))
        else:
            assert max(speeds) < 100
    assert max(parts[0][1].speed_at(0), parts[-1][1].speed_at(parts[-1][1].duration_s - 1e-5)) < 300


@both_firmwares
@pytest.mark.parametrize("factor", [0.8, 3, 100, 2000, 1e9])
def test_a_node_faster_or_slower_than_its_profile(firmware, factor):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, travel=FAR)
    hurry_shafts(rig, factor)
    position = 0
    for steps, speed in [(12, 30), (1, 1000), (-900, 1000), (30, 2550)] + [(600_000, 2550)] * (factor >= 100):
        position += steps
        assert_exact(rig, rig.move("1", steps, speed), position)


def test_a_fast_node_is_followed_and_chained():
    rig = Rig("ssc1u", nodes="1", travel=FAR)
    hurry_shafts(rig, 100)
    future = rig.begin("1", 400_000, 2550)
    in_order(sent_by(rig, lambda: rig.run_for(0.3)), "0D 21 02")
    assert rig.state("1").position_steps == pytest.approx(rig.shaft("1").position_steps, rel=0.1)
    in_order(sent_by(rig, lambda: rig.wait(future)), "0B 81", "06 81 F0 00", "09 81")


def test_a_node_that_waits_a_step_time_before_it_runs():
    rig = Rig("ssc1u", auto_drive=True)
    node = rig.simulator.nodes[1]
    node.go = lambda command, _now_s, go=node.go: rig.clock.call_later(
        0.1, lambda: rig.simulator.operate(lambda: go(command, rig.clock.now_s()))
    )
    assert_exact(rig, rig.move("1", 3, 10), 3)


def test_a_slow_step_is_not_overdue_for_its_auto_drive_wait():
    rig = Rig("ssc1u", nodes="1", auto_drive=True)
    assert_exact(rig, rig.move("1", 1, 0.1), 1)


@pytest.mark.parametrize("wraps", [True, False])
def test_a_run_is_counted_past_18_bits(wraps):
    rig = Rig("ssc1u", nodes="1", travel=FAR, taken_wraps=wraps)
    rig.begin("1", -1, 2550, endless=True)
    for taken in range(130_900, 800_000, 131_072):
        skip_to(rig, "1", taken)
        rig.run_for(0.15)
    rig.stop()
    rig.run_for(1)
    assert rig.state("1").position_steps == rig.shaft("1").position_steps < -786_432
    assert rig.quality("1") is Quality.MEASURED


def test_a_run_unread_for_a_whole_wrap_loses_the_position():
    rig = Rig("ssc1u", nodes="1", travel=FAR)
    rig.begin("1", 1, 2550, endless=True)
    rig.clock.sleep(110)
    rig.stop()
    assert rig.quality("1") is Quality.UNKNOWN


@pytest.mark.parametrize("stop_after_s", [0.3, 0.9, 1.0, 1.1, 1.2, 3])
def test_auto_run_follows_a_counted_move(stop_after_s):
    rig = Rig("ssc1u", nodes="1")
    with raises(Refusal.NOT_UNDER_WAY, DeviceError):
        act(rig, "run_on")
    future = rig.begin("1", 1000)
    act(rig, "run_on")
    sent = sent_by(rig, lambda: rig.run_for(stop_after_s))
    assert ("08 81" in sent) == (stop_after_s > 0.5)
    assert rig.shaft("1").moving
    rig.stop()
    rig.run_for(1)
    assert (future.result()["1"].outcome, rig.quality("1")) == (Outcome.STOPPED, Quality.MEASURED)
    assert rig.state("1").position_steps == rig.shaft("1").position_steps


def test_a_group_starts_and_stops_on_one_byte_and_leaves_the_others():
    rig = Rig("ssc1u")
    rig.begin("4", 1, endless=True)
    rig.submit(Move("1", 5000, 1000), Move("3", -5000, 1000))
    in_order(sent_by(rig, lambda: rig.run_for(1)), "03 81", "03 83", "09 03", "03 41")
    in_order(sent_by(rig, lambda: rig.stop(["1", "3"])), "03 81", "03 83", "0A 01", "03 41")
    assert (
        rig.shaft("1").position_steps == -rig.shaft("3").position_steps == rig.state("1").position_steps > 0
    )
    assert (rig.shaft("2").odometer_steps, rig.shaft("4").moving) == (0, True)
    assert sent_by(rig, rig.stop).replace("00 ", "").startswith("03 C1 0A 01 03 41")
    assert not any(node.is_global or node.running for node in rig.simulator.nodes.values())
    with raises(Refusal.MIXED_START, InputError):
        rig.wait(rig.submit(Move("1", 5, 100), Move("2", 1, 100, endless=True)))


def test_a_stop_that_names_every_node_groups_them_with_one_command():
    rig = Rig("ssc1u", nodes="3-10")
    axes = [str(node) for node in range(3, 11)]
    rig.submit(*(Move(axis, 5000, 1000) for axis in axes))
    rig.run_for(2)
    assert all(rig.shaft(axis).moving for axis in axes)
    assert sent_by(rig, lambda: rig.stop(axes)).replace("00 ", "").startswith("03 C1 0A 01 03 41")
    assert not any(rig.shaft(axis).moving for axis in axes)


def test_a_global_flag_found_set_is_cleared_before_a_move():
    rig = Rig("ssc1u", connect=False)
    rig.simulator.put(bytes.fromhex("02 A2 03 82"))
    rig.wait(rig.worker.connected)
    assert "global" in dict(rig.state("2").details)["Status word 1"]
    assert_exact(rig, rig.move("1", 50), 50)
    assert rig.shaft("2").odometer_steps == 0


def test_inputs_latch_a_pulse_between_reads_but_not_a_steady_level():
    rig = Rig("ssc1u", nodes="16")
    rig.operate("Node 16", "Ground input 4")
    rig.run_for(1.2)
    assert (lamp(rig, "16", "I4"), lamp(rig, "16", "I3")) == ((False, False), (True, False))
    rig.operate("Node 16", "Ground input 4", False)
    rig.operate("Node 16", "Ground input 4")
    rig.run_for(1.2)
    assert lamp(rig, "16", "I4") == (False, True)
    rig.call(lambda driver: driver.clear_latches())
    rig.run_for(0.6)
    assert lamp(rig, "16", "I4") == (False, False)


def test_stop_on_sense_is_armed_before_the_next_move_and_rearmed_by_hand():
    rig = Rig("ssc1u")
    rig.move("2", 5)
    rig.configure("2", invert_3=True, sense_3=True)
    sent = sent_by(rig, lambda: rig.begin("2", 5000))
    in_order(sent, "12 87", "13 87", "09 02")
    assert "13 05" not in sent  # the other inputs may be another program's
    rig.run_for(0.3)
    rig.operate("Node 2", "Ground input 3")
    rig.run_for(0.6)
    state = rig.state("2")
    assert (state.outcome, state.position_steps) == (Outcome.LIMIT, rig.shaft("2").position_steps)
    assert (lamp(rig, "2", "I3"), lamp(rig, "2", "Sns")[0]) == ((True, True), True)
    act(rig, "rearm", "2")
    with raises(Refusal.BLOCKED, DeviceError, reason=SENSE_TEXT):
        rig.move("2", -5)
    rig.operate("Node 2", "Ground input 3", False)
    act(rig, "rearm", "2")
    assert rig.move("2", -5).outcome is Outcome.ARRIVED
    assert rig.simulator.nodes[2].sense == {1: False, 2: False, 3: True, 4: False}


def test_outputs_show_as_commanded():
    rig = Rig("ssc1u", nodes="1,16")
    in_order(sent_by(rig, lambda: rig.call(lambda driver: driver.set_output(64, True))), "11 C0")
    assert (lamp(rig, "16", "O4")[0], lamp(rig, "16", "O3")[0]) == (True, None)
    assert rig.simulator.nodes[16].outputs[4]
    with pytest.raises(DeviceError, match="node 2, which is not on the line"):
        rig.call(lambda driver: driver.set_output(5, True))


def test_line_errors_are_counted():
    rig = Rig("ssc1u")
    rig.simulator.nodes[2].line_errors = 0x40
    rig.run_for(1)
    assert dict(rig.state("2").details)["Overrun and framing errors"] == "1"


def test_old_firmware_is_sent_only_its_own_commands_and_estimates_a_run():
    rig = Rig("ssc1u", firmware="1.1", nodes="1")
    sent = sent_by(rig, lambda: rig.move("1", 1500))
    assert not any(frame in sent for frame in ("0B 81", "0C 21", "0D 21", "0D 41", "0D 81"))
    rig.begin("1", 1, endless=True)
    rig.run_for(1)
    assert rig.quality("1") is Quality.ESTIMATED
    assert rig.state("1").position_steps == pytest.approx(rig.shaft("1").position_steps, abs=20)
    with raises(Refusal.UNABLE, DeviceError):
        act(rig, "run_on")
    rig.stop()
    assert rig.quality("1") is Quality.UNKNOWN


def with_firmware(setting, actual, **values):
    rig = Rig("ssc1u", firmware=setting, connect=False, **values)
    for node in rig.simulator.nodes.values():
        node.is_old = actual == "1.1"
    return rig


@pytest.mark.parametrize("answers_word_2", [True, False])
def test_old_nodes_under_the_new_setting_are_named_and_not_moved(answers_word_2):
    rig = with_firmware("1.8", "1.1", nodes="1", ignores_new_requests=not answers_word_2)
    rig.wait(rig.worker.connected)
    with raises(Refusal.BLOCKED, DeviceError, reason=OLDER_TEXT):
        rig.move("1", 5)
    assert rig.state("1").suggested == (("firmware", "1.1"),)
    rig.run_for(3)
    assert (rig.stop(), rig.snapshot.fault, rig.shaft("1").odometer_steps) == ([], None, 0)


@pytest.mark.parametrize("actual", ["1.8", "1.1"])
def test_new_nodes_under_the_old_setting_work_and_are_named(actual):
    rig = with_firmware("1.1", actual)
    rig.wait(rig.worker.connected)
    rig.run_for(2)
    assert (rig.state("1").warning == NEWER_TEXT) == (actual == "1.8")
    assert_exact(rig, rig.move("1", -200), -200)


def test_raw_commands_are_no_fault_and_cost_only_what_they_may_have_changed():
    rig = Rig("ssc1u", invert_1=True, sense_1=True)
    rig.move("1", 10)
    rig.call(lambda driver: driver.set_output(1, True))
    assert raw(rig, "01 83 0C 21") == bytes.fromhex("83 00 00 0A")
    assert lamp(rig, "1", "O1")[0]
    raw(rig, "13 01 09 01")
    rig.run_for(1)
    assert (rig.shaft("1").position_steps, lamp(rig, "1", "O1")[0]) == (20, None)
    assert (rig.quality("1"), rig.quality("2")) == (Quality.UNKNOWN, Quality.MEASURED)
    raw(rig, "08 01")
    rig.run_for(0.5)
    assert rig.state("1").moving
    assert rig.stop() == []
    raw(rig, "06 01")
    assert rig.move("1", 5).outcome is Outcome.ARRIVED
    assert rig.simulator.nodes[1].sense[1]
    assert raw(rig, "01 01") == b"\x01"
    rig.run_for(1)
    assert (rig.state("1").enabled, rig.snapshot.fault) == (False, None)


def run_check(rig, title):
    (check,) = (check for check in KIND.checks if check.title == title)
    rig.wait(rig.worker.connected)
    answer = check.answers[rig.call(lambda driver: check.probe(driver, "1"))]
    return answer.correct(rig.settings, rig.axis_settings["1"]) if answer.correct else answer.label


@both_firmwares
@pytest.mark.parametrize("actual", ["1.8", "1.1"])
def test_the_firmware_check(firmware, actual):
    expected = "As set" if firmware == actual else {"firmware": actual}
    assert run_check(with_firmware(firmware, actual), "Firmware") == expected


def test_the_limit_and_recovery_checks():
    assert run_check(Rig("ssc1u"), "Limit logic") == "They are not both tripped"
    assert run_check(Rig("ssc1u", limits_active_low=False), "Limit logic") == {"limits_active_low": True}
    rig = Rig("ssc1u")
    assert run_check(rig, "Recovery from a lost byte") == "Recovered"
    rig.simulator.damage_inbound = lambda byte: bytes([0 if byte == 20 else byte])
    assert run_check(rig, "Recovery from a lost byte") == "Recovered in part"
    rig.simulator.damage_inbound = lambda byte: bytes([byte]) if byte else b""
    assert run_check(rig, "Recovery from a lost byte") == "Did not recover"
