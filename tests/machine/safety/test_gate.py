"""Every guard of the gate has a test here that fails without it. `tools/remove_guards.py` shows that."""

import asyncio
from concurrent.futures import Future

import pytest

from stepdeck.base.errors import DeviceError, InputError, StepdeckError, StoppedError
from stepdeck.devices.casa.listings import Upload
from stepdeck.devices.state import Fault, Outcome, Refusal
from stepdeck.machine import actions
from stepdeck.machine.casa_programs import Programs
from stepdeck.machine.commissioning import guided_steps
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import saved_positions
from stepdeck.machine.refusals import Obstacle, PlaceRefusal
from stepdeck.machine.requests import Request
from stepdeck.machine.safety.gate import Needs, moving
from stepdeck.machine.workspace import pin, setup_edits
from tests.support.codes import raises
from tests.support.kinds import KEYS, STOPPABLE
from tests.support.shop import Shop, simulated, write_in


def action_of(shop, key):
    return next(action for action in shop.device.kind.actions if action.key == key)


def programs_of(shop):
    async def agree(_question):
        return True

    return Programs(shop.machine, shop.device, agree)


def set_moving(shop, axis=None):
    axis = axis or shop.axis
    task = shop.start(moves.move_by(axis, 60_000))
    shop.run_until(lambda: shop.shaft(axis).position_steps > 5 and axis.state.moving)
    return task


def give_a_fault(shop, device=None):
    device = device or shop.device
    device.simulator.unplugged = True
    shop.run_until(lambda: device.snapshot.fault)
    device.simulator.unplugged = False
    shop.run_until(lambda: device.is_online)


def output(shop, number):
    return shop.machine.output_at(shop.device, number)


def output_level(shop, node):
    shop.device.simulator.sync()
    return shop.device.simulator.nodes[node].outputs[1]


# Nothing that was asked for before a stop starts after it

STOPS = {
    "halt": lambda shop: shop.machine.stop_all(hard=True),
    "stop all": lambda shop: shop.machine.stop_all(),
    "stop": lambda shop: shop.machine.stop([shop.axis]),
    "signal": lambda shop: shop.machine.stop_own_motion(),
}


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("has_reached_the_link", [False, True])
def test_a_move_asked_for_just_before_a_stop_never_starts(key, stop, has_reached_the_link):
    shop = Shop(key)
    task = shop.start(moves.move_by(shop.axis, 1000))
    if has_reached_the_link:
        shop.turn()
    STOPS[stop](shop)
    shop.idle(3)
    assert isinstance(task.exception(), StoppedError)
    assert (shop.shaft().odometer_steps, shop.machine.is_busy) == (0, False)


@pytest.mark.parametrize(
    ("key", "ask"),
    [
        ("genstepper", lambda shop: shop.start(actions.act(action_of(shop, "relative"), shop.axis, 500))),
        ("genstepper", lambda shop: shop.start(actions.send_raw(shop.device, "500S"))),
        (
            "ssc1u",
            lambda shop: shop.start(guided_steps.perform(shop.axis, guided_steps.checks_for(shop.axis)[0])),
        ),
        ("ssc1u", lambda shop: shop.start(moves.jog(shop.axis, 1))),
        ("ssc1u", lambda shop: shop.start(moves.run(shop.axis, 1))),
        ("ssc1u", lambda shop: shop.start(homing.home(shop.axis))),
        ("casa", lambda shop: programs_of(shop).run(1)),
    ],
)
def test_whatever_else_turns_a_shaft_is_void_after_a_halt(key, ask):
    for halted in (False, True):
        shop = Shop(key, **({"example": True} if key == "casa" else {}))
        shop.set_up(homing="minus")
        task = ask(shop)
        if halted:
            shop.machine.stop_all(hard=True)
        shop.idle(4)
        assert any(shop.odometers()) != halted
        assert not halted or isinstance(task.exception(), StoppedError)
        task.cancel()


def test_a_stop_on_another_link_is_seen_just_before_the_start_frame():
    shop = Shop("genstepper", "ssc1u")
    slow, other = shop.first_axis_of("A"), shop.first_axis_of("B")
    task = shop.start(moves.move_together({slow: 500, other: 500}))
    shop.turn()
    slow.device.clock.call_later(0.004, lambda: other.device.send_stop([other.id]))  # in mid-set-up
    while not slow.device.worker.inbox.stop_counts[slow.id] and not slow.state.move_id:
        slow.device.worker.step()
    shop.idle(2)
    assert isinstance(task.exception(), StoppedError)
    assert not any(shop.odometers())


