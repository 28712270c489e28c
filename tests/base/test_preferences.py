from stepdeck.base.files import disk
from stepdeck.base.preferences import Preferences
from tests.support.held_disk import held_disk


def test_they_are_saved_as_they_were_without_waiting_for_the_disk(user_home):
    preferences = Preferences(theme="dark")
    with held_disk():
        preferences.save()
        preferences.theme = "light"
        assert not (user_home / "preferences.json").exists()
    assert Preferences.load().theme == "dark"


def test_a_failure_to_save_them_is_told(user_home, caplog):
    (user_home / "preferences.json").mkdir()
    Preferences().save()
    disk.finish()
    assert "Cannot save" in caplog.text
