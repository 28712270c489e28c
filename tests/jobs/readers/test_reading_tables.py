"""The lists here are written for these tests, in the manner of real exports."""

import contextlib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import FileError, InputError, StepdeckError
from stepdeck.base.files import disk
from stepdeck.jobs.readers.files import pasted_data, read_data
from stepdeck.jobs.readers.imported import Answers, QuestionError

GATE = [("Post", 1250, 2), ("Slat", 612.5, 11)]
HEAD = "Label,Length (mm),Qty\n"


def read(text, **answers):
    return read_data(pasted_data(text), "The pasted text", Answers(**answers))


def cuts_mm(imported):
    scale = Fraction("25.4") if imported.unit == "in" else 1
    return [(cut.label, float(cut.length * scale), cut.quantity) for cut in imported.cuts]


def question(text, **answers):
    with pytest.raises(QuestionError) as asked:
        read(text, **answers)
    return asked.value.topic


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "Post,1250,2\nSlat,612.5,11",
        '"Label", "Length [mm]", "Qty"\r\n"Post", "1,250.0", "2"\r\n"Slat", "612.5", "11.0"\r\n',
        'Label,Length in mm,Qty\nPost,"1250,0",2\nSlat,"612,5",11\n',
        "sep=;\nBezeichnung;Stückzahl;Zuschnittlänge mm;Fertiglänge mm\nPost;2;1.250;1\nSlat;11;612,5;1\n",
        "Teil;Anzahl;Länge (mm);Gesamtlänge (mm)\nPost;2 Stk;1'250;2500\nSlat;11 Stk;612.5;1\n",
        "Nom;Nombre;Longueur débit;Longueur\nPost;2;1\u202f250 mm;9 mm\nSlat;11;~ 612,5 mm;9 mm\n",
        "Nombre;Cantidad;Largo (m)\nPost;2;1,250\nSlat;11;0,6125\n",
        "Gate for No. 12\nCut to length\nAll dimensions in cm\n\n"
        "Part\tNo. off\tLength\nPost\t2\t125\nSlat\t11\t61.25",
        ";;;\n;Name;Pcs;Length\n;;;mm\n;Post;2;1250\n;;;\n;Name;Pcs;Length\n;Slat;11;612,5\n;;;\n",
        "part_name,cutLength,count,unit\nPost,1.25,2x,m\nSlat,612.5,x11,mm\n",
        "Part #,Description,Thick,Length,Width,Copies\n1,Post,9,1250mm,9,2\n2,Slat,9,612.5mm,9,11\n",
        "Length (mm),Width,Qty,Label,Enabled\n1250,9,2,Post,true\n612.5,9,11,Slat,TRUE\n",
        'Label,Length (mm),Qty,Notes\nPost,="1250",2,"two\nlines"\nSlat,\'612.5,11\n',
        "| Part | Length (mm) | Qty |\n|---|---|---|\n| Post | 1250 | 2 |\n| Slat | 612.5 | 11 |\n",
        "Part    Length (mm)   Qty\nPost    1 250         2\nSlat    612,5         11\n",
        "Part Length (mm) Qty\nPost 1250 2\nSlat 612.5 mm 11\n",
        "Name;Length (mm);Qty\nPost;\uff11\uff12\uff15\uff10;2.0\nSlat;6,125E+02;1.1E+01\n",
        "Dimensions in (mm)\nName,Length,Qty\nPost,1250,2\nSlat,612.5,11\n",
        "Post\t1250 mm\t2 pcs\nSlat\t612,5 mm\t11 pcs\n",
    ],
)
def test_the_same_list_as_different_programs_write_it(text):
    imported = read(text)
    assert (cuts_mm(imported), imported.left_out) == (GATE, [])


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Désignation;Longueur (mm);Quantité", "cp850"),
        ("Bezeichnung;Länge (mm);Stück", "cp1252"),
        ("Bezeichnung;Länge (mm);Stück", "mac_roman"),
        ("Bezeichnung;Länge (mm);Stück", "utf-16"),
        ("Nazwa;Długość [mm];Ilość", "cp1250"),
        ("Наименование;Длина, мм;Кол-во", "cp1251"),
        ("名称;长度(mm);数量", "gb18030"),
    ],
)
def test_headings_are_read_in_any_common_code_page(header, encoding):
    data = f"{header}\r\nPost;1250;2\r\nSlat;612,5;11\r\n".encode(encoding)
    assert cuts_mm(read_data(data, "list.csv", Answers())) == GATE


