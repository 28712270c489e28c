"""A pendant's state in words."""

from ...machine.position.readouts import jog_size_text
from ...pendant.controls import GAMEPAD, Role
from ...pendant.gamepad import Gamepad
from ...pendant.pendant import Pendant
from .number_pad import NumberPad
from .sign import PendantNotice


def notice_of(pendant: Pendant, is_present: bool, obstacle: str) -> PendantNotice:
    layout, grip, jogging = pendant.mapping.layout, pendant.grip, pendant.jogging
    is_gamepad = layout is GAMEPAD
    icon = "gamepad" if is_gamepad else "keypad"
    axis = motion.axis if (motion := jogging.motion) else pendant.axis
    if not is_present and is_gamepad:
        return PendantNotice(icon, "No gamepad", "Plug it in, or wake it", tone="warning")
    if not is_present:
        return PendantNotice(icon, "Keys off", "Click in this window")
    if obstacle or not axis:
        return PendantNotice(icon, "Only Stop works", obstacle or "No axis can be jogged")
    if motion:
        state = "Jogging" if motion.is_hold else "Stepping"
    elif is_gamepad and grip.off_centre and not (grip.is_ready or grip.push):
        return PendantNotice(icon, "Not at rest", layout.controls[grip.off_centre[0]].title, tone="warning")
    elif grip.is_held:
        state = "Dead-man held"
    elif grip.needs_fresh_press:
        state = "Press the dead-man again"
    else:
        (dead_man,) = pendant.mapping.keys_for(Role.DEAD_MAN)
        title = layout.controls[dead_man].title
        name = title.lower() if " " in title else title
        state = f"Hold {name}" if is_gamepad else f"KEYS LIVE: hold {title}"
    step = f"{jog_size_text(jogging.sizes(axis)[jogging.size_number])} {axis.readout.unit}"
    tone = "good" if grip.is_held else "accent" if is_gamepad else "warning"
    return PendantNotice(icon, state, axis.name, step, tone, is_filled=grip.is_held or not is_gamepad)


def found_text(source: Gamepad | NumberPad) -> str:
    if isinstance(source, NumberPad):
        return "No number pad will type in Stepdeck. Use the top row of keys."
    if source.name:
        return f"{source.name}. Try it: nothing moves now."
    if source.sees_unknown_device:
        return "Unknown gamepad. Try its X-input mode."
    return "No gamepad is found. Plug it in, or wake it."
