import contextlib
import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import InputError
from stepdeck.base.numbers import (
    Amount,
    convert_unit,
    exact_text,
    inch_fraction_text,
    parse_amount,
    parse_number,
    parse_speed,
    plain,
    read_amount,
)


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


@pytest.mark.parametrize("arithmetic", [False, True])
@pytest.mark.parametrize(
    ("text", "unit", "meant"),
    [
        ("-1,5", "mm", "-1.5"),
        ("-2.", "steps", "-2"),
        ("12.000", "steps", "12"),
        ("1 200.5", "mm", "1200.5"),
        ("2in", "mm", "50.8"),
        ("2 IN.", "mm", "50.8"),
        ("1,2 m", "mm", "1200"),
        ("2.54cm", "in", "1"),
        ("23 5/8", "in", "23.625"),
        ("23\xa0 5/8", "mm", "23.625"),
        ('23-5/8"', "mm", "600.075"),
        ("23–5/8 inch", "in", "23.625"),
        ("-23 5/8\u2033", "in", "-23.625"),
        ("5/8\u201d", "mm", "15.875"),
        ("5/8''", "mm", "15.875"),
        ("1' 11-5/8\"", "in", "23.625"),
        ("1'-11 5/8\"", "in", "23.625"),
        ("1\u203211-5/8", "in", "23.625"),
        ("1’ 5/8\u201d", "in", "12.625"),
        ("-1 ft 6 in", "in", "-18"),
        ("2.5'", "mm", "762"),
        ("1½", "in", "1.5"),
        ("-1 ½ in", "mm", "-38.1"),
        ("⅜", "in", "0.375"),
        ("1⁵\u2044₁₆", "in", "1.3125"),
        ("1 127/128", "in", "255/128"),
        ("1 200 1/2", "mm", "1200.5"),
        ("90°", "turns", "1/4"),
        ("1/2 turn", "deg", "180"),
        ("0/7 deg", "deg", "0"),
        ("360/7 deg", "deg", "360/7"),
        ("-720/7°", "deg", "-720/7"),
        ("-12° 30'", "deg", "-12.5"),
        ("51°25'43\"", "deg", "185143/3600"),
        ("40 steps", "steps", "40"),
        ("2,5", "", "2.5"),
    ],
)
def test_an_amount_means_the_same_typed_and_in_a_file(text, unit, meant, arithmetic):
    assert parse_amount(text, unit, arithmetic=arithmetic) == Fraction(meant)


@pytest.mark.parametrize(
    ("typed", "meant_mm"),
    [
        ("100/3", "100/3"),
        ("0.1 + 0,2", "0.3"),
        ("2+3×4", "14"),
        ("(2 + 3) x 4", "20"),
        ("2x4", "8"),
        ("10 − 2 − 3", "5"),
        ("100-50/2", "75"),
        ("100 ÷ 8 ÷ 5", "2.5"),
        ("5*-3", "-15"),
        ("-(1+2)", "-3"),
        ("23 - 5/8", "22.375"),
        ('450 + 1/8"', "453.175"),
        ("2in - 3", "47.8"),
        ("3 * 5/8in", "47.625"),
        ("(1+1/2) in", "38.1"),
        ("1m/4", "250"),
        ("1 200/3", "400"),
        ("12/½", "24"),
        ("3 / 1 1/2", "2"),
        ("1' - (6\")", "152.4"),
    ],
)
def test_sums_are_worked_out_only_where_typed(typed, meant_mm):
    assert parse_amount(typed, "mm", arithmetic=True) == Fraction(meant_mm)
    if typed != "23 - 5/8":
        with pytest.raises(InputError):
            parse_amount(typed, "mm")


@pytest.mark.parametrize("text", ["23-5/8", "23 -5/8", "23- 5/8 in", "23-⅝", "1' - 11 5/8\""])
def test_a_dash_joins_in_a_file_and_is_doubtful_when_typed(text):
    assert parse_amount(text, "in") == Fraction("23.625")
    with pytest.raises(InputError, match="subtraction"):
        parse_amount(text, "in", arithmetic=True)


