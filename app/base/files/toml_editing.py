"""Saving new data into a TOML file that a person has commented."""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import takewhile
from typing import Any

_STRING = r'''"""(?:\\[\s\S]|[^\\])*?"{3,5}|\'\'\'[\s\S]*?'{3,5}|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+\''''
_LINE = re.compile(rf"((?:[^\n\"'#]++|{_STRING}|[\"'])*+)(#.*)?\n")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
# No file has a use for these noncharacters, so they can mark places while it is being edited.
_ABOVE, _GONE = "\ufdd0", "\ufdd1"
_ORPHANS = "# These comments could not stay where they were:"
_MOST_LINES = 20_000
"""tomlkit needs some seconds for so many. In a longer text, only the opening comment keeps its place."""


def updated(old_text: str, new_text: str, ordered: Collection[str] = ()) -> str:
    """The data of `new_text`, in the comments and layout of `old_text`, if that has comments of its own.

    No comment is lost: one whose table has gone moves to the end. In the tables that `ordered` names, the
    order of the keys is part of the data.
    """
    if "#" not in old_text:
        return new_text
    lines = _LINE.findall(_CONTROL.sub("", old_text).rstrip("\n") + "\n")
    if not _orphans(lines, new_text):
        return new_text
    text = _merged(lines, new_text, ordered) if max(len(lines), new_text.count("\n")) <= _MOST_LINES else None
    if text is None:
        opening = takewhile(lambda line: not line[0].strip(), lines)
        text = "".join(f"{comment}\n" for _, comment in opening if f"{comment}\n" not in new_text) + new_text
    if orphans := _orphans(lines, text):
        heading = [] if _ORPHANS in text or _ORPHANS in orphans else ["", _ORPHANS]
        text = "\n".join([text.rstrip("\n"), *heading, *orphans, ""])
    return text.replace("\n", "\r\n") if "\r\n" in old_text else text


def _orphans(lines: list[tuple[str, str]], text: str) -> list[str]:
    """The comments that `text` lacks, each below the entry that it stood behind."""
    kept = Counter(comment for _, comment in _LINE.findall(text + "\n") if comment)
    lost = []
    for code, comment in lines:
        if kept[comment]:
            kept[comment] -= 1
        elif comment:
            lost += [f"# {' '.join(code.split())}", comment] if code.strip() else [comment]
    return lost


def _merged(lines: list[tuple[str, str]], new_text: str, ordered: Collection[str]) -> str | None:
    """It is None wherever the result would not hold exactly the new data."""
    import tomlkit

    folded, ending = _folded(lines)
    try:
        document = tomlkit.parse(folded)
        _merge(document, tomlkit.parse(new_text))
        _put_in_order(document, tomllib.loads(new_text), ordered)
        text = "\n".join([_unfolded(document.as_string()), *ending, ""])
        return text if _leaves(tomllib.loads(text)) == _leaves(tomllib.loads(new_text)) else None
    except (LookupError, ValueError, tomlkit.exceptions.TOMLKitError):
        return None


def _folded(lines: list[tuple[str, str]]) -> tuple[str, list[str]]:
    """Put what stands above each entry into the comment behind it, which tomlkit moves with the entry.

    The lines below the last entry are returned apart.
    """
    entries: list[str] = []
    above: list[str] = []
    for code, comment in lines:
        if code.strip():
            entries.append(code + (_ABOVE.join([comment or f"#{_GONE}", *above]) if above else comment))
            above = []
        else:
            above.append(code + comment)
    return "\n".join(entries) + "\n", above


def _unfolded(text: str) -> str:
    lines: list[str] = []
    for code, folded in _LINE.findall(text + "\n"):
        comment, *above = folded.removeprefix(f"#{_GONE}").split(_ABOVE)
        lines += above[1:] if above[:1] == lines[-1:] == [""] else above
        if _GONE not in code:
            lines.append(code + comment if comment else code.rstrip())
        elif comment:
            lines += [f"# {code.rpartition('=')[0].strip()}:", comment]
    return "\n".join(lines).rstrip("\n")


