from stepdeck.session.situation import Do, MachineState
from stepdeck.views.operate.state_line import ICONS, LOOKS


def test_every_state_and_command_has_a_look():
    assert (set(LOOKS), set(ICONS)) == (set(MachineState), set(Do))
