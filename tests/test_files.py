import os

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.files import atomic_file, read_limited, write_atomic
from fieldkit.text import harmless


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    write_atomic(path := tmp_path / "card.html", "old")
    with pytest.raises(FieldkitError, match="No space left"), atomic_file(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("card.html", "old")]


def test_the_file_is_flushed_before_it_is_named_and_the_folder_after(tmp_path, monkeypatch):
    path, named, flush = tmp_path / "bundle", [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: (named.append(path.exists()), flush(fd)))
    write_atomic(path, b"records")
    assert named == [False, True]


def test_reading_stops_at_the_limit(tmp_path):
    (path := tmp_path / "big").write_bytes(bytes(1_000_001))
    with pytest.raises(FieldkitError, match="limit of 1 MB"):
        read_limited(path, 1_000_000)


def test_terminal_codes_are_spelt_out_and_all_else_is_kept():
    assert harmless("a\x1b]0;x\x07\x9b\u202e\nї [/x]") == "a\\x1b]0;x\\x07\\x9b\\u202e\nї [/x]"


@pytest.mark.parametrize(
    ("code", "exists", "words"),
    [(5, True, "such as Excel"), (32, True, "such as Excel"), (5, False, "folder exists")],
)
def test_a_file_that_windows_holds_open_is_not_blamed_on_the_disk(
    tmp_path, monkeypatch, code, exists, words
):
    path = tmp_path / "rates.xlsx"
    if exists:
        path.write_text("old")

    def refuse(source, target):
        error = PermissionError(13, "Access is denied", str(source), None, str(target))
        error.winerror = code
        raise error

    monkeypatch.setattr(type(path), "replace", refuse)
    with pytest.raises(FieldkitError, match=words):
        write_atomic(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"] * exists
