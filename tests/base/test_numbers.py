from fractions import Fraction

import pytest

from app.base.errors import InputError
from app.base.numbers import parse_number, plain


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("0,5", "1/2"),
        ("1.5", "3/2"),
        (",25", "1/4"),
        ("0,125", "1/8"),
        ("12.500", "25/2"),
        ("1234,567", "1234567/1000"),
        (" −3 ", "-3"),
        ("+7.", "7"),
        ("70 000", "70000"),
        ("1\u202f200.5", "2401/2"),
    ],
)
def test_either_decimal_mark_is_read(typed, meant):
    assert parse_number(typed) == Fraction(meant)


@pytest.mark.parametrize(
    "typed", ["", "-", ".", "1.2.3", "1,000.5", "1e3", "nan", "inf", "1 2", "1O", "9" * 40, "٣"]
)
def test_what_is_no_number_is_refused(typed):
    with pytest.raises(InputError, match="not a number"):
        parse_number(typed)


def test_a_comma_that_could_mark_thousands_is_refused_with_both_readings():
    with pytest.raises(InputError, match=r"Type -1\.500 or -1500"):
        parse_number("-1,500")


def test_plain_numbers_can_be_typed_back():
    assert [plain(each) for each in (100, 0.5, -1e-9, 1e12, Fraction(1, 3))] == [
        "100",
        "0.5",
        "0",
        "1000000000000",
        "0.333333",
    ]
