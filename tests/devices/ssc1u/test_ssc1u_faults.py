"""Damaged bytes, silent and restarting nodes, and trouble at the join of a split move."""

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.driver import Move
from stepdeck.devices.ssc1u.describe import SILENT_TEXT, UNCOUNTED_TEXT
from stepdeck.devices.state import Fault, Link, Outcome, Quality, Refusal
from tests.devices.ssc1u.bench import (
    THOROUGH,
    Slip,
    assert_truthful,
    doubled,
    flipped,
    lost,
    outcome_of,
    sent_by,
    settle,
    skip_to,
    watch_paces,
)
from tests.support.codes import raises
from tests.support.rig import Rig

both_firmwares = pytest.mark.parametrize("firmware", ["1.8", "1.1"])
BITS = range(8) if THOROUGH else (1, 6)
DAMAGES = {"lost": lost, "doubled": doubled} | {f"bit {bit}": flipped(1 << bit) for bit in BITS}
FIRST_PART, LONG_MOVE = 107_488, 300_000


def indexes(count, damage, every):
    """Each kind of damage starts at another byte, so that together they reach more."""
    return range(count) if THOROUGH else range(list(DAMAGES).index(damage) % every, count, every)


def stopped_move(firmware, way, slip):
    rig = Rig("ssc1u", firmware=firmware, nodes="1,3", ramp_rate=30)
    for axis in rig.snapshot.axes:
        rig.call(lambda driver, axis=axis: driver.set_enabled(axis, True))
    rig.paces = watch_paces(rig)
    setattr(rig.simulator, way, slip)
    future = rig.begin("3", -0x0901, 2550)
    rig.run_for(0.05)
    rig.wait(rig.worker.stop())
    outcome = outcome_of(rig, future, "3")
    setattr(rig.simulator, way, None)
    return rig, outcome