@pytest.mark.parametrize("plain_rows", [0, 3000])
@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1250", ["Półka", "Ściana boczna", "Łącznik"]),
        ("cp1250", ["Dveře", "Příčka", "Záda skříně"]),
        ("cp1251", ["Полка", "Стойка левая", "Дверь"]),
        ("cp1254", ["Kapı kasası", "Üst çıta", "Başlık"]),  # noqa: RUF001
        ("cp1252", ["Tür links", "Rückwand", "Größe 2"]),
        ("cp932", ["棚板", "側板 左", "背板"]),
    ],
)
def test_labels_are_right_under_english_headings(encoding, labels, plain_rows):
    rows = "".join(f"{label},450,2\r\n" for label in ["Rail"] * plain_rows + labels)
    data = f"Label,Length (mm),Quantity\r\n{rows}".encode(encoding)
    assert [cut.label for cut in read_data(data, "list.csv", Answers()).cuts][-3:] == labels


@pytest.mark.parametrize("rows", [1, 3, 300])
def test_fractions_in_code_page_1252_are_not_taken_for_letters(rows):
    data = "Label,Length (in),Qty\r\n" + "".join(f"Rail,{10 + n}{'¼½¾'[n % 3]},2\r\n" for n in range(rows))
    cuts = read_data(data.encode("cp1252"), "list.csv", Answers()).cuts
    assert [cut.length for cut in cuts] == [10 + n + (n % 3 + 1) / 4 for n in range(rows)]


def test_inches_stay_inches_however_they_are_written():
    cells = ['23-5/8"', '"23 5/8"""', "1' 11 5/8\"", "1' - 11 5/8\"", "23⅝ in", "23.625"]
    imported = read('Length ("),Qty\n' + "".join(f"{cell},1\n" for cell in cells))
    assert (imported.unit, [cut.length for cut in imported.cuts]) == ("in", [23.625] * 6)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Rail,,4", "length is empty"),
        ("Rail,length to come,4", "not a number"),
        ("Rail,8O0,4", "not a number"),
        ("Rail,400+20,4", "not a number"),
        ("Rail,-820,4", "not above zero"),
        ("Rail,45°,4", "not a length"),
        ("Rail,8-May,4", "date"),
        ("Rail,5/8/2026,4", "date"),
        ("Rail,1.41E+03,4", "not a number"),
        ("Rail,#REF!,4", "not a number"),
        ("Rail,820,", "quantity is empty"),
        ("Rail,820,0", "quantity is 0"),
        ("Rail,820,2.5", "whole number"),
        ("Rail,820,5,4", "4 cells"),
        ('"Rail,820,4', "quotation mark"),
        ("Total,1862.5,13", "total"),
        ("Sub-total:,1250,2", "total"),
        ("Oak Total,1250,2", "total"),
        ("#Rail,820,4", "comment"),
        ("Second floor", "length is empty"),
    ],
)
def test_a_doubtful_line_is_left_out_and_the_others_are_kept(line, reason):
    imported = read(f'{HEAD}Post,1250,2\n\n{line}\nSlat,612.5,11\nCap,1",1\n')
    assert cuts_mm(imported) == [*GATE, ("Cap", 25.4, 1)]
    assert [(each.line, reason in each.reason) for each in imported.left_out] == [(4, True)]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (HEAD + "Post,1250,2\nSlat,612.5,11\n,9237.5,13\n", [4]),
        (HEAD + "Post,1250,2\nSlat,612.5,11\nStock,Qty,Length (m)\nBar,3,6\n", [4, 5]),
        ("Name,Length (mm),Qty,Enabled\nPost,1250,2,x\nA,1,1,FALSE\nB,1,1,\nSlat,612.5,11,yes\n", [3, 4]),
        ("Name,Length (mm),Qty,Done\nPost,1250,2,\nA,1,1,x\nSlat,612.5,11,no\n", [3]),
        (HEAD + 'Post,"1250,0",2\nA,1.410,1\nSlat,612.5,11\n', [3]),
        (HEAD + "Post,1250,2\nSlat,612.5,11\n,Stock length,Bars\n,6000,3\n", [4, 5]),
        ("Name,Length (mm),Qty\nPost,1250,2\nCut to length,,later\nSlat,612.5,11\n", [3]),
        ("A,5,1\n" + HEAD + "Post,1250,2\nSlat,612.5,11\n", [1]),
    ],
)
def test_sums_other_tables_and_rows_switched_off_are_listed(text, lines):
    imported = read(text)
    assert (cuts_mm(imported), [each.line for each in imported.left_out]) == (GATE, lines)


