import contextlib
import hashlib
import sqlite3

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logbook import connection
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook, View
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.units import arrive
from tests.support import chain


def note(text):
    return Record.fact("note", {"text": text})


def test_a_record_is_named_by_the_hash_of_its_canonical_text():
    record = Record.fact("note", {"b": 1, "a": "ї"}, unit="7")
    assert record.body == '{"data":{"a":"\\u0457","b":1},"kind":"note","unit":"7"}'
    assert record.id == hashlib.sha256(record.body.encode()).hexdigest()


def test_a_fact_is_stored_once_and_an_event_every_time(bench):
    assert [bench.logbook.add(note("a")) for _ in "12"] == [1, 0]
    assert [bench.logbook.add(Record.event("note", {}, at="stopped")) for _ in "12"] == [1, 1]


@pytest.mark.parametrize("sql", ["UPDATE records SET kind = 'x'", "DELETE FROM records"])
def test_records_cannot_be_changed(bench, sql):
    bench.logbook.add(note("a"))
    with pytest.raises(sqlite3.IntegrityError, match="immutable"):
        bench.logbook.db.execute(sql)


def test_a_commit_is_set_to_survive_a_power_cut(bench):
    pragmas = ("journal_mode", "synchronous")
    assert [next(bench.logbook.query(f"PRAGMA {name}"))[0] for name in pragmas] == ["delete", 3]


def test_a_write_is_all_or_nothing(bench):
    with pytest.raises(ZeroDivisionError), bench.logbook.writing():
        bench.logbook.add(note("a"))
        bench.logbook.add_rows(note(str(1 / n)).row for n in range(50_000, -1, -100))
    assert bench.logbook.find("note") == []


def test_a_newer_file_is_refused_and_left_as_it_is(bench):
    bench.logbook.db.execute("PRAGMA user_version = 2")
    before = bench.logbook_path.read_bytes()
    with pytest.raises(FieldkitError, match=r"format 2.*Upgrade fieldkit"):
        Logbook(bench.logbook_path).add(note("a"))
    assert bench.logbook_path.read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    sqlite3.connect(path := tmp_path / "other.sqlite").execute("CREATE TABLE t (a)")
    with pytest.raises(FieldkitError, match="not a fieldkit logbook"):
        Logbook(path).add(note("a"))


def test_a_full_disk_is_explained_and_loses_nothing(bench):
    bench.logbook.add(first := note("a"))
    bench.logbook.db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(FieldkitError, match="is full"):
        bench.logbook.add(note("b" * 100_000))
    assert bench.logbook.find("note") == [first]


def test_a_locked_logbook_names_the_other_copy(bench, monkeypatch):
    monkeypatch.setattr(connection, "BUSY_SECONDS", 0.01)
    with bench.logbook.writing(), pytest.raises(FieldkitError, match="Another copy"):
        Logbook(bench.logbook_path).add(note("a"))


def test_an_altered_record_is_never_believed(bench):
    bench.logbook.add(note("pass"))
    bench.close()
    bench.logbook_path.write_bytes(bench.logbook_path.read_bytes().replace(b'"pass"', b'"fail"'))
    with pytest.raises(FieldkitError, match="damaged"):
        bench.logbook.find("note")


def test_two_copies_cannot_both_continue_a_job(bench):
    first = start_job(bench, arrive(bench, chain(), "A", 1))
    with contextlib.closing(Workbench(bench.home)) as other:
        second = resume_job(other, first.log.id)
        first.answer("pass")
        with pytest.raises(FieldkitError, match="not saved"):
            second.answer("fail")
    assert [each.answer.result for each in resume_job(bench, first.log.id).log.answers] == ["pass"]


def test_a_view_takes_each_record_once_and_can_be_rebuilt(bench):
    def absorb(logbook, after):
        logbook.db.execute("INSERT INTO seen SELECT seq FROM records WHERE seq > ?", [after])
        return logbook.last_seq

    logbook, view = bench.logbook, View("seen", {"seen": "CREATE TABLE seen (seq)"}, absorb)
    for text in "abb":
        logbook.add(note(text))
        logbook.refresh(view)
    assert list(logbook.query("SELECT * FROM seen")) == [(1,), (2,)]
    logbook.db.execute("UPDATE seen SET seq = 9")
    logbook.forget_views()
    logbook.refresh(view)
    assert list(logbook.query("SELECT * FROM seen")) == [(1,), (2,)]
