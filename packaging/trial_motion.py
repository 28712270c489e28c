"""The real window and command line on a COM port, judged by the simulated shaft at its far end."""

import itertools
import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from desktop import wait_for
from trial_pc import PANEL_TITLE, WATCHED_PORT, TrialPc, expect

_WORKSPACE = r"C:\Endurance.toml"
# Their threads compete with the watched link's, which is what brings out a race.
_NEIGHBOURS = "".join(
    f'[[devices]]\nname = "{kind}"\nkind = "{kind}"\nport = "sim"\n'
    for kind in ("ssc1u", "mstep5", "genstepper")
)
_JOB = r"C:\Butée.toml"
_JOB_STEPS = 300
_JOG_S = 4
_TROUBLE = re.compile(r"^\S+ \S+ (?:WARNING|ERROR|CRITICAL) .*", re.MULTILINE)
# Stopping a jog is right when an overloaded PC starves the window, so it is counted and is no fault.
_STARVED = "the window did not answer"


class MotionTrial:
    """It comes last, since its log-offs shut Wine down."""

    def __init__(
        self, pc: TrialPc, panel: Sequence[str | Path], cli: Sequence[str | Path], soak_s: float
    ) -> None:
        self.pc, self.panel, self.cli, self.soak_s = pc, panel, cli, soak_s

    def hand_a_job_to_the_running_panel_and_run_it(self) -> None:
        """Explorer starts a second program with the job's name."""
        panel, window = self._open_the_jog_keys()
        start_steps, rows = self.pc.shaft().position_steps, f'[{{ at = {{ "Bench X" = {_JOB_STEPS} }} }}]'
        job = f'format = 1\nunit = "steps"\nnext = "auto"\nrows = {rows}\n'
        self.pc.path_of(_JOB).write_text(job, encoding="utf-8")
        self.pc.expect_end(self.pc.wine.start(*self.panel, _JOB), 0)
        self.pc.desktop.photograph("job-opened")
        expect(self.pc.shaft() == (start_steps, False), "Opening a job moved the shaft.")
        self.pc.desktop.press(window, "F9")
        wait_for("the job to reach its place", lambda: self.pc.shaft() == (_JOB_STEPS, False))
        self.pc.desktop.photograph("job-finished")
        self.pc.desktop.press(window, "alt+F4")
        self.pc.expect_end(panel, 0)

    def jog_for_minutes_without_a_fault(self) -> None:
        panel, window = self._open_the_jog_keys()
        logged, jogs, whole_jogs, travel_steps = len(self.pc.log()), 0, 0, 0
        end_s = time.monotonic() + self.soak_s
        for key, direction in itertools.cycle((("Right", 1), ("Left", -1))):
            start_steps = self.pc.shaft().position_steps
            was_moving = self._jog(key)
            trouble = [line for line in _TROUBLE.findall(self.pc.log()[logged:]) if _STARVED not in line]
            expect(not trouble, f"After {jogs} jogs, the log says: {trouble}")
            moved_steps = (self.pc.shaft().position_steps - start_steps) * direction
            expect(moved_steps >= 0, f"Jog {jogs + 1} went the wrong way.")
            jogs, whole_jogs, travel_steps = jogs + 1, whole_jogs + was_moving, travel_steps + moved_steps
            if time.monotonic() > end_s:
                break
        print(f"    {jogs} jogs and {travel_steps} steps with no fault; {jogs - whole_jogs} were cut short")
        expect(whole_jogs > jogs / 2, "Too few jogs lasted while their key was held. Is this PC overloaded?")
        self.pc.desktop.photograph("endurance")
        self.pc.desktop.press(window, "alt+F4")
        self.pc.expect_end(panel, 0)

    def log_off_while_the_window_moves_an_axis(self) -> None:
        """Not a jog, which would stop by itself. It is the largest step, slowly and with a long ramp."""
        panel, window = self._open_the_jog_keys("[devices.axes.x]\nspeed = 30\nsettings.slope = 50\n")
        start_steps = self.pc.shaft().position_steps
        self.pc.desktop.press(window, "Up", "Up", "Right")
        self._log_off_in_mid_move(panel)
        expect(self.pc.shaft().position_steps - start_steps < 1000, "The move arrived before the log-off.")

    def log_off_while_a_command_moves_an_axis(self) -> None:
        device = ("--device", f"genstepper:{WATCHED_PORT}")
        self._log_off_in_mid_move(
            self.pc.wine.start(*self.cli, "move", *device, "--axis", "x", "--by", "900000")
        )

    def _jog(self, key: str) -> bool:
        """True if it lasted while the key was held. A busy PC can begin or end it seconds late."""
        start, logged = self.pc.shaft(), len(self.pc.log())

        def is_reported() -> bool:
            return len(self.pc.log()) > logged

        with self.pc.desktop.holding(f"shift+{key}"):
            wait_for("the jog to begin", lambda: self.pc.shaft() != start or is_reported())
            time.sleep(_JOG_S)
            was_moving = self.pc.shaft().is_moving
        wait_for("the jog to end", lambda: is_reported() and not self.pc.shaft().is_moving)
        time.sleep(1)  # for the panel to free the axis
        return was_moving

    def _log_off_in_mid_move(self, program: subprocess.Popen[bytes]) -> None:
        wait_for("the shaft to turn", lambda: self.pc.shaft().is_moving)
        time.sleep(1)  # to be at full speed
        expect(self.pc.shaft().is_moving, "The move ended before the log-off.")
        log_off = self.pc.wine.start("wineboot", "--end-session", "--kill", "--shutdown")
        program.wait(timeout=90)
        expect(not self.pc.shaft().is_moving, "The program has gone, and its motor runs on.")
        log_off.wait(timeout=90)

    def _open_the_jog_keys(self, axis: str = "") -> tuple[subprocess.Popen[bytes], str]:
        device = f'[[devices]]\nname = "Bench"\nkind = "genstepper"\nport = "{WATCHED_PORT}"\n{axis}'
        self.pc.path_of(_WORKSPACE).write_text(f"format = 1\n{device}{_NEIGHBOURS}", encoding="utf-8")
        logged = len(self.pc.log())
        panel = self.pc.wine.start(*self.panel, _WORKSPACE)
        window = self.pc.desktop.window(f"^Endurance.*{PANEL_TITLE}")
        wait_for("the panel to connect", lambda: "Bench connected" in self.pc.log()[logged:])
        self.pc.desktop.photograph("connected")
        self.pc.desktop.press(window, "ctrl+1", "Home", "Down", "ctrl+j")
        self.pc.desktop.photograph("jog-keys")
        return panel, window
