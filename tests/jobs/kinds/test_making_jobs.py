import math
import random
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepdeck.base.errors import InputError
from stepdeck.base.numbers import Amount
from stepdeck.jobs.format import job_file
from stepdeck.jobs.format.job import Ask, MoveTo
from stepdeck.jobs.format.parsing import parse
from stepdeck.jobs.kinds import holes
from stepdeck.jobs.kinds.cut_lists import Cut, Saw, cut_list_job, stock_needed
from stepdeck.jobs.kinds.divisions import divisions_job, equal_angles_deg, stepped_angles_deg
from stepdeck.jobs.kinds.holes import Hole
from stepdeck.jobs.kinds.nearest import nearest_first

F = Fraction
CUTS = [Cut("Rail", F(820), 4), Cut("Brace", F("365.5"))]


def places(job, axis):
    return [(row.label, row.at[axis].value, row.count) for row in job.rows]


def prompts(job):
    return [
        (at, step.text) for at, row in enumerate(job.rows) for step in row.before if isinstance(step, Ask)
    ]


def test_a_stop_goes_to_each_length_from_home_and_waits_for_the_operator():
    job = cut_list_job(CUTS, "Fence", "mm", Saw())
    assert places(job, "Fence") == [("Rail", 820, 4), ("Brace", 365.5, 1)]
    assert (job.origin, job.next, prompts(job)) == ("machine", "operator", [])


def test_a_stop_asks_for_new_stock_and_the_kerf_leaves_its_places_alone():
    saw = Saw(kerf=F(3), stock_length=F(2470), trim=F(10))
    job = cut_list_job(CUTS, "Fence", "mm", saw)
    assert places(job, "Fence") == [("Rail", 820, 2), ("Rail", 820, 2), ("Brace", 365.5, 1)]
    assert prompts(job) == [(at, f"Load stock {at + 1}: 2470 mm. Trim 10 mm off it") for at in (0, 1)]
    assert stock_needed(CUTS, "mm", saw) == 2


def test_a_pusher_backs_off_to_load_trims_and_feeds_a_length_and_a_kerf():
    job = cut_list_job(CUTS, "P", "mm", Saw(True, F(3), F(2500), F(10)))
    assert [place for _, place, _ in places(job, "P")] == [2490, 1667, 844, 21, 2490, 1667, 1298.5]
    assert job.rows[4].before == (MoveTo({"P": Amount(2500, "")}), Ask("Load stock 2: 2500 mm"))


@pytest.mark.parametrize("saw", [Saw(), Saw(True, F(1), F(9000))])
def test_another_material_is_asked_for(saw):
    cuts = [Cut("", F(100), 1, material) for material in ("Ash", "Ash", "Oak")]
    assert [(at, text[-3:]) for at, text in prompts(cut_list_job(cuts, "P", "mm", saw))] == [
        (0, "Ash"),
        (2, "Oak"),
    ]


@given(
    st.lists(st.tuples(st.fractions(1, 900, max_denominator=64), st.integers(1, 9)), max_size=6),
    *[st.fractions(0, 30, max_denominator=10)] * 3,
)
def test_what_falls_off_a_pushers_saw_is_the_list(wanted, kerf, trim, tail):
    job = cut_list_job(
        [Cut("Piece", *each) for each in wanted], "P", "mm", Saw(True, kerf, F(1000), trim, tail)
    )
    fallen, stock = [], 0
    for row in job.rows:
        if row.before:
            stock = 1000
        behind_the_blade = row.at["P"].value
        assert tail <= behind_the_blade < stock
        if row.label == "Piece":
            fallen.append(stock - behind_the_blade - kerf)
        stock = behind_the_blade
    assert fallen == [length for length, count in wanted for _ in range(count)]


@pytest.mark.parametrize(
    ("cuts", "saw", "message"),
    [
        (CUTS, Saw(pusher=True), "length of the stock"),
        (CUTS, Saw(kerf=F(3)), "length of the stock"),
        (CUTS, Saw(True, F(-1), F(900)), "negative"),
        (CUTS, Saw(True, F(3), F(830), F(10)), r"row 1 \(Rail\).* longest piece is 817"),
        ([Cut("", F(0))], Saw(), "row 1.* above zero"),
        ([Cut("", F(1), 10**6)], Saw(True, F(1), F(10**7)), "100,000 rows"),
    ],
)
def test_a_list_that_cannot_be_cut_is_refused(cuts, saw, message):
    with pytest.raises(InputError, match=message):
        cut_list_job(cuts, "P", "mm", saw)


