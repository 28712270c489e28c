"""The driver on the simulated card: commands, seeks, the divider, encoders, faults and the console."""

import pytest

from stepdeck.base.errors import DeviceError, InputError, ReplyError
from stepdeck.devices.driver import Move
from stepdeck.devices.mstep5.describe import NEW_SETUP_TEXT, POWER_OFF_TEXT
from stepdeck.devices.settings import changed
from stepdeck.devices.state import Fault, Link, Outcome, Quality, Refusal
from tests.support.codes import raises
from tests.support.rig import Rig

FAR = "-99000000:99000000"


@pytest.fixture
def bench():
    rigs = []

    def build(**values):
        rigs.append(Rig("mstep5", **values))
        return rigs[-1]

    yield build
    assert not [misuse for rig in rigs for chip in rig.simulator.chips.values() for misuse in chip.misuses]


def frames(rig, axis="a"):
    rig.simulator.sync()
    return [frame.hex(" ").upper() for frame in rig.simulator.chips[axis].frames]


def hurry(rig, done):
    """Poll only every few seconds, so that hours of motion take little computing."""
    for _ in range(5000):
        if done():
            return
        rig.clock.sleep(4)
        rig.run_for(0.01)
    raise AssertionError(rig.snapshot)


def raw(rig, text):
    return rig.call(lambda driver: driver.raw(bytes.fromhex(text)))


def act(rig, key, axis="a"):
    return rig.call(lambda driver: driver.act(key, axis, 0))


def test_connecting_sends_no_command_and_keeps_the_other_control_bits(bench):
    rig = bench(connect=False)
    rig.simulator.control = 0xA6
    rig.run_for(1)
    assert (frames(rig), frames(rig, "b"), rig.simulator.control & 0xF0) == ([], [], 0xA0)
    rig.move("b", 5)
    assert rig.simulator.control & 0xF0 == 0


def test_each_move_uses_the_manuals_command(bench):
    rig = bench(clock="internal", start_speed=100, acceleration=1203.125)
    for steps, speed in ((1000, 500), (0, 500), (1, 500), (-1, 500), (-2, 500), (20, 62.5)):
        rig.move("a", steps, speed)
    assert frames(rig) == ["02 7D 19 64 00", "53 E7 03 00", "52", "5A", "5B 01 00 00", "54 C8 13 00 00"]


@pytest.mark.parametrize("steps", [65_535, 65_536, 70_000, 16_777_215, -16_777_215, 20_000_000])
def test_long_moves_are_exact(bench, steps):
    rig = bench(travel=FAR, encoder=True)
    future = rig.begin("a", steps, 5000)
    hurry(rig, future.done)
    state = future.result()["a"]
    assert (state.outcome, state.position_steps, state.warning) == (Outcome.ARRIVED, steps, "")
    assert (rig.shaft("a").position_steps, state.encoder_counts) == (steps, 5 * steps)
    assert sum(frame.startswith("5") for frame in frames(rig)) == 1 + (steps > 16_777_215)


@pytest.mark.parametrize("stop_between", [False, True])
def test_an_endless_run_is_a_chain_that_a_stop_breaks(bench, stop_between):
    rig = bench(travel=FAR)
    rig.begin("a", 1, 5000, endless=True)
    hurry(rig, lambda: rig.shaft("a").position_steps > 16_756_000)
    rig.clock.sleep(rig.shaft("a").ends_at_s - rig.clock.now_s() + 0.001)
    if not stop_between:
        rig.run_for(1)
    assert rig.stop() == []
    assert frames(rig).count("53 FE FF FF") == 2 - stop_between
    assert rig.state("a").outcome is Outcome.STOPPED
    assert rig.state("a").position_steps == rig.shaft("a").position_steps >= 16_777_215


