"""Speeds and ramps cannot be read back, yet no lost byte may change them, and none is sent needlessly."""

import pytest

from stepdeck.devices.driver import Move
from stepdeck.devices.state import Outcome
from tests.devices.ssc1u.bench import THOROUGH, Slip, flipped, lost, outcome_of, sent_by, settle, watch_paces
from tests.support.rig import Rig

RATE_COMMANDS = ("04 01", "05 01", "0D 01", "0D 21", "0D 41", "0D 81")


def lose_last_byte(rig, frame, copy):
    """Of that copy of the frame, counted from 1."""
    tap = Slip()

    def damage(byte):
        tap(byte)
        return b"" if tap.passed.endswith(frame) and tap.passed.count(frame) == copy else bytes([byte])

    rig.simulator.damage_inbound = damage
    return tap


@pytest.mark.parametrize("firmware", ["1.8", "1.1"])
@pytest.mark.parametrize("copy", [1, 2])
@pytest.mark.parametrize("frame", ["05 01 FF", "04 01 FF", "0D 01 33"])
def test_a_lost_value_is_not_replaced_by_what_follows(firmware, frame, copy):
    rig = Rig("ssc1u", nodes="1", firmware=firmware, ramp_rate=51, ramp_offset=0)
    paces, tap = watch_paces(rig), lose_last_byte(rig, bytes.fromhex(frame), copy)
    assert rig.move("1", 11, 10).outcome is Outcome.ARRIVED
    assert paces["1"] == [(2, 10, 10, 2)]
    assert tap.passed.count(bytes.fromhex(frame)) > copy


def rates_sent(rig, *move):
    sent = sent_by(rig, lambda: rig.move("1", *move))
    return [command for command in RATE_COMMANDS if command in sent]


def test_only_what_has_changed_is_sent_again():
    rig = Rig("ssc1u")
    assert rates_sent(rig, 5, 1000) == list(RATE_COMMANDS)
    rig.move("2", 5, 700)
    rig.run_for(1)
    assert rates_sent(rig, -9, 1000) == []
    assert rates_sent(rig, 5, 2000) == ["05 01"]
    rig.configure("1", ramp_offset=40)
    assert rates_sent(rig, 5, 2000) == ["0D 41"]


def restart(rig):
    rig.simulator.power_cycle()
    rig.run_for(1)
    rig.wait(rig.worker.acknowledge())


def overrun(rig):
    rig.simulator.nodes[1].line_errors, rig.simulator.nodes[1].divisor = 0x20, 1


def console(rig):
    rig.call(lambda driver: driver.raw(bytes.fromhex("05 01 01")))


def silence(rig):
    rig.simulator.mute, rig.simulator.nodes[1].divisor = True, 1
    rig.run_until(lambda: rig.channel.errors)
    rig.simulator.mute = False
    rig.run_for(0.2)


@pytest.mark.parametrize("event", [restart, overrun, console, silence])
def test_whatever_may_have_changed_them_has_them_sent_again(event):
    rig = Rig("ssc1u", nodes="1", ramp_rate=255)
    paces = watch_paces(rig)
    rig.move("1", 5, 100)
    event(rig)
    rig.move("1", 5, 100)
    assert paces["1"] == [(100, 100, 100, 100)] * 2


def test_a_value_that_arrived_altered_does_not_outlast_its_move():
    rig = Rig("ssc1u", nodes="1", ramp_rate=255)
    paces, tap = watch_paces(rig), Slip()
    rig.simulator.damage_inbound = lambda byte: (
        flipped(0x10)(byte) if tap(byte) and tap.passed.endswith(b"\x05\x01\x19") else bytes([byte])
    )
    rig.move("1", 40, 100)
    rig.simulator.damage_inbound = None
    rig.move("1", 40, 100)
    assert [pace[0] for pace in paces["1"]] == [277.8, 100]


SPEEDS = {1000: (100, 200), 500: (40, 80), 625: (50, 100), 2550: (200, 400), 10: (0.8, 1.6)}
"""The speeds of the first and sixth steps: 10 × (16 + 4 × step) ÷ divisor."""


def load_among_others(nodes, movers, steps, speed, slip):
    """Every node holds a speed. Some are given another, with a slip, and then all move again."""
    rig = Rig("ssc1u", nodes=nodes)
    for axis in rig.snapshot.axes:
        rig.move(axis, 1, 1000)
    paces, rig.simulator.damage_inbound = watch_paces(rig), slip
    future = rig.submit(*(Move(axis, steps, speed) for axis in movers))
    rig.run_until(lambda: future.done() or rig.state(movers[0]).moving)
    rig.simulator.damage_inbound = None
    rig.run_for(0.05)
    rig.stop()
    outcome_of(rig, future, movers[0])
    settle(rig, 0.01)
    if not rig.snapshot.fault:  # a node that a slip started or reset is named, and is another test's
        assert {pace[:2] for axis in movers for pace in paces[axis]} <= {SPEEDS[speed]}
    rig.wait(rig.worker.acknowledge())
    for axis in rig.snapshot.axes:
        wanted = speed if axis in movers else 1000
        future = rig.begin(axis, 200, wanted)
        rig.run_until(lambda axis=axis: rig.shaft(axis).moving, within_s=1)
        assert paces[axis][-1][:2] == SPEEDS[wanted], axis
        rig.stop([axis])


LOADS = [
    ("1,5", ["1"], 200, 500),  # without its address, divisor 5 goes to node 5
    ("2,4", ["4"], 0x0203, 625),  # without its command, the count is a speed for node 2
    ("3,10", ["3"], 200, 500),  # without its command, a value sets global flags
    ("4,5", ["4", "5"], 200, 2550),  # without its command, the start is a divisor for the group
]
if THOROUGH:
    LOADS += [("1-16", [str(node)], 0x0104, speed) for node in (1, 3, 6, 8, 13, 15) for speed in (500, 10)]


@pytest.mark.parametrize(("nodes", "movers", "steps", "speed"), LOADS)
def test_no_lost_byte_of_a_load_changes_the_speed_or_ramp_of_any_node(nodes, movers, steps, speed):
    load_among_others(nodes, movers, steps, speed, clean := Slip())
    for index, byte in enumerate(clean.passed):
        if (
            THOROUGH
            or {byte, clean.passed[index - 1]} & {0x05, 0x06, 0x09}
            or clean.passed[index : index + 2] == b"\x04\x03"
        ):
            print("byte", index, clean.passed[max(index - 4, 0) : index + 4].hex(" "))
            load_among_others(nodes, movers, steps, speed, Slip(index, lost))


@pytest.mark.parametrize("offset", [17, 18, 19])
def test_what_a_value_read_as_a_command_switches_off_is_put_back(offset):
    rig = Rig("ssc1u", nodes="1,5")
    rig.configure("1", ramp_offset=offset)
    rig.configure("5", invert_4=True, sense_4=True)
    rig.call(lambda driver: driver.set_output(20, True))
    rig.run_for(1)
    rig.move("1", 5)
    rig.call(lambda driver: driver.resync())
    sent = bytes.fromhex(sent_by(rig, lambda: rig.move("1", 5)))
    rig.call(lambda driver: driver.resync())
    node, switched_off = rig.simulator.nodes[5], []
    rig.after_step = lambda: switched_off.append(not (node.outputs[4] and node.inverted[4] and node.sense[4]))
    rig.simulator.damage_inbound = Slip(sent.index(bytes([0x0D, 0x41, offset])), lost)
    rig.move("1", 5)
    rig.run_for(0.1)
    assert (any(switched_off), switched_off[-1]) == (True, False)
