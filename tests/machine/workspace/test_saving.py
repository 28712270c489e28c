from dataclasses import replace

import pytest

from stepdeck.base.errors import FileError
from stepdeck.base.preferences import Preferences
from stepdeck.machine.workspace.workspace_file import WorkspaceFile

TEXT = 'format = 2\n[[devices]]\nname = "Saw #2"\nkind = "s100smc"\nport = "sim"\n'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "files").mkdir()
    path = tmp_path / "files" / "w.toml"
    path.write_text(TEXT, encoding="utf-8")
    return path


def renamed(config, name):
    return config.with_device(replace(config.devices[0], name=name))


def files(path):
    return [each.read_text(encoding="utf-8") for each in sorted(path.parent.iterdir())]


def test_an_unchanged_workspace_is_not_written(path):
    file = WorkspaceFile(path)
    file.save_changes(file.load())
    assert files(path) == [TEXT]


def test_a_change_is_saved_and_the_previous_copy_kept(path):
    file = WorkspaceFile(path)
    opened = file.load()
    file.save_changes(renamed(opened, "Mill"))
    assert WorkspaceFile(path).load().devices[0].name == "Mill"
    assert files(path)[1:] == [TEXT]


def test_a_format_1_file_is_kept_for_good_when_it_is_first_rewritten(path):
    old = TEXT.replace("format = 2", "format = 1").encode("utf-16")
    path.write_bytes(old)
    file = WorkspaceFile(path)
    file.save_changes(opened := file.load())
    assert [each.read_bytes() for each in path.parent.iterdir()] == [old]
    for name in ("A", "B", "C"):
        file.save_changes(renamed(opened, name))
    assert path.with_name("w.toml.format-1.bak").read_bytes() == old
    assert "format = 2" in path.read_text(encoding="utf-8")


def test_comments_and_layout_outlast_saves_and_go_along_to_another_file(path):
    text = "# Ask Jo first\n" + TEXT.replace('port = "sim"', "port   = 'sim'  # the blue one")
    path.write_text(text, encoding="utf-8")
    file = WorkspaceFile(path)
    opened = file.load()
    for name in ("A", "B", "C"):
        file.save_changes(renamed(opened, name))
    WorkspaceFile(path.with_name("x.toml")).overwrite(renamed(opened, "D"), like=file)
    assert files(path) == [text.replace("Saw #2", name) for name in "CBD"]


@pytest.mark.parametrize(
    "table",
    [
        "[devices.axes.0]\npositions = { Load = 1.0, Park = 2.0 }  # by the door\n",
        "[devices.axes.0.positions]\nLoad = 1.0  # by the door\nPark = 2.0\n",
    ],
)
def test_a_commented_file_keeps_a_new_order_of_saved_positions(path, table):
    path.write_text(TEXT + table, encoding="utf-8")
    file = WorkspaceFile(path)
    opened = file.load()
    file.save_changes(opened.with_device(opened.devices[0].with_axis("0", positions={"Park": 2, "Load": 1})))
    assert list(WorkspaceFile(path).load().devices[0].axes["0"].positions) == ["Park", "Load"]
    (line,) = (each for each in files(path)[0].splitlines() if "by the door" in each)
    assert "Load" in line


def test_an_edit_made_meanwhile_is_never_overwritten(path):
    file = WorkspaceFile(path)
    opened = file.load()
    path.write_text("half an edit", encoding="utf-8")
    with pytest.raises(FileError, match="changed by another program"):
        file.save_changes(renamed(opened, "Mill"))
    assert files(path) == ["half an edit"]


def test_preferences_of_format_1_open_and_damaged_ones_are_kept(user_home):
    stored = user_home / "preferences.json"
    stored.write_bytes(
        b'\xef\xbb\xbf{"format": 1, "theme": "dark", "recent_workspaces": ["a"], "dock_layout": "AAE="}'
    )
    loaded = Preferences.load()
    assert (loaded.theme, loaded.recent_workspaces, loaded.dock_layout) == ("dark", ["a"], b"\0\1")
    stored.write_bytes(b"{oops")
    assert Preferences.load() == Preferences()
    assert (user_home / "preferences.damaged").read_bytes() == b"{oops"


def test_undoing_a_removal_puts_its_comments_back(path):
    text = TEXT + "[devices.axes.0.positions]\n# Mind the door\nLoad = 1.0  # measured\nPark = 2.0\n"
    path.write_text(text, encoding="utf-8")
    file = WorkspaceFile(path)
    opened = file.load()
    file.save_changes(replace(opened, devices=()))
    file.save_changes(opened)
    assert path.read_text(encoding="utf-8") == text