@pytest.mark.parametrize(("hard", "frame", "more_steps"), [(False, "51", 480), (True, "50", 0)])
def test_stop_ramps_down_and_halt_does_not(bench, hard, frame, more_steps):
    rig = bench()
    rig.begin("a", 50_000, 2000)
    rig.run_for(1)
    assert rig.quality("a") is Quality.ESTIMATED
    assert {point.on for point in rig.state("a").points} == {None}
    before = rig.shaft("a").position_steps
    assert rig.stop(hard=hard) == []
    assert (frames(rig)[-1], frames(rig, "b")) == (frame, [])
    assert rig.state("a").position_steps == pytest.approx(before + more_steps, abs=2)


def test_a_stop_before_the_chip_shows_busy_still_stops_it(bench):
    rig = bench()
    rig.begin("a", 50_000)
    assert not rig.shaft("a").moving
    assert rig.stop(hard=True) == []
    assert rig.state("a").position_steps == rig.shaft("a").position_steps == 0


@pytest.mark.parametrize("encoder", [False, True])
@pytest.mark.parametrize(
    ("seek", "direction", "where", "lamp"),
    [
        ("outer", 1, 900, "L+"),
        ("outer", -1, -900, "L−"),
        ("inner", -1, -612, "L4"),
        ("base", -1, -291, "BP"),
        ("base", 1, -291, "BP"),
    ],
)
def test_seeks_find_their_switch(bench, seek, direction, where, lamp, encoder):
    rig = bench(travel="-900:900", inner_margin=300, base_point=-300, encoder=encoder)
    state = rig.move("a", direction * 5000, seek=seek)
    assert (state.outcome, rig.shaft("a").position_steps) == (Outcome.ARRIVED, where)
    assert state.position_steps == where if encoder else state.lost
    assert (state.point(lamp).on, state.point(lamp).latched) == (True, True)
    rig.call(lambda driver: driver.set_position("a", 0))
    state = rig.move("a", direction * 5000, seek=seek)
    assert (state.outcome, state.lost, rig.shaft("a").position_steps) == (Outcome.ARRIVED, False, where)


def test_a_missing_base_point_turns_round_only_once_and_a_search_is_bounded(bench):
    rig = bench(travel="-500:500")
    state = rig.move("a", 9000, seek="base")
    assert (state.outcome, rig.shaft("a").odometer_steps) == (Outcome.LIMIT, 1500)
    assert "not found in either direction" in state.note
    state = rig.move("b", 200, seek="outer")
    assert (state.outcome, state.lost) == (Outcome.STOPPED, True)
    assert rig.shaft("b").position_steps == pytest.approx(200, abs=15)


def test_an_inner_limit_ramps_a_move_down_and_no_ramp_starts_beyond_it(bench):
    rig = bench(travel="-900:900", inner_margin=300)
    for _ in range(2):
        state = rig.move("a", 5000)
        assert (state.outcome, state.position_steps) == (Outcome.LIMIT, rig.shaft("a").position_steps)
        assert (state.position_steps, "L3" in state.note) == (612, True)
    assert dict(state.details)["Remaining steps"] == "4388"
    assert dict(state.details)["Finish status"] == "Ramped move: ended by an inner limit"


@pytest.mark.parametrize(("divider", "speed"), [(99, 50), (4, 1000)])
def test_the_divider_changes_the_speed_of_a_move(bench, divider, speed):
    rig = bench(divider=9)
    future = rig.begin("a", 4000)
    rig.run_for(1)
    rig.configure("a", divider=divider)
    rig.run_for(2)
    assert rig.simulator.dividers["a"] == divider
    assert rig.state("a").speed_steps_s == pytest.approx(speed)
    assert rig.state("a").position_steps == pytest.approx(rig.shaft("a").position_steps, abs=0.03 * speed)
    assert rig.shaft("a").ends_at_s < rig.state("a").due_at_s
    hurry(rig, future.done)
    assert (future.result()["a"].outcome, rig.shaft("a").position_steps) == (Outcome.ARRIVED, 4000)


@pytest.mark.parametrize(
    "values",
    [{}, {"clock": "internal"}, {"clock": "external", "external_hz": 20_000}, {"reset_for_rates": True}],
)
def test_every_clock_gives_the_speed_asked_for(bench, values):
    rig = bench(**values)
    for speed in (100, 500, 625):
        future = rig.begin("b", speed, speed)
        rig.run_for(0.5)
        assert rig.shaft("b").speed_steps_s(rig.clock.now_s()) == pytest.approx(speed)
        rig.wait(future)
    resets = [record for record in rig.channel.commands if record.request == b"\x04\x00"]
    assert len(resets) == 1 + ("reset_for_rates" in values)


