import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logbook.kinds import HourReading
from fieldkit.logbook.salvage import PAGE, readable_records
from fieldkit.workbench import backups

JOB = ["diagnose", "field-radio", "--hours", "10", "--failed", "battery-volts", "--unit"]


def repair(run, unit):
    run(*JOB, unit, input="done\npass\n")


def units(run):
    return [job["unit"] for job in json.loads(run("history", "--json").stdout)]


def problems(run, *flags, status=0):
    findings = json.loads(run("doctor", "--json", *flags, status=status).stdout)
    return {f["subject"]: f["text"] for f in findings if f["level"] == "problem"}


def fill(bench, count=300):
    rng = random.Random(1)
    sizes = (rng.choice([1, 300, 4000, 20_000]) + number for number in range(count))
    records = [
        HourReading(hours=1, technician="ї" * (size // 6)).event("rig", "A") for size in sizes
    ]
    bench.logbook.add(*records)
    bench.close()
    return {record.id for record in records}


def test_a_sound_laptop_has_no_problem(run):
    repair(run, "A")
    assert problems(run) == {}
    assert "Records with the right hash: 5." in run("doctor").stdout


def test_an_altered_record_and_a_broken_catalog_are_found(run, bench):
    repair(run, "A")
    path = bench.logbook_path
    path.write_bytes(path.read_bytes().replace(b'"result":"done"', b'"result":"skip"'))
    (bench.folder("catalogs") / "mine.toml").write_text("format = 1")
    found = problems(run, status=1)
    assert "damaged" in found["logbook"] and "id: is required" in found["catalogs"]


def test_derived_tables_are_rebuilt(run, bench):
    repair(run, "A")
    before = units(run), run("rates", "field-radio", "--json").stdout
    with sqlite3.connect(bench.logbook_path) as db:
        db.executescript("DELETE FROM index_work; DELETE FROM index_units")
    assert units(run) == []
    assert "index_units, index_work" in problems(run, status=1)["views"]
    run("doctor", "--rebuild")
    assert (units(run), run("rates", "field-radio", "--json").stdout) == before


def test_backups_are_made_by_themselves_and_rotated(run, bench):
    for unit in "ABCDEFG":
        repair(run, unit)
    assert [path.name[8:14] for path in backups.backups(bench)] == [f"{n:06}" for n in range(3, 8)]


def test_a_lost_logbook_is_noticed_and_restored_beside_newer_work(run, bench):
    repair(run, "A")
    [backup] = backups.backups(bench)
    bench.logbook_path.unlink()
    for unit in "BCDEFGH":
        repair(run, unit)
    assert str(backup) in problems(run, status=1)["backups"]
    assert problems(run, "--restore", backup) == {}
    assert units(run) == [*"ABCDEFGH"]


def test_a_damaged_logbook_is_never_backed_up(bench):
    fill(bench)
    with bench.logbook_path.open("r+b") as file:
        file.seek(PAGE)
        file.write(b"\xff" * PAGE)
    with pytest.raises(FieldkitError, match="damaged"):
        backups.back_up(bench)
    assert list((bench.home / "backups").iterdir()) == []


def test_salvage_reads_every_record_although_the_header_is_gone(run, bench):
    stored = fill(bench)
    with bench.logbook_path.open("r+b") as file:
        file.write(bytes(2 * PAGE))
    damaged = bench.logbook_path.read_bytes()
    assert "fieldkit doctor --salvage" in run("history", status=1).stderr
    assert problems(run, "--salvage") == {}
    assert {record.id for record in bench.logbook.find("reading")} == stored
    assert (bench.home / "logbook.damaged-1.sqlite").read_bytes() == damaged


def test_salvage_takes_from_backups_what_was_cut_off(run, bench):
    repair(run, "A")
    repair(run, "B")
    os.truncate(bench.logbook_path, 3 * PAGE + 17)
    run("doctor", "--salvage")
    assert units(run) == ["A", "B"]


def test_random_damage_loses_only_what_it_touches_and_invents_nothing(bench):
    stored, rng = fill(bench), random.Random(2)
    sound = bench.logbook_path.read_bytes()
    for _trial in range(10):
        damaged = bytearray(sound)
        for _hit in range(10):
            start = rng.randrange(PAGE, len(sound) - 200)
            damaged[start : start + 200] = rng.randbytes(200)
        bench.logbook_path.write_bytes(damaged)
        read = {record.id for record in readable_records(bench.logbook_path)}
        assert read <= stored and len(read) > 0.8 * len(stored)


def test_a_read_only_folder_is_explained(run):
    # Root may write anywhere, so a root user's child gives that up once it has loaded the code.
    script = """if True:
        import os, sys
        from fieldkit.cli.main import main
        import fieldkit.cli.commands.work, fieldkit.cli.work_lines
        main(["history", "--json"], standalone_mode=False)
        main(sys.argv[1:-1] + ["A"], standalone_mode=False)
        if not os.geteuid():
            from fieldkit.workbench import work
            find = work.open_work
            for name in ("", "logbook.sqlite"):
                os.chown(os.path.join(os.environ["FIELDKIT_HOME"], name), 65534, -1)
            work.open_work = lambda *a: (a[0].close(), os.setuid(65534), find(*a))[-1]
        os.chmod(os.environ["FIELDKIT_HOME"], 0o555)
        main(sys.argv[1:])
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        env = {"FIELDKIT_HOME": folder}
        result = subprocess.run(
            [sys.executable, "-c", script, *JOB, "B"],
            input="done\npass\n",
            env=os.environ | env,
            capture_output=True,
            text=True,
        )
        Path(folder).chmod(0o755)
        assert result.returncode == 1 and "Make its folder writable" in result.stderr
        assert len(json.loads(run("history", "--json", env=env).stdout)) == 1


def test_an_unexpected_error_is_logged_without_its_values(run, home, monkeypatch):
    def explode(bench, kind, **filters):
        raise RuntimeError("private-" + "key")

    monkeypatch.setattr("fieldkit.workbench.work.find_work", explode)
    message = run("history", status=1, env={"FIELDKIT_DEBUG": ""}).stderr
    log = (home / "errors.log").read_text()
    assert "errors.log" in message and "in explode" in log and "private-key" not in log + message
