"""A fence with no home switch, and the zero that a job counts from, as an operator meets them."""

from stepdeck.jobs.running.refusals import StartDoubt
from stepdeck.machine.position import work_zeros
from stepdeck.session.situation import Do, MachineState
from tests.support.operator import SAW, TABLE

FENCE = SAW.replace('homing = "minus"', "soft_limits = true\nsoft_max = 150.0")
CUTS = 'format = 1\nunit = "mm"\norigin = "machine"\nnext = "operator"\nrows = [{ at = { Fence = 120 } }]'
HOLE = 'format = 1\nunit = "mm"\nnext = "auto"\nrows = [{ at = { "Table X" = 1 } }]'


def open_job(operator, tmp_path, text):
    (tmp_path / "Job.toml").write_text(text, encoding="utf-8")
    operator.panel.finish(operator.window.jobs.open(tmp_path / "Job.toml"))


def test_a_fence_is_measured_once_and_confirmed_with_one_press_the_next_time(operate, tmp_path):
    operator = operate(FENCE, homed=False)
    open_job(operator, tmp_path, CUTS)
    operator.take_next_action(Do.SAY_WHERE)
    operator.panel.type("Where does Fence stand?", "20", enter=True)
    operator.take_next_action(Do.START)
    operator.sees_rest_at(Fence=100)
    operator.panel.finish(operator.machine.disconnect_all())
    operator.take_next_action(Do.CONNECT)
    operator.sees(MachineState.PLACE_OFFERED, place="120.000 mm")
    operator.take_next_action(Do.CONFIRM_PLACE)
    operator.panel.until(lambda: operator.machine.axes[0].is_referenced)
    assert (operator.machine.axes[0].position, operator.shaft("Fence")) == (120, 100)


def test_start_asks_before_it_counts_from_another_zero_than_the_read_out(operate, tmp_path):
    operator = operate(TABLE)
    open_job(operator, tmp_path, HOLE)
    operator.click("ABS/INC Table X")
    operator.panel.finish(work_zeros.preset(operator.machine.axis("Table X"), 2))
    operator.sees(MachineState.CHECK_ZERO)
    (change,) = operator.run.changes
    assert (change.code, change.values["axis"]) == (StartDoubt.SHOWS_INC, "Table X")
    operator.sees(MachineState.CHECK_ZERO, detail=str(change))
    operator.take_next_action(Do.START)
    operator.panel.dialog()
    assert operator.shaft("Table X") == 0
    operator.panel.click("Go on")
    operator.sees_rest_at(X=1)


def test_halt_switches_an_output_that_was_switched_by_hand(operate):
    operator = operate(SAW)
    drill = operator.machine.axes[0].device.simulator.nodes[1].outputs
    operator.click("Outputs", "Drill")
    operator.panel.until(lambda: drill[1])
    operator.window.stop_all(True)
    operator.panel.until(lambda: not drill[1])


def test_a_spindle_that_a_crash_left_behind_a_dead_link_leads_the_screen_and_offers_connect(operate):
    operator = operate(SAW)
    device = operator.machine.devices[0]
    operator.click("Outputs", "Drill")
    operator.panel.until(lambda: device.simulator.nodes[1].outputs[1])
    device.simulator.unplugged = True
    operator.panel.finish(operator.machine.disconnect_all())
    operator.panel.finish(operator.machine.connect_all())
    operator.sees(MachineState.OUTPUT_STUCK, output="Drill", level="on")
    device.simulator.unplugged = False
    operator.take_next_action(Do.CONNECT)
    operator.panel.until(lambda: not device.simulator.nodes[1].outputs[1])
