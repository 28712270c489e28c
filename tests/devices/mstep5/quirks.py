"""Chips that differ from the usual simulator, as the manual allows."""

_NEEDS = {
    "latches_inputs": {"live_inputs": False},
    "inverts_motor_on": {"motor_on_when_set": False},
    "counts_one_short": {"remainder_is_short": True},
    "counts_high_first": {"remainder_low_first": False},
    "keeps_first_rates": {"reset_for_rates": True},
    "inverts_clock_bit": {"card_clock_when_set": False},
    "stops_at_next_step": {},
    "reports_stop_code": {},
    "flickers_spare_bits": {},
}


def draw(random):
    """One combination of quirks, with the driver settings that it needs, as values for `Rig`."""
    values = {name: random.random() < 0.5 for name in ("early_reads", "sets_finish_flag")}
    for quirk, settings in _NEEDS.items():
        if random.random() < 0.5:
            values |= {quirk: True, **settings}
    return values
