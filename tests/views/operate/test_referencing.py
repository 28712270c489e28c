"""A fence with no home switch, and the zero that a job counts from, as an operator meets them."""

from stepdeck.machine.position import work_zeros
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
    operator.take_next_action("Say where it stands")
    operator.panel.type("Where does Fence stand?", "20", enter=True)
    operator.take_next_action("Start")
    operator.sees_rest_at(Fence=100)
    operator.panel.finish(operator.machine.disconnect_all())
    operator.take_next_action("Connect")
    operator.hears("120.000 mm")
    operator.take_next_action("It is there")
    operator.panel.until(lambda: operator.machine.axes[0].is_referenced)
    assert (operator.machine.axes[0].position, operator.shaft("Fence")) == (120, 100)


def test_start_asks_before_it_counts_from_another_zero_than_the_read_out(operate, tmp_path):
    operator = operate(TABLE)
    open_job(operator, tmp_path, HOLE)
    operator.click("ABS/INC Table X")
    operator.panel.finish(work_zeros.preset(operator.machine, operator.machine.axis("Table X"), 2))
    operator.hears("Table X shows INC")
    operator.take_next_action("Start")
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
    operator.hears("Drill may still be on")
    device.simulator.unplugged = False
    operator.take_next_action("Connect")
    operator.panel.until(lambda: not device.simulator.nodes[1].outputs[1])