def test_a_permit_is_void_for_good_even_after_the_fault_is_acknowledged():
    shop = Shop("ssc1u", "genstepper")
    first, second = shop.first_axis_of("A"), shop.first_axis_of("B")
    go_on = asyncio.Event()

    async def two_parts(permit):
        await go_on.wait()
        await permit.run(moves.move_by(first, 50))

    task = shop.start(Request(moving([first, second], "Working"), two_parts))
    give_a_fault(shop, second.device)
    shop.run(shop.machine.alarms.acknowledge())
    go_on.set()
    with raises(Refusal.FAULTED, DeviceError, who="B"):
        shop.run(task)
    assert not any(shop.odometers())


def test_a_stop_ends_a_permits_wait_and_refuses_its_further_parts():
    shop, done = Shop("ssc1u"), []

    async def note(_permit):
        done.append(True)

    async def wait_and_go_on(permit):
        with pytest.raises(StoppedError):
            await permit.until(lambda: False)
        await permit.run(Request(Needs(), note))

    task = shop.start(Request(moving([shop.axis], "Working"), wait_and_go_on))
    shop.idle(1)
    shop.machine.stop_all()
    with pytest.raises(StoppedError):
        shop.run(task, within_s=1)
    assert done == []


def test_work_does_not_go_on_after_a_stop_just_because_the_disk_was_quick():
    shop, written = Shop("ssc1u"), Future()
    written.set_result(None)
    task = shop.start(Request(moving([shop.axis], "Working"), lambda permit: permit.wait_for(written)))
    shop.machine.stop_all()
    with pytest.raises(StoppedError):
        shop.run(task)


def test_an_output_that_a_stop_kept_from_coming_on_is_not_taken_to_be_on():
    shop = Shop("ssc1u")
    setup_edits.name_point(output(shop, 1), "Spindle")
    task = shop.start(actions.set_output(output(shop, 1), True))
    shop.machine.stop([shop.axis])
    with pytest.raises(StoppedError):
        shop.run(task)
    assert (output_level(shop, 1), shop.machine.gate.stop_states.switched) == (False, [])


def test_closing_switches_off_an_output_that_a_raw_command_may_have_switched_on():
    shop = Shop("ssc1u")
    setup_edits.name_point(output(shop, 1), "Spindle")
    shop.run(actions.send_raw(shop.device, shop.device.kind.raw_example))
    shop.device.simulator.nodes[1].outputs[1] = True
    shop.run(shop.machine.disconnect_all())
    assert not output_level(shop, 1)


def test_the_end_of_a_permit_is_seen_without_a_reading():
    shop, go_on = Shop("ssc1u", connect=False), asyncio.Event()
    shop.start(Request(Needs(devices=[shop.device], link=False), lambda _permit: go_on.wait()))
    waiting = shop.start(shop.machine.events.until(lambda: not shop.machine.is_busy))
    shop.turn()
    assert not waiting.done()
    go_on.set()
    shop.turn()
    assert waiting.done()


def test_a_part_of_a_permit_passes_the_gate_too():
    shop = Shop("ssc1u")
    shop.set_up(soft_limits=True, soft_max=100)
    shop.reference()

    async def parts(permit):
        await permit.run(moves.move_to(shop.axis, 40))
        await permit.run(moves.seek(shop.axis, "", 1, 500))

    with raises(PlaceRefusal.UNBOUNDED, InputError):
        shop.run(Request(moving([shop.axis], "Working"), parts))
    assert shop.shaft().position_steps == 40


def test_a_part_cannot_use_an_axis_that_its_permit_does_not_hold():
    shop = Shop("ssc1u")

    async def stray(permit):
        await permit.run(moves.move_by(shop.other, 40))

    with raises(Obstacle.STRAY_AXIS, InputError):
        shop.run(Request(moving([shop.axis], "Working"), stray))
    assert not any(shop.odometers())


@pytest.mark.parametrize("has_reached_the_link", [False, True])
def test_a_cancelled_request_frees_its_axes_and_never_starts(has_reached_the_link):
    shop = Shop("genstepper", "ssc1u")
    axes = [shop.first_axis_of("A"), shop.first_axis_of("B")]
    action = actions.act(action_of(shop, "relative"), shop.other, 500)
    tasks = [shop.start(moves.move_together(dict.fromkeys(axes, 500))), shop.start(action)]
    if has_reached_the_link:
        shop.turn()
    for task in tasks:
        task.cancel()
    shop.turn()
    shop.idle(2)
    assert not any(shop.odometers())
    assert not any(axis.is_busy for axis in shop.machine.axes)
    assert {each.outcome for each in shop.run(moves.move_together(dict.fromkeys(axes, 5))).values()} == {
        Outcome.ARRIVED
    }


