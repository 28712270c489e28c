"""Nodes that differ from the usual simulator, as the manual allows."""


def draw(random):
    """One combination of quirks, with the driver settings that it needs, as values for `Rig`."""
    values = {
        "taken_at_rest": random.choice(["exact", "short", "zero"]),
        "reset_s": random.choice([0.0, 0.3, 1.0]),
        "step_mode": random.choice(["half", "full", "wave"]),
        "auto_drive": random.random() < 0.3,
    }
    for name in (
        "taken_restarts_at_join",
        "taken_wraps",
        "shows_new_count",
        "sets_spare_bits",
        "flags_linger",
    ):
        values[name] = random.random() < 0.5
    values["buffer_bytes"] = random.choice([0, 1, 2, 3, 255, 255])
    return values | {
        "steps_taken_is_exact": values["taken_at_rest"] == "exact",
        "check_count": values["shows_new_count"],
        "join_parts": values["taken_restarts_at_join"],
    }