@both_firmwares
@pytest.mark.parametrize("way", ["damage_inbound", "damage_outbound"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_one_damaged_byte_in_set_up_polling_or_stop(firmware, way, damage):
    stopped_move(firmware, way, clean := Slip())
    last_direction = clean.passed.rfind(b"\x07\x83") + 1
    for index in indexes(len(clean.passed), damage, 20):
        if (firmware, way, damage, index) == ("1.1", "damage_inbound", "bit 7", last_direction):
            continue  # 1.1 cannot report its direction
        print("byte", index, clean.passed[max(index - 4, 0) : index + 4].hex(" "))
        rig, outcome = stopped_move(firmware, way, Slip(index, DAMAGES[damage]))
        settle(rig, 0.35)
        assert outcome is not Outcome.ARRIVED
        assert_truthful(rig, "3", outcome, None)
        if way == "damage_outbound":
            assert (outcome, rig.quality("3"), rig.snapshot.fault) == (
                Outcome.STOPPED,
                Quality.MEASURED,
                None,
            )
        if damage in ("lost", "doubled"):
            assert rig.shaft("1").odometer_steps == 0
        if damage == "lost" or way == "damage_outbound":
            first, sixth = (460, 1960) if firmware == "1.8" else (300, 1800)  # 10 × (offset + 30 × step)
            assert set(rig.paces["3"]) <= {(first, sixth, 2550, first)}


def whole_move(way, slip):
    rig = Rig("ssc1u", nodes="1-3", ramp_rate=255)
    rig.paces = watch_paces(rig)
    setattr(rig.simulator, way, slip)
    outcome = outcome_of(rig, rig.submit(Move("1", -60, 1000), Move("2", 30, 1000)), "1")
    setattr(rig.simulator, way, None)
    return rig, outcome


@pytest.mark.parametrize("way", ["damage_inbound", "damage_outbound"])
@pytest.mark.parametrize("damage", ["lost", "doubled", "bit 6"])
def test_one_damaged_byte_in_a_first_group_move(way, damage):
    whole_move(way, clean := Slip())
    for index in indexes(len(clean.passed), damage, 47):
        print("byte", index, clean.passed[max(index - 4, 0) : index + 4].hex(" "))
        rig, outcome = whole_move(way, Slip(index, DAMAGES[damage]))
        settle(rig)
        went_wrong = assert_truthful(rig, "1", outcome, -60, asked="2")
        assert not (went_wrong and way == "damage_outbound")
        if damage == "lost":
            assert {*rig.paces["1"], *rig.paces["2"]} <= {(1000, 1000, 1000, 1000)}


@pytest.mark.parametrize("damage", [lost, doubled])
def test_one_slip_in_the_roll_call_hides_no_node(damage):
    # A doubled 01 cannot be guarded against: it is the reset of node 1.
    places = [("damage_inbound", index) for index in (4, 5, 7, 8, 88, *[3, 6, 87] * (damage is lost))]
    places += [("damage_outbound", index) for index in range(5)]
    for way, index in places:
        rig = Rig("ssc1u", connect=False)
        rig.simulator.put(b"\x02\xa1")
        setattr(rig.simulator, way, Slip(index, damage))
        rig.wait(rig.worker.connected)
        assert list(rig.snapshot.axes) == ["1", "2", "3", "4"]
        assert rig.simulator.nodes[1].initialised


def test_a_doubled_poll_byte_starts_no_other_node():
    rig = Rig("ssc1u", nodes="8,11,16")
    for axis in rig.snapshot.axes:
        rig.move(axis, 1)
    rig.run_for(1)
    rig.simulator.damage_inbound = Slip(0, doubled)  # 0B 0B 08, and then 0B would run node 11
    rig.call(lambda driver: [driver.conversation.word1(8), driver.conversation.word1(8)])
    rig.run_for(1)
    assert [rig.shaft(axis).odometer_steps for axis in rig.snapshot.axes] == [1, 1, 1]


def test_a_lost_byte_that_runs_another_node_is_stopped_and_named():
    rig = Rig("ssc1u", nodes="4,8")
    rig.move("4", 1)
    rig.run_for(1)
    tap = Slip()
    rig.simulator.damage_inbound = lambda byte: (
        b"" if tap(byte) == b"\x0d" and tap.passed.count(0x0D) == 1 else bytes([byte])
    )  # of 0D 08 04
    rig.begin("8", 5000)
    rig.run_for(0.1)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.UNASKED_START, "Node 4")
    assert not rig.shaft("4").moving


def test_a_stray_auto_start_is_cancelled_before_it_repeats_the_move():
    rig = Rig("ssc1u", nodes="1")
    future = rig.begin("1", 3000)
    rig.simulator.put(b"\x09\x81")
    assert outcome_of(rig, future, "1") is Outcome.FAULT
    settle(rig)
    assert rig.state("1").position_steps == rig.shaft("1").position_steps < 3000


def test_one_garbled_input_or_lost_output_byte_changes_nothing():
    rig = Rig("ssc1u", nodes="1")
    shown = rig.state("1").points
    for index in range(8):
        rig.simulator.damage_outbound = Slip(index, flipped(1))
        end_s = rig.clock.now_s() + 0.5
        rig.run_until(lambda end_s=end_s: rig.state("1").points != shown or rig.clock.now_s() > end_s)
        assert rig.state("1").points == shown
    rig.simulator.damage_outbound = None
    for index in range(6):
        rig.simulator.damage_inbound = Slip(index, lost)
        rig.call(lambda driver, on=index % 2 == 0: driver.set_output(2, on))
        assert rig.simulator.nodes[1].outputs[2] == (index % 2 == 0)


def near_the_join(firmware, steps_before):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, travel="-900000:900000")
    rig.paces = watch_paces(rig)
    future = rig.begin("1", -LONG_MOVE, 2550)
    rig.run_for(0.2)
    skip_to(rig, "1", FIRST_PART - 1400)
    shaft = rig.shaft("1")
    join_s = shaft.ends_at_s
    rig.run_for(max(join_s - steps_before / 2550 - rig.clock.now_s(), 0))
    return rig, future, join_s


def finish_long_move(rig, future):
    rig.run_for(0.8)
    if rig.shaft("1").moving and not future.done():
        skip_to(rig, "1", rig.shaft("1").profile.steps - 100)
    outcome = outcome_of(rig, future, "1")
    settle(rig, 0.3)
    return outcome