@pytest.mark.parametrize("count", [1, 2, 7, 127, 1000])
@pytest.mark.parametrize("way", [1, -1])
def test_divisions_are_exact_in_the_file_and_each_is_approached_from_one_side(count, way):
    made = divisions_job(equal_angles_deg(count, F(10), F(360 * way)), "T")
    job = parse(job_file.dump(made), "j.toml")
    assert [row.at["T"] for row in job.rows] == [(10 + way * F(360 * n, count), "deg") for n in range(count)]
    run_ups = {row.at["T"].value - row.before[0].places["T"].value for row in job.rows}
    assert run_ups == {(way if count > 1 else 1) * min(1, F(360, count))}


def test_an_arc_has_both_its_ends_and_a_turn_does_not_repeat_its_start():
    assert equal_angles_deg(3, F(0), F(90)) == [0, 30, 60, 90]
    assert stepped_angles_deg(F(100), F(0), F(360)) == [0, 100, 200, 300]
    assert stepped_angles_deg(F(40), F(5), F(-90)) == [5, -35, -75]
    assert not divisions_job([F(0), F(90)], "T", F(0)).rows[1].before


def xy(pattern):
    return [(hole.x, hole.y) for hole in pattern]


def test_circle_line_and_grid():
    assert xy(holes.circle(4, F(100), F(90))) == [(0, 50), (-50, 0), (0, -50), (50, 0)]
    assert xy(holes.circle(3, F(2), F(0), F(60))) == [
        (1, 0),
        (F("0.866025404"), 0.5),
        (0.5, F("0.866025404")),
    ]
    assert xy(holes.line(3, F(1, 3))) == [(0, 0), (F(1, 3), 0), (F(2, 3), 0)]
    assert xy(holes.grid(2, 2, (F(5), F(-7)))) == [(0, 0), (5, 0), (5, -7), (0, -7)]


def test_shift_rotate_and_mirror():
    pattern = [Hole("A", F(1, 3), F(2), F(6))]
    assert holes.placed(pattern, "", 0, (F(1), F(-2))) == [Hole("A", F(4, 3), 0, 6)]
    assert xy(holes.placed(pattern, "", F(-90), (0, 0))) == [(2, F(-1, 3))]
    assert xy(holes.placed([Hole("", F(0), F(2))], "", F(120), (0, 0))) == [(F("-1.732050808"), -1)]
    assert xy(holes.placed(pattern, "x", 0, (0, 0))) == [(F(-1, 3), 2)]
    assert xy(holes.placed(pattern, "y", 0, (0, 0))) == [(F(1, 3), -2)]
    assert xy(holes.placed(pattern, "x", F(90), (F(10), F(0)))) == [(8, F(-1, 3))]


@pytest.mark.parametrize(
    "make",
    [
        lambda: equal_angles_deg(0, F(0), F(360)),
        lambda: equal_angles_deg(10**9, F(0), F(360)),
        lambda: equal_angles_deg(2, F(0), F(361)),
        lambda: stepped_angles_deg(F(0), F(0), F(360)),
        lambda: holes.circle(1, F(5), F(0), F(90)),
        lambda: holes.line(2, F(0)),
        lambda: holes.grid(10**5, 10**5, (F(1), F(1))),
    ],
)
def test_an_empty_or_endless_pattern_is_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("spread", [0, 3, 10**6])
def test_each_next_point_is_the_nearest_that_is_left(spread):
    draw = random.Random(spread)
    points = [(draw.randint(0, spread), draw.randint(-spread, spread)) for _ in range(300)]
    left, place = Counter(points), (5, 5)
    for index in nearest_first(points, place):
        assert math.dist(place, points[index]) == min(math.dist(place, each) for each in left)
        place = points[index]
        left -= Counter([place])
    assert not left


def test_holes_are_grouped_by_diameter_with_a_prompt_for_each_tool():
    pattern = [Hole(str(x), F(x), F(0), F(size)) for x, size in ((1, 8), (9, 3), (7, 8), (2, 3))]
    job = holes.holes_job(pattern, ["X", "Y"], "mm")
    assert [row.label for row in job.rows] == ["9", "2", "1", "7"]
    assert prompts(job) == [(0, "Fit the 3 mm drill"), (2, "Fit the 8 mm drill")]
    assert [row.label for row in holes.holes_job(pattern, "XY", "mm", by_nearest=True).rows] == list("2971")
    assert prompts(holes.holes_job(pattern[::2], "XY", "mm")) == []
