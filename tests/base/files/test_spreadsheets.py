import pytest

from stepdeck.base.files.spreadsheets import cell_separator
from stepdeck.base.system import system


@pytest.mark.parametrize(
    ("decimal_mark", "systems", "separator"),
    [(".", ";", ";"), (".", ",", ","), (",", "|", "|"), (",", ",", ";"), (",", "", ";"), (".", "; ", ",")],
)
def test_the_systems_list_separator_is_used_where_it_can_be(monkeypatch, decimal_mark, systems, separator):
    monkeypatch.setattr(system, "list_separator", lambda: systems)
    assert cell_separator(decimal_mark) == separator
