"""Units that the manual allows, and that are unlike our default one."""

CHOICES = {
    "echo": [True, False],
    "prompt": [True, False],
    "numbered": [False, True],
    "upper_case": [False, True],
    "line_end": ["crlf", "cr", "lf"],
    "when_busy": ["keep", "drop", "answer", "first", "last"],
    "unstorable": ["refuse", "ignore", "store"],
    "lenient": [False, True],
    "backspace": [True, False],
    "escape_codes": [False, True],
    "confirms": [False, True],
    "refuses_empty_line": [False, False, True],
    "programming_echo": ["same", "same", "none", "line", "words"],
    "programming_prompt": ["same", "none", "number"],
    "store_ms": [0, 0, 0, 100, 300],
    "long_answer_to_q": [False, False, True],
    "stores_spaces": [False, True],
    "leaves_when_full": [True, False],
    "heading": [False, True],
    "closing_q": [False, True],
    "columns": [1, 1, 3],
    "page_lines": [0, 0, 4, 20],
    "whole_words": [False, True],
    "coded_listing": [False] * 7 + [True],
    "refuses_blank_slot": [False, True],
    "counts_half_steps": [False, False, True],
    "step_mode": ["half", "full"],
    "plain_echo": [False, False, True],
    "trust_echo": [False, True],
}


def draw(random):
    values = {name: random.choice(choices) for name, choices in CHOICES.items()}
    values["check_counter"] = not (values["counts_half_steps"] and values["step_mode"] == "full")
    values["trust_echo"] &= values["echo"]
    return values
