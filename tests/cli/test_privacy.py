"""Who else on the laptop can read the data folder."""

import json
import os
import shutil

import pytest

from fieldkit.logbook.journal import journal_of
from fieldkit.reports.record import write_record
from fieldkit.workbench.backups import back_up, salvage
from fieldkit.workbench.error_log import report_error
from tests.histories import entry, repair
from tests.support import ROOT, chain

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs the modes of POSIX")


@pytest.fixture(autouse=True)
def usual_mask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def open_to_others(home):
    return {p.name for p in (home, *home.rglob("*")) if p.stat().st_mode & 0o077}


def open_all(home):
    for path in (home, *home.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


@pytest.fixture
def released(home):
    shutil.copytree(ROOT / "tests" / "releases" / "format1" / "home", home)
    open_all(home)
    return home


def test_files_are_private_from_their_first_moment(bench, home):
    write_record(bench, repair(bench, chain(), "A", 1, "s1").id)
    back_up(bench)
    salvage(bench)
    report_error(bench, ValueError())
    bench.remember(technician="Olha")
    with bench.logbook.writing():
        bench.logbook.add(entry("B", 1))
        assert journal_of(bench.logbook_path).exists()
        assert open_to_others(home) == set()


def test_every_file_that_commands_make_is_known_as_fieldkits_own(bench, run, home, tmp_path):
    write_record(bench, repair(bench, chain(), "A", 1, "s1").id)
    (catalog := tmp_path / "rig.toml").write_text(chain().source)
    (log := tmp_path / "log.csv").write_text("unit,hours,subsystem\nB,5,s1\n")
    run("catalog", "install", catalog)
    run("import", "rig", log, "--save-profile", "mine")
    run("sync", "export", tmp_path)
    run("trust", "renew")
    run("export", tmp_path / "out")
    assert open_to_others(home) == set()
    assert len(open_to_others(tmp_path / "out")) == 5
    open_all(home)
    run("history")
    assert open_to_others(home) == set()


def test_a_folder_of_the_release_is_closed_by_any_command(run, released):
    run("catalog", "list")
    assert open_to_others(released) == set()


def test_other_things_in_the_folder_keep_their_modes(run, released, tmp_path):
    (released / "reports").mkdir()
    for path in (released / "letter.txt", released / "reports" / "mine.html", tmp_path / "linked"):
        path.write_text("")
    (released / "errors.log").symlink_to(tmp_path / "linked")
    run("history")
    assert open_to_others(released) == {"home", "letter.txt", "reports", "mine.html", "errors.log"}


def test_the_usual_folder_is_closed_whatever_it_holds(run, released, monkeypatch):
    monkeypatch.delenv("FIELDKIT_HOME")
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_name, **_more: released)
    (released / "letter.txt").write_text("")
    run("history")
    assert open_to_others(released) == {"letter.txt"}


def test_another_users_folder_is_left_as_it_is_with_a_warning(run, released, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: released.stat().st_uid + 1)
    found = json.loads(run("doctor", "--json").stdout)
    assert any(each["level"] == "warning" and "Other users" in each["text"] for each in found)
    assert {"home", "logbook.sqlite"} <= open_to_others(released)