@both_firmwares
@pytest.mark.parametrize("event", ["stop", "limit", "bounce", "slow poll"])
def test_trouble_at_any_moment_around_the_join(firmware, event):
    moments_ms = range(-450, 150, 2) if THOROUGH else (-400, -325, -2, 1, 30)
    for moment_ms in moments_ms:
        print(moment_ms, "ms")
        rig, future, join_s = near_the_join(firmware, 1300)
        acts = {
            "stop": rig.worker.stop,
            "limit": lambda rig=rig: rig.press_limit("1", -1),
            "bounce": lambda rig=rig: (rig.press_limit("1", -1), rig.press_limit("1", -1, False)),
            "slow poll": lambda rig=rig: rig.worker.call(lambda _driver: rig.clock.sleep(0.6)),
        }
        rig.clock.call_later(join_s + moment_ms / 1000 - rig.clock.now_s(), acts[event])
        rig.run_for(0.7)
        outcome = finish_long_move(rig, future)
        assert_truthful(rig, "1", outcome, -LONG_MOVE)
        if event != "bounce":
            expected = {"stop": Outcome.STOPPED, "limit": Outcome.LIMIT, "slow poll": Outcome.ARRIVED}[event]
            assert (outcome, rig.snapshot.fault) == (expected, None)
        if rig.state("1").lost:  # only while a count is preloaded, and then it says so
            assert (firmware, event != "slow poll", -360 < moment_ms < 1) == ("1.8", True, True)
            note, fault = rig.state("1").note, rig.snapshot.fault
            assert UNCOUNTED_TEXT in note or (fault.code, str(fault)) == (Fault.WRONG_MOVE, note)


@both_firmwares
@pytest.mark.parametrize("way", ["damage_inbound", "damage_outbound"])
@pytest.mark.parametrize("damage", ["lost", "doubled"])
def test_one_slip_around_the_join(firmware, way, damage):
    rig, future, _ = near_the_join(firmware, 900)
    setattr(rig.simulator, way, clean := Slip())
    rig.run_for(0.5)
    preload = max(clean.passed.find(b"\x06\x81\xf0\x00"), 0)
    auto_start = clean.passed.find(b"\x09\x81", preload)
    around_preload = range(preload, auto_start + 2) if preload and damage == "lost" else ()
    for index in {*indexes(len(clean.passed), damage, 150), *around_preload}:
        print("byte", index, clean.passed[max(index - 4, 0) : index + 4].hex(" "))
        rig, future, join_s = near_the_join(firmware, 900)
        setattr(rig.simulator, way, Slip(index, DAMAGES[damage]))
        went_wrong = assert_truthful(rig, "1", finish_long_move(rig, future), -LONG_MOVE)
        assert not (went_wrong and way == "damage_outbound")
        assert rig.shaft("1").position_steps >= -LONG_MOVE
        if damage == "lost" and firmware == "1.1":
            assert set(rig.paces["1"]) == {(40, 240, 2550, 40)}
        elif damage == "lost":
            assert rig.paces["1"] == [(200, 400, 2550, 2550), (2550, 2550, 2550, 200)]
            assert rig.shaft("1").started_at_s == pytest.approx(join_s, abs=1e-6)


def test_stopping_another_node_does_not_break_the_join():
    for moment_ms in range(-350, -310, 7):
        rig, future, join_s = near_the_join("1.8", 1300)
        rig.clock.call_later(
            join_s + moment_ms / 1000 - rig.clock.now_s(), lambda rig=rig: rig.worker.stop(["2"])
        )
        rig.run_for(0.6)
        assert rig.shaft("1").started_at_s == pytest.approx(join_s, abs=1e-6)
        assert not future.done()


def oldest_reading_s(rig, axes, seconds):
    ages, end_s = [], rig.clock.now_s() + seconds
    while rig.clock.now_s() < end_s:
        before = rig.snapshot
        rig.worker.step()
        ages += [rig.clock.now_s() - before.axes[axis].read_at_s for axis in axes]
    return max(ages)


