import contextlib
import io
import random

import ezdxf
import pytest
from ezdxf.disassemble import recursive_decompose

from stepdeck.base.errors import FileError, InputError, StepdeckError
from stepdeck.jobs.readers.files import read_data
from stepdeck.jobs.readers.imported import Answers, QuestionError

MIRRORED = {"extrusion": (0, 0, -1)}


@pytest.fixture
def drawing():
    return ezdxf.new(units=0)


def saved(drawing, fmt="asc"):
    drawing.write(stream := io.StringIO() if fmt == "asc" else io.BytesIO(), fmt)
    return drawing.encode(stream.getvalue()) if fmt == "asc" else stream.getvalue()


def read(drawing, unit="mm", **answers):
    data = drawing if isinstance(drawing, bytes) else saved(drawing)
    return read_data(data, "plate.dxf", Answers(holes=True, unit=unit, **answers))


def holes(imported):
    return [(float(each.x), float(each.y), float(each.diameter or 0)) for each in imported.holes]


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_circles_and_points_in_every_version_and_form_of_file(version):
    drawing = ezdxf.new(version, units=0)
    model = drawing.modelspace()
    model.add_circle((10.1, -20), 3, {"layer": "Löcher"})
    model.add_circle((30, 5), 2, MIRRORED)
    model.add_point((7, 8), MIRRORED)
    model.add_line((0, 0), (1, 1))
    text = saved(drawing)
    for data in (text, text.replace(b"\n", b"\r\n"), b"999\nby hand\n" + text, saved(drawing, "bin")):
        imported = read(data)
        assert (holes(imported), imported.left_out) == ([(10.1, -20, 6), (-30, 5, 4), (7, 8, 0)], [])
        assert (imported.holes[0].label, "1 LINE" in imported.notes[-1]) == ("Löcher", True)


def test_a_file_of_entities_alone_is_read():
    data = b"0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n10\n1\n20\n2\n40\n3\n0\nENDSEC\n0\nEOF"
    assert holes(read(data)) == [(1, 2, 6)]


def test_circles_drawn_as_arcs_polylines_and_ellipses(drawing):
    model = drawing.modelspace()
    for start in (90, 270):
        model.add_arc((10, 0), 2, start, start + 180)
    model.add_lwpolyline([(18, 0, 1), (22, 0, 1)], "xyb", close=True)
    model.add_polyline2d([(-28, 0, 1), (-32, 0, 1)], "xyb", close=True, dxfattribs=MIRRORED)
    model.add_ellipse((40, 0), (0, 2), 1)
    model.add_ellipse((50, 0), (0, 2), 0.5)
    model.add_arc((60, 0), 2, 0, 270)
    model.add_lwpolyline([(70, 0, 0), (80, 0, 1), (80, 4, 0), (70, 4, 1)], "xyb", close=True)
    imported = read(drawing)
    assert holes(imported) == [(x, 0, 4) for x in (10, 20, 30, 40)]
    assert all(f"1 {kind}" in imported.notes[0] for kind in ("ARC", "ELLIPSE", "LWPOLYLINE"))


@pytest.mark.parametrize("seed", range(5))
def test_nested_blocks_land_where_ezdxf_puts_them(drawing, seed):
    draw = random.Random(seed)

    def place():
        return draw.uniform(-900, 900), draw.uniform(-900, 900)

    def insert(layout, name):
        scale = draw.choice([0.5, 1, 2])
        extrusion = draw.choice([{}, MIRRORED])
        turned = {"rotation": draw.uniform(0, 360), "xscale": draw.choice([scale, -scale]), "yscale": scale}
        return layout.add_blockref(name, place(), turned | extrusion | {"zscale": scale})

    inner, outer = drawing.blocks.new("Inner", place()), drawing.blocks.new("Outer", place())
    inner.add_circle(place(), 0.1)
    inner.add_circle(place(), 0.2, MIRRORED)
    insert(outer, "INNER")
    insert(outer, "Inner")
    insert(drawing.modelspace(), "Outer").grid((2, 3), (50, 70))
    circles = recursive_decompose(drawing.modelspace())
    expected = [(*each.ocs().to_wcs(each.dxf.center).vec2, 2 * each.dxf.radius) for each in circles]
    assert len(expected) == 24
    assert sorted(holes(read(drawing))) == [pytest.approx(each, abs=1e-6) for each in sorted(expected)]