def test_new_motor_settings_wait_for_the_next_move(bench):
    rig = bench(encoder=True)
    rig.move("a", 100)
    rig.configure("a", half_step=True, standstill_switching=True)
    rig.run_for(1)
    assert (len(frames(rig)), rig.state("a").enabled) == (2, False)
    assert rig.state("a").warning == NEW_SETUP_TEXT
    state = rig.move("a", 100)
    assert (state.position_steps, state.encoder_counts, state.warning) == (300, 750, "")
    rig.run_for(1)
    assert "hold on" in dict(rig.state("a").details)["Output status"]


def test_releasing_resets_the_chip_unless_that_would_switch_every_winding_on(bench):
    rig = bench()
    rig.move("a", 5)
    rig.call(lambda driver: driver.set_enabled("a", False))
    rig.run_for(1)
    assert not rig.state("a").enabled
    assert dict(rig.state("a").details)["Output status"].startswith("S1 S2 S3 S4 S5 high")
    with raises(Refusal.UNABLE, DeviceError):
        bench(polarity="positive").call(lambda driver: driver.set_enabled("a", False))


def test_an_encoder_measures_a_move_and_reports_lost_steps(bench):
    rig = bench(encoder=True)
    future = rig.begin("a", 1000)
    rig.run_for(1)
    assert rig.quality("a") is Quality.MEASURED
    rig.operate("Channel A", "Slip 20 steps")
    state = rig.wait(future)["a"]
    assert (state.outcome, state.position_steps, rig.shaft("a").position_steps) == (Outcome.FAULT, 980, 980)
    assert "Lost steps: the encoder is -20" in state.warning
    assert rig.move("a", 20).outcome is Outcome.ARRIVED
    assert rig.state("a").warning
    act(rig, "clear_warning")
    assert not rig.state("a").warning
    rig.operate("Channel A", "Slip 20 steps")
    rig.run_for(1)
    assert (rig.state("a").position_steps, "turned at rest" in rig.state("a").warning) == (980, True)


@pytest.mark.parametrize(
    ("changes", "position"), [({"encoder_reversed": True}, -100), ({"encoder_lines": 500}, 200)]
)
def test_wrong_encoder_settings_show_up_as_a_difference(bench, changes, position):
    rig = bench(encoder=True)
    rig.configure("a", **changes)
    assert rig.move("a", 100).position_steps == position
    rig.configure("b", lost_steps_allowed=300, **changes)
    assert rig.move("b", 100).outcome is Outcome.ARRIVED


def test_clearing_an_encoder_keeps_the_position_and_the_other_count(bench):
    rig = bench(encoder=True)
    rig.wait(rig.submit(Move("a", 100, 500), Move("b", -60, 500)))
    act(rig, "clear_encoder", "b")
    state = rig.move("b", -10)
    assert (state.position_steps, state.encoder_counts, state.warning) == (-70, -50, "")
    assert rig.state("a").encoder_counts == 500


@pytest.mark.parametrize("reads_before_carry", range(6))
def test_a_carry_between_the_bytes_never_tears_the_count(bench, reads_before_carry):
    rig = bench()
    card, read, reads = rig.simulator, rig.simulator.read, []

    def turning(port):
        reads.extend([port] * (port >= 3))
        card.encoder_offsets["a"] = 0xFFFF + (len(reads) > reads_before_carry)
        return read(port)

    card.read = turning
    assert rig.channel.encoder("a") in (b"\xff\xff\x00", b"\x00\x00\x01")


