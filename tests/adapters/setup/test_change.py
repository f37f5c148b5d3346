import os

import pytest

from adapters.setup import file as settings_file
from adapters.setup.change import SettingsChange
from adapters.setup.file import Conflict, SettingsFile
from ems.model.errors import InputError

TEXT = '# Küche\n[home]\ntimezone = "UTC"\n'
TIBBER = {"prices": {"source": "tibber", "token": "first"}}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "ems.toml").write_text(TEXT)
    return SettingsFile(tmp_path / "ems.toml")


def write(file, patch):
    return SettingsChange(file, file.read(), patch).write()


def contents(file):
    return {path.name: path.read_bytes() for path in file.folder.iterdir()}


def test_a_secret_gets_a_private_file_and_its_predecessor_goes(file):
    write(file, TIBBER).keep()
    write(file, {"prices": {"token": "second"}}).keep()
    assert file.load().prices.token.get_secret_value() == "second"
    (secret,) = file.folder.glob("ems.price-token*")
    assert secret.stat().st_mode & 0o077 == 0
    assert "second" not in file.path.read_text()


def test_a_secrets_file_that_the_user_made_is_never_deleted(file):
    (mine := file.folder / "token").write_text("mine")
    file.path.write_text(TEXT + '[prices]\nsource = "tibber"\ntoken = { file = "token" }')
    write(file, {"prices": None}).keep()
    assert mine.exists()


def test_undoing_puts_everything_back(file):
    write(file, TIBBER).keep()
    before = contents(file)
    write(file, {"prices": {"token": "second"}}).undo()
    assert contents(file) == before


def test_settings_that_cannot_be_used_are_not_written(file):
    with pytest.raises(InputError, match="is not a currency"):
        write(file, TIBBER | {"home": {"currency": "euro"}})
    assert contents(file) == {"ems.toml": TEXT.encode()}


def test_an_edit_by_hand_at_the_last_moment_stays(file):
    change = SettingsChange(file, file.read(), TIBBER)
    file.path.write_text(TEXT + "# mine")
    with pytest.raises(Conflict):
        change.write()
    assert contents(file) == {"ems.toml": f"{TEXT}# mine".encode()}


def test_a_full_disk_leaves_the_old_file_whole(file, monkeypatch):
    def fail(_):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(settings_file.os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write(file, {"home": {"currency": "SEK"}})
    assert contents(file) == {"ems.toml": TEXT.encode()}


def test_a_link_stays_a_link_and_a_private_file_private(file):
    file.path.chmod(0o600)
    (link := file.folder / "link.toml").symlink_to(file.path)
    write(SettingsFile(link), {"home": {"currency": "SEK"}})
    assert (link.is_symlink(), file.path.stat().st_mode & 0o777) == (True, 0o600)
    assert file.load().home.currency == "SEK"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_keeps_its_words_and_line_ends(file, encoding):
    file.path.write_text(TEXT, encoding, newline="\r\n")
    write(file, {"home": {"currency": "SEK"}})
    assert file.path.read_bytes() == f'{TEXT}currency = "SEK"\n'.replace("\n", "\r\n").encode()