# One decision, before anything starts


@pytest.mark.parametrize("key", KEYS)
def test_nothing_is_permitted_without_a_link(key):
    shop = Shop(key, connect=False)
    with raises(Obstacle.NOT_CONNECTED, DeviceError, device="A"):
        shop.start(moves.move_by(shop.machine.axis_at(shop.device, shop.device.kind.axis_ids[0]), 5))
    assert not shop.machine.is_busy


def test_nothing_is_permitted_while_a_link_closes():
    shop = Shop("ssc1u")
    shop.device.begin_closing()
    assert shop.machine.obstacle(moves.move_by(shop.axis, 5)).code is Obstacle.NOT_CONNECTED


def test_an_axis_that_was_not_found_is_refused():
    shop = Shop("ssc1u", nodes="1")
    with raises(Fault.NO_ANSWER, DeviceError):
        shop.start(moves.move_together({shop.axis: 5, shop.machine.axis_at(shop.device, "9"): 5}))


def test_a_fault_refuses_whatever_moves_or_comes_on_but_not_what_reads_or_goes_off():
    shop = Shop("genstepper", "ssc1u")
    line = shop.machine.devices[1]
    for device in shop.machine.devices:
        give_a_fault(shop, device)
    lamp = shop.machine.output_at(line, 1)
    for request in (
        moves.move_by(shop.axis, 5),
        actions.act(action_of(shop, "relative"), shop.axis, 500),
        actions.send_raw(shop.device, "500S"),
        actions.set_output(lamp, True),
    ):
        with raises(Refusal.UNACKNOWLEDGED, DeviceError):
            shop.start(request)
    assert shop.run(actions.act(action_of(shop, "reports"), shop.axis))
    shop.run(actions.set_output(lamp, False))
    assert lamp.is_on is False


@pytest.mark.parametrize(
    ("key", "ask"),
    [
        ("ssc1u", lambda shop: shop.start(moves.move_by(shop.axis, 50))),
        ("genstepper", lambda shop: shop.start(actions.act(action_of(shop, "relative"), shop.axis, 500))),
        ("genstepper", lambda shop: shop.start(actions.send_raw(shop.device, "500S"))),
        ("casa", lambda shop: shop.start(actions.act(action_of(shop, "run"), shop.device))),
        ("casa", lambda shop: programs_of(shop).run(1)),
    ],
)
def test_a_disabled_axis_moves_by_no_route(key, ask):
    shop = Shop(key, **({"example": True} if key == "casa" else {}))
    shop.run(actions.set_enabled(shop.axis, False))
    with raises(Obstacle.DISABLED, DeviceError):
        ask(shop)
    shop.idle(2)
    assert not any(shop.odometers())


def test_no_move_slips_in_behind_disable():
    shop = Shop("ssc1u")
    shop.start(actions.set_enabled(shop.axis, False))
    with raises(Obstacle.HELD, DeviceError, activity="disabling"):
        shop.start(moves.move_by(shop.axis, 50))


def test_both_casa_motors_with_another_axis_start_nothing():
    shop = Shop("genstepper", "casa")
    with raises(Refusal.ONE_AT_A_TIME, DeviceError):
        shop.start(moves.move_together(dict.fromkeys(shop.machine.axes, 50)))
    shop.idle(1)
    assert not any(shop.odometers())


@pytest.mark.parametrize("key", ["s100smc", "casa"])
def test_a_controller_that_starts_only_at_rest_refuses_a_second_move_before_the_first_has_begun(key):
    shop = Shop(key, "genstepper")
    shop.start(moves.move_by(shop.axis, 50))
    with raises(Obstacle.OTHER_AXIS_MOVES, DeviceError):
        shop.start(moves.move_together({shop.other: 50, shop.first_axis_of("B"): 50}))


def test_what_the_controller_is_not_ready_for_starts_nothing_elsewhere():
    shop = Shop("ssc1u", "genstepper")
    shop.run(shop.device.amend(lambda driver: driver.update("1", blocked="It is cooling.")))
    with raises(Refusal.BLOCKED, DeviceError, reason="It is cooling."):
        shop.start(moves.move_together({shop.axis: 50, shop.first_axis_of("B"): 50}))


