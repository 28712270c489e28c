"""Boards that the manual allows, each with the settings that it needs.

Left out are those whose counts cannot vouch for a stopped move, and so lose the position by design.
"""


def draw(random) -> dict:
    values = {
        "counts_in_motion": random.choice(["live", "live", "old", "zero", "none", "late"]),
        "limit_notice": random.choice(["first", "last", "alone"]),
        "idle_stop_reply": random.random() < 0.5,
        "shared_limit": random.random() < 0.5,
    }
    with_their_settings = (
        {"low_byte_first": True, "count_bytes": "low_first"},
        {"last_motor_first": True, "count_motors": "2_first"},
        {"ramps_uncounted": True, "ramp": False},
        {"longer_ramps": True, "ramp": False},
        {"counts_in_motion": "stops", "watch": "never"},
    )
    for quirk in with_their_settings:
        if random.random() < 0.3:
            values |= quirk
    return values
