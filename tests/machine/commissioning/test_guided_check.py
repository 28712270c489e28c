import pytest

from stepdeck.base.errors import InputError
from stepdeck.devices.registry import kind_of
from stepdeck.machine.commissioning.guided_check import CheckChoice
from stepdeck.machine.refusals import Obstacle
from tests.support.codes import raises
from tests.support.kinds import KEYS, STOPPABLE
from tests.support.shop import Shop
from tests.support.technician import Technician


def once(choice, act):
    """Act the first time that a prompt offers this choice, and otherwise answer as usual."""
    done = []

    def decide(prompt):
        if choice in prompt.choices and not done:
            done.append(prompt)
            return act()
        return None

    return decide


def retrying(decide):
    return lambda prompt: CheckChoice.RETRY if CheckChoice.RETRY in prompt.choices else decide(prompt)


@pytest.mark.parametrize("key", KEYS)
def test_nothing_moves_unless_move_is_chosen(key):
    shop = Shop(key, connect=False)
    if not shop.machine.axes:
        shop.connect()
    technician = Technician(
        shop, decide=lambda prompt: CheckChoice.SKIP if CheckChoice.MOVE in prompt.choices else None
    )
    check = technician.check()
    assert (technician.is_complete, technician.troubles, check.record()) == (True, [], None)
    assert len(check.findings) == len(kind_of(key).checks) + 2
    assert not any(shop.odometers())


@pytest.mark.parametrize("key", STOPPABLE)
def test_a_fault_in_the_first_move_is_told_and_acknowledged_and_the_step_is_tried_again(key):
    shop = Shop(key)

    def cut_the_power_soon():
        shop.device.clock.call_later(0.4, shop.device.simulator.power_cycle)

    decide = retrying(once(CheckChoice.MOVE, cut_the_power_soon))
    technician = Technician(shop, only=["Direction"], decide=decide, thinks_s=1)
    technician.check()
    prompts = [prompt for prompt in technician.prompts if prompt.check.title == "Direction"]
    firsts = [prompt.choices[0] for prompt in prompts]
    assert firsts[:4] == [CheckChoice.MOVE, CheckChoice.RETRY, CheckChoice.ACKNOWLEDGE, CheckChoice.MOVE]
    assert prompts[4].text == prompts[0].check.question
    assert (technician.is_complete, shop.device.snapshot.fault) == (True, None)


def test_a_fault_that_is_not_acknowledged_stays_and_nothing_moves():
    shop = Shop("genstepper")
    shop.device.simulator.power_cycle()
    shop.run_until(lambda: shop.device.snapshot.fault)
    technician = Technician(shop, only=[])
    technician.check()
    assert {prompt.choices for prompt in technician.prompts} == {(CheckChoice.ACKNOWLEDGE, CheckChoice.SKIP)}
    assert (technician.is_complete, bool(shop.device.snapshot.fault)) == (True, True)
    assert not any(shop.odometers())


def test_a_refused_step_says_why_and_the_others_go_on():
    shop = Shop("ssc1u")
    shop.set_up(soft_limits=True, soft_min=-150, soft_max=10)
    shop.reference()
    technician = Technician(shop)
    technician.check()
    assert [prompt.check.title for prompt in technician.troubles][:1] == ["Direction"]
    assert all("soft limits" in prompt.text for prompt in technician.troubles)
    assert technician.prompts[-1].text == technician.prompts[-1].check.question
    assert (technician.is_complete, shop.shaft().odometer_steps) == (True, 200)


def test_a_blocked_axis_runs_the_steps_that_move_nothing_and_is_offered_the_drivers_suggestion():
    shop = Shop("ssc1u")

    def block(driver):
        driver.suggest("1", check_count=False, firmware="1.8")
        driver.update("1", blocked="It is in the way.")

    shop.run(shop.device.amend(block))
    technician = Technician(
        shop, only=["Direction", "Firmware"], decide=once(CheckChoice.APPLY, lambda: CheckChoice.SKIP)
    )
    check = technician.check()
    (refusal,) = technician.troubles
    assert ("It is in the way." in refusal.text, "Firmware" in refusal.text) == (True, False)
    assert f"Firmware: {kind_of('ssc1u').checks[0].answers[0].verdict}" in check.findings
    assert not shop.device.config.settings.check_count  # offered again after the step that could run
    assert not any(shop.odometers())


def test_a_stop_ends_the_step_and_nothing_starts_until_move_is_chosen_again():
    shop = Shop("genstepper")
    stop_soon = once(CheckChoice.MOVE, lambda: shop.loop.call_later(0.5, shop.machine.stop_all) and None)
    technician = Technician(shop, only=["Direction"], decide=stop_soon, thinks_s=1)
    technician.check()
    assert (len(technician.troubles), technician.is_complete) == (1, True)
    assert 0 < shop.shaft().odometer_steps < 100


def test_a_correction_is_confirmed_by_the_same_step_and_one_turned_down_changes_nothing():
    for choice, is_reversed, odometer_steps in (
        (CheckChoice.APPLY, True, 200),
        (CheckChoice.KEEP, False, 100),
    ):
        shop = Shop("ssc1u")
        answers = iter(
            [CheckChoice.MOVE, "It went the other way", choice, CheckChoice.MOVE if is_reversed else False]
        )
        technician = Technician(shop, decide=lambda _prompt, answers=answers: next(answers, False))
        technician.check()
        assert (shop.axis.setup.reversed, shop.shaft().odometer_steps) == (is_reversed, odometer_steps)
        assert not technician.is_complete


def test_a_controller_that_does_not_answer_can_be_tried_again_and_its_silence_is_recorded():
    shop = Shop("genstepper", connect=False)
    simulator, tries = shop.device.simulator, []

    def switch_on_the_second_time(prompt):
        if CheckChoice.CONNECT in prompt.choices:
            simulator.mute = not tries
            tries.append(prompt)

    record = Technician(shop, only=[], decide=switch_on_the_second_time).check(with_record=True).record()
    assert [(step.did, bool(step.trouble)) for step in record.steps[:2]] == [
        ("connect", True),
        ("connect", False),
    ]
    assert tries[1].text == record.steps[0].trouble
    assert record.traffic[0].at_s < record.steps[0].ended_s
    assert shop.device.tape is None


def test_operate_mode_refuses_the_check():
    shop = Shop("ssc1u")
    shop.machine.set_operator_mode(True)
    with raises(Obstacle.OPERATE_MODE, InputError):
        Technician(shop).check()