def test_an_axis_on_its_switch_starts_nothing_elsewhere():
    shop = Shop("ssc1u", "genstepper")
    shop.run(actions.set_enabled(shop.axis, True))
    shop.shaft().pressed[1] = True
    shop.idle(1)
    with raises(PlaceRefusal.ON_LIMIT_SWITCH, DeviceError):
        shop.start(moves.move_together({shop.axis: 50, shop.first_axis_of("B"): 50}))


WHILE_MOVING = {
    "move": lambda shop: shop.start(moves.move_by(shop.axis, 5)),
    "set-up": lambda shop: shop.set_up(reversed=True),
    "axis settings": lambda shop: shop.start(setup_edits.configure(shop.axis, {"slope": 4000})),
    "link settings": lambda shop: shop.start(setup_edits.configure(shop.device, {"baud": 2400})),
    "raw command": lambda shop: shop.start(actions.send_raw(shop.device, "-1?")),
    "action": lambda shop: shop.start(actions.act(action_of(shop, "mark"), shop.axis)),
    "disable": lambda shop: shop.start(actions.set_enabled(shop.axis, False)),
    "remove": lambda shop: shop.start(setup_edits.remove_device(shop.device)),
    "save a position": lambda shop: saved_positions.save_here([shop.axis], "Here"),
    "open": lambda shop: shop.run(shop.machine.workspace.open_demo()),
}


@pytest.mark.parametrize("what", WHILE_MOVING)
@pytest.mark.parametrize("mover", ["a permit", "the board"])
def test_what_needs_rest_is_refused_while_an_axis_moves(what, mover):
    shop = Shop("genstepper")
    if mover == "a permit":
        shop.start(moves.move_by(shop.axis, 60_000))  # held, and not yet begun
    else:
        shop.run(actions.act(action_of(shop, "relative"), shop.axis, 60_000))
        shop.run_until(lambda: shop.axis.state.moving)
    usual = Obstacle.HELD if mover == "a permit" else Refusal.MOVING
    code = {"save a position": PlaceRefusal.UNSETTLED, "open": Obstacle.NOT_IDLE}.get(what, usual)
    with raises(code, DeviceError, **({"activity": "moving"} if code is Obstacle.HELD else {})):
        WHILE_MOVING[what](shop)


def test_what_may_be_done_while_moving_is_let_through_but_not_into_the_middle_of_homing():
    shop = Shop("genstepper")
    shop.set_up(shop.other, homing="minus")
    set_moving(shop)
    assert shop.run(actions.act(action_of(shop, "reports"), shop.axis))
    assert shop.machine.obstacle(actions.act(action_of(shop, "run_speed"), shop.axis)) is None
    shop.start(homing.home(shop.other))
    shop.turn()
    with raises(Obstacle.HELD, DeviceError, activity="homing"):
        shop.machine.require(actions.act(action_of(shop, "run_speed"), shop.other))


def test_a_device_that_is_held_as_a_whole_refuses_its_axes():
    shop = Shop("genstepper")
    shop.start(actions.send_raw(shop.device, "-1?"))
    with raises(Obstacle.HELD, DeviceError, who="A", activity="sending a command"):
        shop.start(actions.act(action_of(shop, "run_speed"), shop.axis, 100))


def test_an_unknown_position_is_not_saved():
    shop = Shop("ssc1u")
    shop.run(shop.device.amend(lambda driver: driver.lose_position("1")))
    with raises(PlaceRefusal.UNSETTLED, DeviceError):
        saved_positions.save_here([shop.axis], "Here")


IN_OPERATE_MODE = {
    "set-up": lambda shop: shop.set_up(reversed=True),
    "settings": lambda shop: shop.start(setup_edits.configure(shop.axis, {"slope": 4000})),
    "raw command": lambda shop: shop.start(actions.send_raw(shop.device, "-1?")),
    "reset": lambda shop: shop.start(actions.act(action_of(shop, "reset"), shop.device)),
    "check": lambda shop: shop.start(guided_steps.perform(shop.axis, guided_steps.checks_for(shop.axis)[0])),
    "add": lambda shop: setup_edits.add_device(shop.machine, simulated("New", "ssc1u")),
    "remove": lambda shop: shop.start(setup_edits.remove_device(shop.device)),
    "rename": lambda shop: setup_edits.rename_device(shop.device, "New"),
    "port": lambda shop: shop.start(setup_edits.change_port(shop.device, "COM9", "")),
    "name a lamp": lambda shop: setup_edits.name_point(shop.machine.point("Door"), "Gate"),
    "PIN": lambda shop: setup_edits.set_pin(shop.machine, pin.make_record("1234")),
    "open": lambda shop: shop.run(shop.machine.workspace.open_demo()),
}


