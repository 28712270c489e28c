import random
import re
import tomllib

import pytest
import tomli_w

from stepdeck.base.files.toml_editing import updated

WORKSPACE = """\
# The mill in bay 2.
format = 2

[operate]  # for the night shift
hidden_axes = [
  "Clamp",  # never by hand
  # It sticks.
  "Lift",
]

# Bought in 2009.
[[devices]]
name = "Table"  # the big one
kind = "genstepper"
port = "COM3"
settings = { half_power = true }  # it runs hot

# The long screw.
[devices.axes.x]
name = "X # 1"
speed = 8.0   # faster stalls
reversed = false  # checked twice
settings.slope = 20000  # dotted
settings.hold = 1

[devices.axes.x.positions]
Load = 120.0  # at the door
Park = 0.0

[devices.axes.y]  # the short screw
name = 'Y'
positions = { Load = 40.0, Park = 0.0 }

# Borrowed from Ann.
[[devices]]
name = "Saw"
kind = "s100smc"
port = "COM4"
axes.0 = { name = "Fence", pitch = 8.0 }  # belt
axes.1 = { name = "Blade" }

# The end.
"""
COMMENTS = re.findall(r"(?:^|  )(# .*)", WORKSPACE, re.MULTILINE)


def after(change, text=WORKSPACE):
    data = tomllib.loads(text)
    change(data)
    result = updated(text, tomli_w.dumps(data))
    assert tomllib.loads(result) == data
    return result


def axis(data, name="x"):
    return data["devices"][0]["axes"][name]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_changed_value_changes_nothing_else(line_end):
    text = WORKSPACE.replace("\n", line_end)
    assert after(lambda data: axis(data).update(speed=9.5), text) == text.replace("8.0   #", "9.5   #")


def test_a_renamed_device_keeps_its_comments():
    assert after(lambda data: data["devices"][0].update(name="Mill")) == WORKSPACE.replace("Table", "Mill")


def test_a_renamed_position_keeps_its_place_and_comment():
    result = after(lambda data: axis(data).update(positions={"Fill": 120.0, "Park": 0.0}))
    assert "Fill = 120.0  # at the door\nPark = 0.0\n" in result


def test_comments_move_with_their_devices():
    result = after(lambda data: data["devices"].reverse())
    assert '# Borrowed from Ann.\n[[devices]]\nname = "Saw"' in result
    assert '# Bought in 2009.\n[[devices]]\nname = "Table"  # the big one' in result


def test_the_comments_of_a_removed_device_go_to_the_end_once():
    result = after(lambda data: data["devices"].pop(0))
    kept, _, end = result.partition("# The end.")
    assert '# Borrowed from Ann.\n[[devices]]\nname = "Saw"' in kept
    assert "# Bought in 2009." in end
    assert "# speed = 8.0\n# faster stalls" in end
    assert after(lambda data: data.update(format=3), result) == result.replace("format = 2", "format = 3")


def test_the_comment_of_a_dropped_key_stays_with_its_axis():
    result = after(lambda data: axis(data).pop("reversed"))
    assert result == WORKSPACE.replace("reversed = false  ", "# reversed:\n")


def test_a_text_without_comments_of_its_own_is_simply_replaced():
    assert updated('# Ours.\na  =  "#1"\n', "# Ours.\na = 2\n") == "# Ours.\na = 2\n"


def test_a_text_that_is_not_toml_still_gives_up_its_comments():
    result = updated("# mine\x7f\nnot toml", "a = 1\n")
    assert (tomllib.loads(result), "# mine" in result) == ({"a": 1}, True)


def test_short_devices_which_tomli_w_writes_inline_keep_their_comments():
    text = '# Ours.\n[[devices]]\nname = "A"  # first\n'
    result = after(lambda data: data["devices"].append({"name": "B"}), text)
    assert result == text + '\n[[devices]]\nname = "B"\n'


def test_a_very_long_text_keeps_its_opening_comment_on_top_and_the_rest_at_the_end():
    rows = "\n[[rows]]\nat = 1\n" * 10_000
    result = updated(f"# Top.\nname = 'a'  # short\n{rows}", f'name = "b"\n{rows}')
    assert result.startswith(f'# Top.\nname = "b"\n{rows}')
    assert result.endswith("# name = 'a'\n# short\n")


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for each in value.values() if isinstance(value, dict) else value:
            yield from containers(each)


def change_at_random(data, chance):
    target = chance.choice(list(containers(data)))
    value = chance.choice([1, 2.5, True, 'a "#" é', {"k": 1, "t": {"u": "v"}}, ["p", "q"]])
    if isinstance(target, list):
        if len(target) > 1 and chance.random() < 0.6:
            chance.shuffle(target) if chance.random() < 0.5 else target.pop(chance.randrange(len(target)))
        else:
            member = {"name": "New", "axes": {"z": {"a": value}}} if isinstance(target[0], dict) else "r"
            target.insert(chance.randint(0, len(target)), member)
        return
    key, fresh = chance.choice(list(target)), f"key {chance.randrange(1000)}"
    match chance.randrange(4):
        case 0 if len(target) > 1:
            del target[key]
        case 1:
            target[fresh] = target.pop(key)
        case 2 if not isinstance(target[key], dict | list):
            target[key] = chance.choice([1, 1.0, True, "text"])
        case _:
            target[fresh] = value


@pytest.mark.parametrize("seed", range(10))
def test_any_changes_give_exactly_the_new_data_and_lose_no_comment(seed):
    chance = random.Random(seed)
    for _ in range(8):
        text, data = WORKSPACE, tomllib.loads(WORKSPACE)
        for _ in range(4):
            change_at_random(data, chance)
            text = updated(text, tomli_w.dumps(data))
            assert tomllib.loads(text) == data
            assert [comment for comment in COMMENTS if text.count(f"{comment}\n") != 1] == []
