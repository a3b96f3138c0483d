"""`fieldkit sync` and `fieldkit trust`, as people type them."""

import json
import os
import pty
import subprocess
import sys

import pytest

from fieldkit.logbook.record import Record
from tests.support import chain


def test_exit_status_and_messages_of_import(run, crews, stick):
    a, b = crews("a b")
    work = a.log(2)
    assert "no bundle" in run("sync", "import", stick, env=b.env).stdout
    assert "Cannot read" in run("sync", "import", stick / "absent", status=1, env=b.env).stderr
    assert "Wrote 2 records" in run("sync", "export", stick, env=a.env).stdout
    assert a.key in run("sync", "import", stick, status=1, env=b.env, input="1\n").stderr
    (stick / "bad.fkb").touch()
    result = run("sync", "import", stick, "--trust", "--json", status=1, env=b.env)
    assert "bad.fkb is cut short" in result.stderr and b.work == work
    report = json.loads(result.stdout)
    assert (report["received"], report["enrolled"]) == (2, [a.key])
    assert "Cannot write" in run("sync", "export", stick / "bad.fkb", status=1, env=a.env).stderr


def test_a_row_that_two_laptops_imported_is_one_record_and_the_work_of_both(run, crews, stick):
    a, b = crews("a b")
    row = Record.fact("entry", {"hours": 5}, catalog="rig", unit="u")
    a.bench.logbook.add(row), b.bench.logbook.add(row)
    assert a.give(b).received.records == 0 and b.undelivered == 1
    assert "Wrote 1 record," in run("sync", "export", stick, env=b.env).stdout
    shown = run("trust", "origin", row.id, env=b.env).stdout
    assert a.key in shown and b.key in shown


@pytest.mark.parametrize(("answer", "status"), [(b"1\n", 0), (b"\n", 1)])
def test_a_terminal_is_asked_about_a_stranger(crews, stick, answer, status):
    a, b = crews("a b")
    a.log(), a.export(stick)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    command = [sys.executable, "-m", "fieldkit", "sync", "import", stick]
    done = subprocess.run(
        command, stdin=terminal, env=os.environ | b.env, capture_output=True, text=True, timeout=120
    )
    os.close(keyboard), os.close(terminal)
    assert (done.returncode, len(b.work)) == (status, 1 - status) and a.key in done.stderr


def test_setting_up_a_unit_from_the_manual(run, crews, stick, tmp_path):
    office, a = crews("office a")

    def me(crew, *flags):
        return json.loads(run("trust", "me", *flags, "--json", env=crew.env).stdout)["fingerprint"]

    designer, crew = me(office, "--name", "Office", "--designer"), me(a, "--name", "Бригада 1")
    run("trust", "enrol", *designer.split("-"), "--designer", env=a.env)
    run("trust", "enrol", crew, env=office.env)
    (tmp_path / "rig.toml").write_text(chain().source)
    assert "revision 1" in run("sync", "publish", tmp_path / "rig.toml", env=office.env).stdout
    (record,) = a.log()
    assert "1 record has no receipt" in run("sync", "status", env=a.env).stdout
    for sender, receiver in ((a, office), (office, a)):
        run("sync", "export", stick, env=sender.env)
        run("sync", "import", stick, env=receiver.env)
    assert json.loads(run("sync", "status", "--json", env=a.env).stdout)["undelivered"] == 0
    assert "Бригада 1" in run("trust", "origin", record[:8], env=office.env).stdout
    run("trust", "revoke", "бригада", "1", env=office.env)
    listed = json.loads(run("trust", "list", "--json", env=office.env).stdout)
    assert {p["fingerprint"]: p["role"] for p in listed} == {designer: "designer", crew: "revoked"}
    assert crew not in run("trust", "renew", env=a.env).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["trust", "enrol", "12345"], "30 digits"),
        (["trust", "enrol", "1" * 30, "--name", "n" * 201], "at most 200"),
        (["trust", "revoke", "1" * 30], "known here"),
        (["trust", "origin", "zz"], "No single record"),
        (["sync", "ftp://127.0.0.1"], "not the address of a hub"),
        (["sync", "--trust", "http://127.0.0.1:port"], "not the address of a hub"),
        (["sync", "https://127.0.0.1", "--ca", "absent.pem"], "Cannot read a certificate"),
    ],
)
def test_mistakes_are_explained(run, words, message):
    assert message in run(*words, status=1).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs the modes of POSIX")
def test_the_hubs_database_and_old_keys_are_private(run, home, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("fieldkit.workbench.privacy.keep_private", lambda *_, **__: [])
        run("trust", "me"), run("trust", "renew"), run("hub", "list")
    files = [home / "hub.sqlite", *home.glob("old-key-*")]
    assert [path.stat().st_mode & 0o077 for path in files] == [0, 0]
    for path in files:
        path.chmod(0o644)
    run("trust", "me")
    assert [path.stat().st_mode & 0o077 for path in files] == [0, 0]


def test_a_laptop_cannot_revoke_itself(run, crews):
    assert "own key" in run("trust", "revoke", crews["a"].key, status=1, env=crews["a"].env).stderr


def test_a_name_from_another_laptop_stays_text(run, crews, stick):
    a, b = crews("a b")
    run("trust", "me", "--name", "[/x]\x1b]0;title\n  11111", env=a.env)
    a.export(stick)
    shown = run("sync", "import", stick, "--trust", env=b.env).stdout
    assert f"{a.key} ([/x]\\x1b]0;title 11111)" in shown
    assert "[/x]\\x1b" in run("trust", "list", env=b.env).stdout


def test_the_home_screens_count_loads_neither_cryptography_nor_the_hub(crews):
    a = crews["a"]
    (signed, _other), _bundle, _later = a.log(2), a.export(), a.log()
    script = (
        "import sys; from fieldkit.workbench import bench;"
        "from fieldkit.workbench import trust;"
        f"assert trust.signers_of(bench.Workbench(), {signed!r})[0].own;"
        "print(trust.undelivered(bench.Workbench()),"
        "{'cryptography', 'starlette', 'fieldkit.hub', 'fieldkit.sync.client'} & {*sys.modules})"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], env=os.environ | a.env)
    assert shown == b"3 set()\n"
