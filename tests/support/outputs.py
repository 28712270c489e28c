"""The controllers that have outputs, and their simulated pins."""

CONTROLLERS = [
    ("ssc1u", {}),
    ("ssc1u", {"firmware": "1.1"}),
    ("ssc1u", {"buffer_bytes": 0}),
    ("s100smc", {}),
    ("casa", {}),
    ("casa", {"echo": False, "prompt": False}),
]


def pins(simulator):
    """By output number, whether it is on."""
    simulator.sync()
    if hasattr(simulator, "nodes"):
        nodes = simulator.nodes.items()
        return {4 * address - 4 + index: on for address, node in nodes for index, on in node.outputs.items()}
    if hasattr(simulator, "unit"):
        return {1: bool(simulator.unit.settings["o"])}
    return {int(number): on for number, on in simulator.outputs.items()}