@pytest.mark.parametrize(
    ("typed", "unit", "cause"),
    [
        ("5°", "mm", "an angle, but a length"),
        ("5 mm", "steps", "a length, but a number of steps"),
        ("5 steps + 1", "in", "steps, but a length"),
        ("30'", "deg", "a length, but an angle"),
        ("5 mm", "", "a plain number"),
        ("5 yd", "mm", "'yd' is no unit"),
        ("1/0", "mm", "by zero"),
        ("1 1/0", "mm", "by zero"),
        ("1/(2-2)", "mm", "by zero"),
        ("2in * 3in", "mm", "both sides"),
        ("9 / (3 in)", "mm", "divides by a length"),
        ("12 / 1/2", "mm", "two orders"),
        ('1+1/2"', "mm", "whole sum"),
        ("1 200/360", "mm", "mixed number or a division"),
        ("23-5/8 mm", "mm", "subtraction"),
        ("2 * 1,500", "mm", "thousands"),
        ("1'000", "mm", "fewer than 12"),
        ("1' 13\"", "in", "fewer than 12"),
        ("1° 75'", "deg", "fewer than 60"),
        ("(1", "mm", "bracket"),
        ("1+" * 100 + "1", "mm", "200 characters"),
        *(
            (each, "mm", "not a number")
            for each in (
                "",
                "mm",
                "1 5/4",
                "1.5 1/2",
                "1 2",
                "2(3)",
                "--5",
                "2**3",
                "10²",
                "0x300",
                "1e3",
                "1)",
            )
        ),
    ],
)
def test_a_refusal_names_its_cause(typed, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse_amount(typed, unit, arithmetic=True)


@pytest.mark.parametrize("parse", [parse_amount, parse_speed])
@pytest.mark.parametrize(("typed", "strict"), [("12,000", False), ("12,500", False), ("12.000", True)])
def test_the_advice_for_thousands_of_steps_never_moves_twelve(parse, typed, strict):
    with pytest.raises(InputError) as refusal:
        parse(typed, "steps", strict_whole=strict)
    advised = re.findall(r"\d+(?:[.,]\d+)?", refusal.value.hint)
    assert advised == [re.sub("[.,]", "", typed)]


def test_strict_whole_concerns_only_steps():
    assert parse_amount("12.000", "mm", strict_whole=True) == 12
    assert parse_amount("1.5 * 4", "steps", arithmetic=True, strict_whole=True) == 6
    assert parse_speed("2.5", "steps", strict_whole=True) == 2.5
    with pytest.raises(InputError, match="whole steps"):
        parse_amount("100/3", "steps", arithmetic=True, strict_whole=True)


@pytest.mark.parametrize(
    ("text", "unit", "meant"),
    [
        ("2 in/s", "mm", "50.8"),
        ("300 mm/min", "mm", "5"),
        ("300/min", "mm", "5"),
        ('1/2" per second', "in", "0.5"),
        ("30 ipm", "in", "0.5"),
        ("10rpm", "deg", "60"),
        ("1 200.5", "steps", "1200.5"),
        ("800 steps/s", "steps", "800"),
    ],
)
def test_speeds(text, unit, meant):
    assert parse_speed(text, unit) == parse_speed(text, unit, arithmetic=True) == Fraction(meant)


@pytest.mark.parametrize("text", ["2 in", "2°/s", "2 mm/h", "/s"])
def test_what_is_no_speed_of_the_axis_is_refused(text):
    with pytest.raises(InputError):
        parse_speed(text, "mm")


def test_a_files_decimal_mark_settles_thousands():
    assert read_amount("1.410,5 mm", decimal_mark=",") == Amount(Fraction("1410.5"), "mm")
    assert [read_amount("1,410", decimal_mark=mark).value for mark in ".,"] == [1410, Fraction("1.41")]
    assert [read_amount("1.410", decimal_mark=mark).value for mark in ",."] == [1410, Fraction("1.41")]
    with pytest.raises(InputError, match="decimal mark"):
        read_amount("1.41", decimal_mark=",")


def test_units_convert_exactly_within_their_kind():
    assert convert_unit(Fraction(1), "mm", "in") == Fraction(5, 127)
    with pytest.raises(InputError):
        convert_unit(Fraction(1), "steps", "mm")


def test_inch_fractions_are_in_lowest_terms():
    texts = [inch_fraction_text(each) for each in (1.3125, -0.5, 2, -0.001, 0.999, -1.26)]
    assert texts == ["1 5/16", "-1/2", "2", "0", "1", "-1 17/64"]


VALUES = st.fractions(-(10**6), 10**6, max_denominator=10**6)


@given(VALUES, st.sampled_from([8, 64, 128, 256]), st.booleans())
def test_an_inch_fraction_reads_back_within_half_its_finest_part(inches, denominator, arithmetic):
    text = inch_fraction_text(inches, denominator)
    assert abs(parse_amount(text, "in", arithmetic=arithmetic) - inches) <= Fraction(1, 2 * denominator)


@given(VALUES)
def test_exact_text_reads_back_exactly(value):
    assert read_amount(exact_text(value)) == Amount(value, "")


@given(
    st.sampled_from(["", "+", "-", "−"]),
    st.integers(0, 10**17),
    st.sampled_from(["", " ", "\u202f"]),
    st.sampled_from(".,"),
    st.text("0123456789", max_size=18),
)
def test_a_plain_number_has_one_value_everywhere(sign, whole, gap, mark, decimals):
    text = sign + f"{whole:,}".replace(",", gap) + mark + decimals
    if mark == "," and len(decimals) == 3 and 0 < whole < 1000:
        return
    meant = Fraction(f"{sign.replace('−', '-')}{whole}.{decimals}0")
    assert parse_number(text) == parse_amount(text, "steps", arithmetic=True) == meant
    assert parse_speed(text, "mm", arithmetic=True) == read_amount(text).value == meant


def _combine(parts):
    (left, a), operator, (right, b) = parts
    if operator == "÷" and not b:
        return left, a
    return f"({left}){operator}({right})", {"+": a + b, "−": a - b, "×": a * b, "÷": b and a / b}[operator]


@given(
    st.recursive(
        st.integers(-999, 999).map(lambda tenths: (f"{tenths / 10}", Fraction(tenths, 10))),
        lambda sums: st.tuples(sums, st.sampled_from("+−×÷"), sums).map(_combine),
        max_leaves=8,
    )
)
def test_any_sum_is_exact(case):
    assert parse_amount(case[0], "mm", arithmetic=True) == case[1]


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"0123 .,-+*/x()'\"°½İ", "12", "mm", "in", " 5/8", "/s"]), max_size=12))
def test_any_text_gives_a_value_or_our_own_error(pieces):
    for parse in (parse_amount, parse_speed):
        for arithmetic in (False, True):
            with contextlib.suppress(InputError):
                assert isinstance(parse("".join(pieces), "in", arithmetic=arithmetic), Fraction)


def test_the_deepest_brackets_that_fit_are_read():
    assert parse_amount("(" * 99 + "1" + ")" * 99, "mm", arithmetic=True) == 1