def test_motor_power_off_blocks_a_move_and_spoils_one_under_way(bench):
    rig = bench()
    rig.operate("Channel A", "Motor power", False)
    for _ in range(2):  # before the next poll, and after it
        with raises(Refusal.BLOCKED, DeviceError, reason=POWER_OFF_TEXT):
            rig.move("a", 5)
        rig.run_for(0.5)
    assert rig.state("a").point("MC").on is False
    future = rig.begin("b", 500)
    rig.run_for(0.5)
    rig.operate("Channel B", "Motor power", False)
    state = rig.wait(future)["b"]
    assert (state.outcome, state.lost, rig.snapshot.fault.code) == (Outcome.FAULT, True, Fault.CURRENT_LOST)
    assert state.note == str(rig.snapshot.fault)


def test_chips_that_never_take_a_byte_fail_the_connection_within_a_second(bench):
    rig = bench(connect=False)
    rig.operate("Channel A", "Chip hung")
    rig.operate("Channel B", "Chip hung")
    with raises(Fault.NO_ANSWER, DeviceError, who="Chip A"):
        rig.wait(rig.worker.connected, within_s=1)


def test_one_dead_chip_leaves_the_other_usable(bench):
    rig = bench(connect=False)
    rig.operate("Channel A", "Chip hung")
    rig.wait(rig.worker.connected)
    assert rig.move("b", 600).position_steps == 600
    with raises(Refusal.BLOCKED, DeviceError, reason=str(rig.driver.motors["a"].trouble)):
        rig.move("a", 5)
    act(rig, "reset")
    rig.operate("Channel A", "Chip hung", False)
    assert rig.move("a", 5).position_steps == rig.shaft("a").position_steps == 5


def test_halt_resets_a_chip_that_takes_no_stop(bench):
    rig = bench()
    future = rig.submit(Move("a", 50_000, 500), Move("b", 50_000, 500))
    rig.run_for(1)
    rig.operate("Channel A", "Chip hung")
    rig.worker.stop(hard=True)
    rig.run_for(0.001)
    assert not rig.shaft("b").moving
    rig.run_until(lambda: not rig.shaft("a").moving, within_s=0.5)
    rig.operate("Channel A", "Chip hung", False)
    assert rig.wait(future)["a"].outcome is Outcome.FAULT
    rig.run_for(1)
    assert rig.quality("a") is Quality.UNKNOWN


@pytest.mark.parametrize("bytes_taken", range(4))
def test_a_chip_left_in_mid_command_is_sent_nothing_until_a_reset(bench, bytes_taken):
    rig = bench()
    rig.move("a", 10)
    chip, write, written = rig.simulator.chips["a"], rig.simulator.chips["a"].write, []

    def hanging(byte, now_s, *, is_command):
        written.extend([byte] * bool(written or byte == 0x53))
        chip.is_hung |= len(written) == bytes_taken + 1
        write(byte, now_s, is_command=is_command)

    chip.write = hanging
    with raises(Fault.NO_ANSWER, ReplyError, who="Chip A"):
        rig.move("a", 50_000)
    rig.run_for(1)
    rig.operate("Channel A", "Chip hung", False)
    rig.run_for(2)
    assert (rig.shaft("a").moving, rig.state("a").moving, rig.state("a").lost) == (False, False, True)
    assert set(written[bytes_taken + 1 :]) <= {0x51}
    rig.wait(rig.worker.acknowledge())
    assert rig.move("a", 5).outcome is Outcome.ARRIVED


def test_chips_that_answer_only_once_initialised_work_too(bench):
    rig = bench(early_reads=False)
    rig.run_for(2)
    assert (rig.snapshot.link, rig.snapshot.fault, rig.state("a").point("MC").on) == (Link.ONLINE, None, None)
    assert rig.move("a", 50).point("MC").on


@pytest.mark.parametrize("early_reads", [False, True])
def test_a_chip_that_resets_alone_never_looks_like_an_arrival(bench, early_reads):
    rig = bench(early_reads=early_reads)
    future = rig.begin("a", 5000)
    rig.run_for(1)
    rig.simulator.operate(lambda: rig.simulator.chips["a"].reset(0))
    assert rig.wait(future)["a"].outcome is Outcome.FAULT
    rig.run_for(1)
    assert (rig.state("a").lost, rig.state("a").moving, rig.state("a").enabled) == (True, False, False)