@pytest.mark.parametrize("what", IN_OPERATE_MODE)
def test_operate_mode_is_kept_by_the_machine(what):
    shop = Shop("genstepper")
    write_in(shop.axis, io_names={"L+": "Door"})
    shop.machine.set_operator_mode(True)
    with raises(Obstacle.OPERATE_MODE, InputError):
        IN_OPERATE_MODE[what](shop)
    assert shop.run(moves.move_by(shop.axis, 5)).outcome is Outcome.ARRIVED


def test_operate_mode_keeps_a_units_programs():
    shop = Shop("casa")
    shop.machine.set_operator_mode(True)
    with raises(Obstacle.OPERATE_MODE, InputError):
        programs_of(shop).upload([Upload(1, [])])


def test_the_reason_on_a_button_is_the_refusal_itself():
    shop = Shop("ssc1u")
    shop.run(actions.set_enabled(shop.axis, False))
    request = moves.move_by(shop.axis, 5)
    with pytest.raises(StepdeckError) as refusal:
        shop.start(request)
    assert shop.machine.obstacle(request) == refusal.value.message
    assert shop.machine.obstacle(Needs(axes=[shop.other], moves=True)) is None


# A stop leaves alone what it does not concern


@pytest.mark.parametrize("key", [key for key in STOPPABLE if key != "s100smc"])
def test_a_stop_of_one_axis_at_any_moment_leaves_the_others_move_whole(key):
    for delay_ms in range(0, 150, 7):
        shop = Shop(key)
        task = shop.start(moves.move_by(shop.axis, 120))
        shop.turn()
        shop.device.clock.call_later(
            delay_ms / 1000, lambda shop=shop: shop.device.send_stop([shop.other.id])
        )
        assert (shop.run(task).outcome, shop.shaft().odometer_steps) == (Outcome.ARRIVED, 120), delay_ms
        shop.close()


def test_a_stop_that_the_controller_shares_voids_the_other_axes_too():
    shop = Shop("s100smc")
    task = shop.start(moves.move_by(shop.axis, 120))
    shop.machine.stop([shop.other])
    shop.idle(2)
    assert isinstance(task.exception(), StoppedError)
    assert not any(shop.odometers())


@pytest.mark.parametrize("stop", [*STOPS, "other axis", "close"])
@pytest.mark.parametrize("delay_s", [None, 0, 0.001, 0.003])
def test_no_stop_keeps_an_output_from_going_off(stop, delay_s):
    shop = Shop("ssc1u")
    shop.run(actions.set_output(output(shop, 1), True))
    shop.idle(0.1)
    assert output_level(shop, 1)
    others = {
        "other axis": lambda shop: shop.machine.stop([shop.other]),
        "close": lambda shop: shop.device.begin_closing(),
    }
    task = shop.start(actions.set_output(output(shop, 1), False))
    if delay_s is None and stop != "close":
        (STOPS | others)[stop](shop)
    else:
        shop.turn()
        shop.device.clock.call_later(delay_s or 0, lambda: (STOPS | others)[stop](shop))
    shop.run(task)
    shop.idle(0.1)
    assert not output_level(shop, 1)


def test_a_stop_drops_an_output_that_was_to_come_on_only_if_it_concerns_its_node():
    shop = Shop("ssc1u")
    tasks = [shop.start(actions.set_output(output(shop, number), True)) for number in (1, 5)]
    shop.turn()
    shop.machine.stop([shop.other])
    shop.idle(1)
    assert (output_level(shop, 1), output_level(shop, 2)) == (True, False)
    assert [type(task.exception()) for task in tasks] == [type(None), StoppedError]


def test_what_could_not_be_stopped_is_kept_until_it_is_acknowledged():
    shop = Shop("casa")
    task = set_moving(shop)
    assert shop.run(shop.machine.stop_all()) is False
    shop.run(task)
    assert "cannot be stopped from here" in shop.device.unstopped
    shop.run(shop.machine.alarms.acknowledge())
    assert shop.device.unstopped == ""