@pytest.mark.parametrize(
    ("text", "topic", "answer"),
    [
        ("Name,Length,Qty\nPost,1250,2\nSlat,612.5,11", "unit", "mm"),
        ("Name,Length,Qty\nPost,1250 mm,2\nSlat,612 1/2,11", "unit", "mm"),
        ("Name,Length (in/mm),Qty\nPost,1250,2\nSlat,612.5,11", "unit", "mm"),
        ("Sizes in: see drawing\nName,Length,Qty\nPost,1250,2\nSlat,612.5,11", "unit", "mm"),
        ("Name;Length (mm);Qty\nPost;1.250;2\nSlat;612 1/2;11", "decimal_mark", ","),
        (HEAD + 'Post,"1,250",2\nSlat,612 1/2,11', "decimal_mark", "."),
        ("Post\t1250 mm\t2\nSlat\t612.5 mm\t11", "columns", {"length": "2", "count": "3"}),
        ("Name,Hosszabb,Qty\nPost,1250 mm,2\nSlat,612.5 mm,11", "columns", {"length": "hosszabb"}),
        ("Name,Tenon length,Qty\nPost,1250 mm,2\nSlat,612.5 mm,11", "columns", {"length": "2"}),
        ("Name,Length,Length,Qty\nPost,1 m,1250 mm,2\nSlat,1 m,612.5 mm,11", "columns", {"length": "3"}),
        ("Name,Length (mm),No.\nPost,1250,2\nSlat,612.5,11", "columns", {"count": "No."}),
        ("Name,Length (mm),Qty,Total qty\nPost,1250,1,2\nSlat,612.5,1,11", "columns", {"count": "4"}),
    ],
)
def test_what_the_file_leaves_open_is_asked(text, topic, answer):
    assert question(text) == topic
    assert cuts_mm(read(text, **{topic: answer})) == GATE


def test_the_unit_is_asked_first_since_it_may_settle_the_decimal_mark():
    text = "Part\tLength\nLeg\t23.625\n"
    assert (question(text), question(text, unit="mm")) == ("unit", "decimal_mark")
    assert read(text, unit="in").cuts[0].length == 23.625


def test_a_comma_between_two_numbers_alone_is_not_guessed():
    assert question("820,4\n365,5\n", unit="mm") == "columns"
    assert cuts_mm(read("820,4\n365,5\n", unit="mm", decimal_mark=",")) == [("", 820.4, 1), ("", 365.5, 1)]
    assert cuts_mm(read("820\n365,5\n1 200\n", unit="mm")) == [("", 820, 1), ("", 365.5, 1), ("", 1200, 1)]
    assert cuts_mm(read("Cut lengths\nLength (mm)\n820,4\n365,5\n")) == [("", 820.4, 1), ("", 365.5, 1)]


def test_without_quantities_each_row_is_one_piece_and_that_is_said():
    imported = read("No.,Part,Length (mm),Width\n1,Post,1250,90\n2,Slat,612.5,40\n")
    assert cuts_mm(imported) == [("Post", 1250, 1), ("Slat", 612.5, 1)]
    assert "one piece" in imported.notes[0]


def test_the_files_own_unit_outranks_the_one_given():
    imported = read(HEAD + "Post,1250,2\nSlat,612.5,11", unit="in")
    assert cuts_mm(imported) == GATE
    assert "own unit" in imported.notes[0]