def _merge(old: Any, new: Any) -> bool:
    """Whether `old` is now equal to `new`. Only tables and arrays can be changed in place."""
    from tomlkit.items import AoT, InlineTable, item

    if isinstance(old, dict) and isinstance(new, dict):
        _merge_table(old, new)
    elif isinstance(old, AoT) and isinstance(new, list) and new and isinstance(new[0], dict):
        members = [item(each.unwrap()) if isinstance(each, InlineTable) else each for each in new]
        for member in members:
            member.trivia.comment = f"#{_GONE}{_ABOVE}"  # It gets a blank line above it.
        for place, was in _pairs(old, new).items():
            _merge_table(old[was], new[place])
            members[place] = old[was]
        old.body[:] = members
    elif isinstance(old, list) and isinstance(new, list) and not isinstance(old, AoT):
        _merge_array(old, new)
    else:
        return _leaves(old) == _leaves(new)
    return True


def _merge_table(old: Any, new: Any) -> None:
    from tomlkit.items import AoT, InlineTable, Table

    for key in [key for key in old if key not in new]:
        names = [name for name in new if name not in old and new[name] == old[key]]
        if names and isinstance(old, Table | InlineTable) and not isinstance(old[key], bool | dict):
            # A renamed key keeps its comment and its place.
            for each in list(old)[list(old).index(key) :]:
                old[names[0] if each == key else each] = old.pop(each)
        elif isinstance(old, InlineTable) or isinstance(old[key], dict | list):
            del old[key]
        else:
            old[key] = _GONE  # Its comment stays in its table.
    if has_only_headers := isinstance(old, Table) and old.is_super_table() and old.as_string()[:1] == "[":
        old.trivia.comment = ""  # tomlkit copied it from the first of those headers.
    for key, value in new.items():
        if key not in old or not _merge(old[key], value):
            is_apart = isinstance(value, Table if has_only_headers else AoT)
            old[key] = value if is_apart and not isinstance(old, InlineTable) else _inline(value)


def _put_in_order(old: Any, new: dict[str, Any] | list[Any], ordered: Collection[str]) -> None:
    places: Any = new if isinstance(new, dict) else range(len(new))
    for place in places:
        if not isinstance(value := new[place], dict | list):
            continue
        _put_in_order(table := old[place], value, ordered)
        if place in ordered and [key for key in table if key in value] != list(value):
            for key in value:
                table[key] = table.pop(key)


def _merge_array(old: Any, new: Any) -> None:
    staying = [-1]
    for _, was in sorted((pairs := _pairs(old, new)).items()):
        if was > staying[-1]:
            staying.append(was)
    for was in reversed(range(len(old))):
        if was not in staying:
            del old[was]
    for place, value in enumerate(new):
        if place not in pairs or pairs[place] not in staying:
            old.insert(place, _inline(value))
        elif not _merge(old[place], value):
            old[place] = _inline(value)


def _pairs(old: list[Any], new: list[Any]) -> dict[int, int]:
    """The old place of each new member that has one. Those that are most alike are paired first."""
    olds, holders = list(map(_leaves, old)), defaultdict(list)
    for was, leaves in enumerate(olds):
        for leaf in leaves:
            holders[leaf].append(was)
    likeness = {(place, place): 0.0 for place in range(len(old)) if len(old) == len(new)}
    for place, leaves in enumerate(map(_leaves, new)):
        # A value that very many members share does not tell which is which.
        for was in {was for leaf in leaves if len(holders[leaf]) < 50 for was in holders[leaf]}:
            likeness[place, was] = len(leaves & olds[was]) / len(leaves | olds[was])
    pairs: dict[int, int] = {}
    taken = set()
    for place, was in sorted(likeness, key=lambda pair: (-likeness[pair], abs(pair[0] - pair[1]))):
        if place not in pairs and was not in taken:
            pairs[place] = was
            taken.add(was)
    return pairs


def _leaves(value: Any, path: str = "") -> set[str]:
    """Each plain value with its path. They are text, since Python holds 1, 1.0 and true to be equal."""
    value = value.unwrap() if hasattr(value, "unwrap") else value
    if not value or not isinstance(value, dict | list):
        return {f"{path}={value!r}"}
    members = value.items() if isinstance(value, dict) else enumerate(value)
    return {leaf for key, each in members for leaf in _leaves(each, f"{path}{key!r}.")}


def _inline(value: Any) -> Any:
    from tomlkit import item, key
    from tomlkit import value as parsed

    if isinstance(value, dict):
        pairs = (f"{key(name).as_string()} = {_inline(each).as_string()}" for name, each in value.items())
        return parsed(f"{{ {', '.join(pairs)} }}")
    if isinstance(value, list):
        return parsed(f"[{', '.join(_inline(each).as_string() for each in value)}]")
    return parsed(item(value).as_string())
