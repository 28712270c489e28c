"""CSV as this PC's spreadsheet opens it."""

from ..system import system


def cell_separator(decimal_mark: str) -> str:
    """The decimal mark alone does not tell: Switzerland has a point, and semicolons."""
    separator = system.list_separator()
    if len(separator) == 1 and separator not in (decimal_mark, '"'):
        return separator
    return ";" if decimal_mark == "," else ","


def as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@") else name
