"""Boards that the manual allows, each with the settings that it needs."""


def draw(random) -> dict:
    flags = ("extra_fields", "extra_text", "spaced", "late_busy", "instant_limits", "half_power")
    values = {name: random.random() < 0.4 for name in flags} | {
        "baud": random.choice([9600, 9600, 4800]),
        "ordered": "".join(random.sample(["1W", "500P", "62500A", "20K", "1H", "2O"], random.randrange(4))),
        "version": random.choice(["1.48", "2.9", "2.18", "5.51"]),
        "slope_report": random.choice(["stored", "last_used", "zero_at_rest"]),
        "memory_reports": random.choice(["lettered", "lettered", "bare", "hex", "none"]),
        "ready_line": random.choice(["shown", "absent"]),
        "extra_latches": random.choice([0, 32, 384]),
    }
    with_their_settings = (
        {"target_report": "remaining", "read_back_target": False},
        {"stop_rate_report": "one_more", "read_back_settings": False},
        {"ready_line": "low", "detect_pulse_control": False},
    )
    for quirk in with_their_settings:
        if random.random() < 0.25:
            values |= quirk
    return values