def test_what_is_no_hole_is_left_out_with_its_line(drawing):
    model = drawing.modelspace()
    drawing.layers.add("Off").off()
    drawing.blocks.new("Hole").add_circle((0, 0), 1)
    model.add_circle((30, 0), 3)
    reasons = {
        "same centre": [model.add_circle((30, 0), 5), model.add_circle((30, 0), 3), model.add_point((30, 0))],
        "pitch circle": [model.add_circle((0, 0), 30), model.add_circle((1, 0), 50)],
        "hidden": [model.add_circle((90, 0), 1, {"layer": "off"})],
        "dimension": [model.add_point((91, 0), {"layer": "Defpoints"})],
        "tilted": [model.add_circle((92, 0), 1, {"extrusion": (0, 1, 1)})],
        "stretched": [model.add_blockref("Hole", (93, 0), {"xscale": 2})],
        "not in the file": [model.add_blockref("Gone", (94, 0))],
        "paper": [drawing.paperspace().add_circle((95, 0), 1, {"paperspace": 1})],
    }
    lines, imported = saved(drawing).decode().split("\n"), read(drawing)
    assert holes(imported) == [(30, 0, 6)]
    reason_by_handle = {lines[each.line + 2]: each.reason for each in imported.left_out}
    for words, entities in reasons.items():
        assert all(words in reason_by_handle[each.dxf.handle] for each in entities)


def test_layers_can_be_chosen_and_a_block_takes_its_layer(drawing):
    drawing.blocks.new("Hole").add_circle((0, 0), 1)
    drawing.modelspace().add_blockref("Hole", (5, 5), {"layer": "Drill"})
    drawing.modelspace().add_circle((9, 9), 1, {"layer": "Marks"})
    imported = read(drawing, layers=["drill"])
    assert (holes(imported), len(imported.left_out)) == ([(5, 5, 2)], 1)
    with pytest.raises(QuestionError) as asked:
        read(drawing, layers=["Holes"])
    assert asked.value.choices == ("Drill", "Marks")


@pytest.mark.parametrize(
    ("code", "diameter", "unit"),
    [(4, 6, "mm"), (1, 0.25, "in"), (0, 6, None), (6, 6, None), (1, 6, None), (4, 0.25, None)],
)
def test_the_declared_unit_counts_only_if_the_sizes_bear_it_out(drawing, code, diameter, unit):
    drawing.units = code
    for x in (0, 8 * diameter):
        drawing.modelspace().add_circle((x, 0), diameter / 2)
    if unit:
        assert read(drawing, "").unit == unit
    else:
        with pytest.raises(QuestionError) as asked:
            read(drawing, "")
        assert asked.value.topic == "unit"
    assert holes(read(drawing, "cm"))[1] == (80 * diameter, 0, 10 * diameter)


def test_blocks_that_expand_without_bound_are_refused_unexpanded(drawing):
    drawing.blocks.new("0").add_circle((0, 0), 1)
    for level in range(1, 20):
        block = drawing.blocks.new(str(level))
        for _ in range(10):
            block.add_blockref(str(level - 1), (1, 1))
    drawing.blocks.new("Self").add_blockref("Self", (0, 0))
    insert = drawing.modelspace().add_blockref("19", (0, 0))
    for name, grid, message in (("19", 1, "100,000"), ("0", 30_000, "100,000"), ("Self", 1, "themselves")):
        insert.grid((grid, grid), (1, 1)).dxf.name = name
        with pytest.raises(FileError, match=message):
            read(drawing)


def test_a_drawing_is_no_cut_list_and_half_a_drawing_is_refused(drawing):
    for x in range(9):
        drawing.modelspace().add_circle((x * 9, 0), 1)
    data = saved(drawing)
    with pytest.raises(InputError, match="two axes"):
        read_data(data, "plate.dxf", Answers())
    with pytest.raises(FileError, match="cut short"):
        read(data[: data.rindex(b"CIRCLE")])


def test_only_our_own_errors_come_out_of_a_damaged_drawing():
    drawing, draw = ezdxf.new("R12", units=0), random.Random(1)
    drawing.blocks.new("B").add_arc((1, 1), 1, 0, 360, MIRRORED)
    drawing.modelspace().add_blockref("B", (5, 5), {"rotation": 30, "xscale": -1}).grid((2, 2), (5, 5))
    drawing.modelspace().add_polyline2d([(8, 0, 1), (12, 0, 1)], "xyb", close=True)
    lines = saved(drawing).split(b"\n")
    lines = [b"0", b"SECTION", b"2", *lines[lines.index(b"BLOCKS") :]]
    for _ in range(500):
        damaged = list(lines)
        damaged[draw.randrange(len(lines))] = draw.choice([b"", b"x", b"0", b"nan", b"inf", b"1e308", b"-1"])
        with contextlib.suppress(StepdeckError):
            assert all(abs(hole.x) <= 10**9 for hole in read(b"\n".join(damaged)).holes)
