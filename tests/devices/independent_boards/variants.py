"""Seeded choices for each board. STEPDECK_DRAWS=100 tries more of them."""

from random import Random

from tests.devices.independent_boards.casa import LISTINGS, Casa
from tests.devices.independent_boards.genstepper import GenStepper
from tests.devices.independent_boards.s100smc import S100smc
from tests.devices.independent_boards.ssc1u import Ssc1u
from tests.support.promises import DRAWS

BOARDS = {"ssc1u": Ssc1u, "genstepper": GenStepper, "s100smc": S100smc, "casa": Casa}
EITHER, SELDOM = (False, True), (False, False, False, True)
CHOICES = {
    "ssc1u": {
        "old": SELDOM,
        "old_deaf": SELDOM,
        "run_counts": (True, True, False),
        "taken_restarts": EITHER,
        "lazy_start": (0, 0.002, 0.01),
        "boot": (0, 0.1),
    },
    "genstepper": {
        "spaced": EITHER,
        "padded": EITHER,
        "stop_keeps_target": EITHER,
        "think": (0, 0.01),
        "version": ("2.18", "1.75"),
        "hard_limits": EITHER,
    },
    "s100smc": {
        "deaf_running": EITHER,
        "idle_stop_answers": EITHER,
        "limit_report": ("LS", "L", "SL"),
        "flash": (0, 0.2, 1),
    },
    "casa": {
        "echo": (True, True, False),
        "newline": ("\r\n", "\n\r", "\r"),
        "prompt": (">", "", "SMCU> ", "\r\nCommand: ", "* ", "OK\r\n"),
        "program_prompt": (None, "", "{}: ", "prog> "),
        "chatty": EITHER,
        "listing": tuple(LISTINGS),
        "display": ("lines", "one_line", "table"),
        "type_ahead": (64, 1, 0),
        "polled": EITHER,
        "lf_enters": EITHER,
        "checks_stored": EITHER,
        "save_time": (0.5, 4),
        "helpful": SELDOM,
        "own_counters": EITHER,
        "clips": EITHER,
        "timer_hz": (0, 230_400),
        "signed": SELDOM,
    },
}


def draw(key, seed):
    """The board's choices, and its USB adapter's latency."""
    random = Random(f"{key} {seed}")
    return {name: random.choice(values) for name, values in CHOICES[key].items()}, random.choice((0, 0.016))


def cases(keys, usual=3):
    return [(key, seed) for key in keys for seed in range(max(DRAWS, usual))]