@pytest.mark.parametrize("which", range(8))
def test_one_garbled_reading_never_becomes_the_position(bench, which):
    rig = bench()
    rig.begin("a", 5000)
    rig.run_for(1)
    chip = rig.simulator.chips["a"]
    masks, read_data = iter([0] * which + [0x40]), chip.read_data
    chip.read_data = lambda now_s: read_data(now_s) ^ next(masks, 0)
    assert rig.stop() == []
    assert (rig.state("a").position_steps, rig.channel.errors) == (rig.shaft("a").position_steps, 1)


def test_the_console_reads_writes_and_trusts_nothing_afterwards(bench):
    rig = bench()
    rig.move("a", 2)
    replies = [raw(rig, text).hex() for text in ("0A 81", "0B", "EA", "06 09", "06", "02 00", "EA")]
    assert replies == ["ff", "00", "0a0000", "", "09", "", "000000"]
    raw(rig, "0A 02 FF FE 04 00")
    future = rig.begin("a", 500)
    rig.wait(future, within_s=1.1)
    raw(rig, "0A 53 E7 03 00")
    assert (rig.state("a").moving, rig.state("a").lost) == (True, True)
    raw(rig, "0A 50")
    rig.run_for(0.1)
    assert not rig.state("a").moving
    raw(rig, "03 00")
    assert not rig.state("a").enabled


@pytest.mark.parametrize("text", ["", "0A 53 E7", "0A 84", "0A 52 00", "00 00", "01", "01 52", "08", "EA 00"])
def test_the_console_refuses_half_commands_and_the_select_ports(bench, text):
    with pytest.raises(InputError, match="Type 0A"):
        raw(bench(), text)


@pytest.mark.parametrize("wrong", [{}, {"reverse_when_set": False}, {"direction_bit": 4}])
def test_the_direction_check_offers_the_setting_that_mends_it(bench, wrong):
    rig = bench(**wrong)
    check = rig.kind.checks[0]

    def answer():
        for steps in check.moves_steps:
            rig.move("a", steps, check.speed_steps_s)
        return check.answers[rig.call(lambda driver: check.probe(driver, "a"))]

    if wrong:
        rig.configure(**answer().correct(rig.settings, rig.axis_settings["a"]))
    assert (answer(), rig.settings) == (check.answers[0], rig.kind.settings())


def test_every_correction_is_a_valid_change(bench):
    rig = bench()
    for answer in (answer for check in rig.kind.checks for answer in check.answers if answer.correct):
        before = rig.settings
        rig.configure(**answer.correct(rig.settings, rig.axis_settings["a"]))
        assert rig.settings != before


def resets_at_the_next_connection(rig, meanwhile=lambda: None):
    """How often chip A lets go of its motor for the first move of the next connection."""
    rig.move("a", 7, 300)
    rig.wait(rig.worker.close())
    meanwhile()
    rig.clock.sleep(1)
    chip, resets = rig.simulator.chips["a"], []
    chip.reset = lambda now_s, reset=chip.reset: resets.append(reset(now_s))
    rig.new_worker()
    rig.wait(rig.worker.connected)
    assert rig.move("a", 900, 600).outcome is Outcome.ARRIVED
    assert (rig.shaft("a").position_steps, list(chip.misuses)) == (907, [])
    return len(resets)


@pytest.mark.parametrize("values", [{}, {"clock": "internal"}, {"half_step": True, "phases": 5}], ids=str)
def test_a_motor_that_was_left_holding_is_not_let_go_by_the_next_connection(values):
    rig = Rig("mstep5", **values)
    assert resets_at_the_next_connection(rig) == 0


def test_a_chip_is_still_reset_for_another_step_mode_or_after_a_restart():
    rig = Rig("mstep5")

    def choose_half_step():
        rig.axis_settings = dict.fromkeys("ab", changed(rig.axis_settings["a"], {"half_step": True}))

    assert resets_at_the_next_connection(rig, choose_half_step) == 1
    rig = Rig("mstep5")
    assert resets_at_the_next_connection(rig, rig.simulator.power_cycle) == 1