@pytest.mark.parametrize("silent", [{1}, {7}, set(range(3, 17))])
def test_silent_nodes_are_named_backed_off_and_still_sent_a_stop(silent):
    rig = Rig("ssc1u", nodes="1-16")
    rig.run_for(1)
    rig.simulator.unpowered |= silent
    healthy, one = [axis for axis in rig.snapshot.axes if int(axis) not in silent], str(min(silent))
    assert oldest_reading_s(rig, healthy, 1.5 + 0.8 * len(silent)) < 0.95
    assert (rig.snapshot.link, rig.quality(one)) == (Link.ONLINE, Quality.STALE)
    assert rig.snapshot.fault.code is Fault.NO_ANSWER
    assert [int(axis) for axis, state in rig.snapshot.axes.items() if state.blocked] == sorted(silent)
    errors = rig.channel.errors
    rig.wait(rig.worker.acknowledge())
    assert rig.move("2", 3000).outcome is Outcome.ARRIVED
    assert rig.channel.errors - errors <= 3
    with raises(Refusal.BLOCKED, DeviceError, reason=SILENT_TEXT):
        rig.move(one, 5)
    assert f"0A {int(one):02X}" in sent_by(rig, lambda: rig.stop([one]))
    assert rig.stop() == [str(address) for address in sorted(silent)]
    rig.simulator.unpowered.clear()
    rig.run_until(lambda: not rig.state(one).blocked, within_s=25)


def test_a_moving_node_that_hears_but_does_not_answer_is_stopped():
    rig = Rig("ssc1u")
    future = rig.begin("2", 50_000)
    answer = rig.simulator._answer
    rig.simulator._answer = lambda address, reply: address == 2 or answer(address, reply)
    rig.run_for(1)
    assert (future.result(0)["2"].outcome, rig.shaft("2").moving) == (Outcome.FAULT, False)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.NO_ANSWER, "Node 2")
    rig.simulator._answer = answer
    settle(rig)
    assert rig.state("2").position_steps == rig.shaft("2").position_steps


def test_a_second_node_switched_on_at_a_used_address_is_named():
    rig = Rig("ssc1u")
    rig.simulator.doubled.add(3)
    rig.run_for(2)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.GARBLED, "Node 3")


@both_firmwares
@pytest.mark.parametrize("moving", [False, True])
def test_one_node_restarting(firmware, moving):
    rig = Rig("ssc1u", firmware=firmware, invert_1=True)
    rig.move("1", 20)
    rig.call(lambda driver: driver.set_output(5, True))
    rig.begin("2", 5000 if moving else 20)
    rig.run_for(1)
    rig.simulator.operate(lambda: rig.simulator.restart_node(2))
    rig.run_for(0.6)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.RESTART, "Node 2")
    assert (rig.quality("2"), rig.quality("1")) == (Quality.UNKNOWN, Quality.MEASURED)
    assert rig.state("2").point("O1").on is None
    assert rig.state("2").outcome is (Outcome.FAULT if moving else Outcome.ARRIVED)
    rig.wait(rig.worker.acknowledge())
    assert rig.move("2", 5).outcome is Outcome.ARRIVED
    assert rig.simulator.nodes[2].inverted[1]


@pytest.mark.parametrize(("delay_s", "movers"), [(0.016, 0), (0.016, 1), (0.016, 16), (0.03, 1), (0.05, 0)])
def test_sixteen_nodes_stay_fresh_behind_a_slow_adapter(delay_s, movers):
    rig = Rig("ssc1u", nodes="1-16", connect=False)
    rig.simulator.delay_s = delay_s
    rig.wait(rig.worker.connected)
    axes = list(rig.snapshot.axes)
    if movers:
        rig.submit(*(Move(axis, 100_000, 500) for axis in axes[:movers]))
        rig.run_until(lambda: rig.state("1").moving)
        rig.run_for(3)
    rig.operate("Node 16", "Ground input 4")
    assert oldest_reading_s(rig, axes, 6) < 0.95
    assert (rig.stop(hard=True), rig.snapshot.fault) == ([], None)
    assert all(rig.state(axis).position_steps == rig.shaft(axis).position_steps for axis in axes)
    rig.run_until(lambda: rig.state("16").point("I4").on is False, within_s=40 if delay_s > 0.02 else 0.1)
