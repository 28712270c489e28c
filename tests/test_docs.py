import re

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QWidget

from stepdeck.devices.registry import all_kinds
from stepdeck.devices.settings import fields
from stepdeck.machine.workspace import workspace_format
from stepdeck.machine.workspace.axis_setup import AxisSetup
from stepdeck.views.shell import help
from tests.support.paths import ROOT
from tests.support.shop import in_unit

README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/*.md"))
FOR_CONTRIBUTORS = sorted(ROOT.glob("docs/contributing/*.md"))
PICTURES = sorted(ROOT.glob("docs/images/*"))


def text_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links_in(page):
    """Each as its file and its heading."""
    targets = (target.partition("#") for target in re.findall(r"\]\(([^)]+)\)", prose_of(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors_in(page):
    return [help.anchor_of(heading) for heading in re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)]


@pytest.mark.parametrize("page", [README, *MANUAL, *FOR_CONTRIBUTORS], ids=lambda page: page.name)
def test_links_lead_to_a_file_and_to_one_heading_in_it(page):
    links = links_in(page)
    assert [path for path, _ in links if not path.is_file()] == []
    assert [
        (path.name, anchor) for path, anchor in links if anchor and anchors_in(path).count(anchor) != 1
    ] == []


def test_the_contents_list_each_page_of_the_manual_once():
    listed = [name for names in help.CONTENTS.values() for name in names]
    assert sorted(listed) == sorted(page.stem for page in MANUAL)


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_the_manual_links_only_to_itself(page):
    assert {path for path, _ in links_in(page)} - {*MANUAL, *PICTURES} == set()


def test_the_readme_lists_every_page():
    assert {*MANUAL, *FOR_CONTRIBUTORS} - {path for path, _ in links_in(README)} == set()


def test_a_click_on_any_link_in_the_manual_shows_its_heading(qtbot):
    qtbot.addWidget(window := QWidget())
    manual = help.Manual(window, help.read_manual())
    manual.show()
    shown = manual.page
    links = {(page == path, path, anchor) for page in MANUAL for path, anchor in links_in(page) if anchor}
    assert links
    for is_on_the_page, path, anchor in sorted(links):
        manual.show_topic(path.stem if is_on_the_page else "start")
        shown.anchorClicked.emit(QUrl(f"#{anchor}" if is_on_the_page else f"{path.name}#{anchor}"))
        block = shown.document().begin()
        while not (block.blockFormat().headingLevel() and help.anchor_of(block.text()) == anchor):
            block = block.next()
            assert block.isValid(), (path.name, anchor)
        assert shown.viewport().rect().contains(shown.cursorRect(QTextCursor(block))), (path.name, anchor)


def test_the_example_workspace_opens_and_every_axis_key_is_listed():
    page = text_of("workspace")
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    assert in_unit(workspace_format.parse(example, "example").devices[0].axes["x"])["Load"] == 120
    assert [name for name in fields(AxisSetup) if f"`{name}`" not in page] == []


@pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.key)
def test_each_controller_page_lists_its_settings(kind):
    names = {re.sub(r"_\d$", "", name) for name in fields(kind.settings) | fields(kind.axis_settings)}
    assert [name for name in names if not re.search(rf"`{name}(_\w)?`", text_of(kind.key))] == []


def test_the_controller_pages_have_the_same_headings_in_the_same_order():
    first, *others = (re.findall(r"^## (.+)", text_of(kind.key), re.MULTILINE) for kind in all_kinds())
    assert first
    assert others == [first] * len(others)