def test_a_correction_is_remembered_for_that_header_only(user_home):
    text = "Name,Length - raw,Length,Qty\nPost,1300 mm,1250 mm,2\nSlat,650 mm,612.5 mm,11\n"
    assert "another length" in read(text).notes[0]
    assert read(text).cuts[0].length == 1300
    assert cuts_mm(read(text, columns={"length": "Length"})) == GATE
    assert cuts_mm(read(text.replace(",", ";").upper().replace("OST", "ost").replace("LAT", "lat"))) == GATE
    assert read(text.replace("Qty", "Pcs")).cuts[0].length == 1300
    assert read(text, columns={"count": "none"}).cuts[0][1:3] == (1250, 1)
    disk.finish()
    (user_home / "import-columns.json").write_bytes(b"{torn")
    assert read(text).cuts[0].length == 1300


@pytest.mark.parametrize("columns", [{"width": "1"}, {"length": "9"}, {"length": "2", "count": "2"}])
def test_a_wrong_correction_is_refused_and_not_remembered(columns, user_home):
    with pytest.raises(InputError):
        read(HEAD + "Post,1250,2", columns=columns)
    disk.finish()
    assert not list(user_home.iterdir())


def test_several_materials_are_named_and_one_can_be_taken():
    text = "Name,Length (mm),Qty,Material\nPost,1250,2,Oak\nPin,40,9,Steel\nSlat,612.5,11,oak\n"
    assert "Oak, Steel" in read(text).notes[0]
    oak = read(text, material="OAK")
    assert (cuts_mm(oak), [each.line for each in oak.left_out]) == (GATE, [3])
    assert question(text, material="Ash") == "material"


def test_labels_stay_text_on_one_line():
    imported = read(HEAD + '=1+1,5,1\n"<b>a\nb</b>",5,1\n007,5,1\n#1 rail,5,1\nSummer seat,5,1\n')
    assert [cut.label for cut in imported.cuts] == ["=1+1", "<b>a b</b>", "007", "#1 rail", "Summer seat"]


@pytest.mark.parametrize(
    "text",
    [
        "Hole,X (mm),Y (mm),Dia\nA,-10.5,0,6\nB,1e-16,20,\n",
        "TAG\tX LOC\tY LOC\tSIZE\nA\t-10.5mm\t0mm\tØ6mm THRU\nB\t0mm\t20mm\n",
        "Ø [cm];Pos Y;Pos X;Name;Unit\n6 mm;0;-10,5;A;mm\n;2;0;B;cm\n",
    ],
)
def test_a_table_of_holes(text):
    holes = read(text, holes=True).holes
    assert [(each.label, round(each.x, 9), each.y, each.diameter) for each in holes] == [
        ("A", -10.5, 0, 6),
        ("B", 0, 20, None),
    ]


def test_two_bare_columns_are_x_and_y():
    assert [hole[1:3] for hole in read("10,5\n-3,7\n", holes=True, unit="mm").holes] == [(10, 5), (-3, 7)]
    assert question("1,10,5\n2,-3,7\n", holes=True, unit="mm") == "columns"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no rows"),
        (HEAD.encode(), "no rows"),
        (HEAD.encode() + b"Post,long,2", "Line 2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password"),
        (b"AC1027\0\0\0", "DWG"),
        (b"<html><table>", "web page"),
        (b"G04 top*\n%FSLAX46Y46*%\n", "Gerber"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (HEAD.encode() + b"a,1,1\n" * 100_001, "100,000 rows"),
        (b"\n" * 2_000_000, "lines"),
        (b" " * 20_000_001, "20 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_list_is_named(data, message):
    with pytest.raises(FileError, match=message):
        read_data(data, "list.csv", Answers())


PIECES = [
    *",;\t|\"\n '#",
    "\n",
    "  ",
    "Length",
    "Qty",
    "X",
    "Y",
    "(mm)",
    "1",
    "2.5",
    "1,410",
    "5/8",
    "Unit",
    "sep=",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25), st.booleans(), st.sampled_from(["", "in"]))
def test_any_text_gives_a_list_or_our_own_error(pieces, holes, unit):
    with contextlib.suppress(StepdeckError):
        imported = read("".join(pieces), holes=holes, unit=unit)
        assert imported.holes or all(cut.length > 0 for cut in imported.cuts)
