import math
import random

import pytest

from fieldkit.diagnosis.cases import Case
from fieldkit.logbook import index
from fieldkit.logbook.cases import table_records
from fieldkit.logbook.kinds import CaseRow
from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases, logged_cases
from tests.cases import rig
from tests.histories import entry
from tests.logged import job_start

RIG = rig()
BENCH_CASE = Case("amp", (("coil", math.inf), ("rail", 5.0), ("tone", "fail")), "R1 open", 0.5)
JOB_CASE = Case(
    "amp", (("rail", 4.98), ("blinks", "two"), ("coil", math.inf)), cleared=("sum",), from_job=True
)
STEPS = [
    ({"kind": "check", "id": "rail"}, {"result": "pass", "reading": {"value": 4.98, "unit": "V"}}),
    ({"kind": "check", "id": "blinks"}, {"result": "fail", "outcome": "two"}),
    ({"kind": "replace", "id": "sum"}, {"result": "done"}),
    ({"kind": "verify"}, {"result": "fail"}),
    (
        {"kind": "check", "id": "coil"},
        {"result": "fail", "reading": {"value": None, "unit": "ohm"}},
    ),
    ({"kind": "replace", "id": "amp"}, {"result": "done"}),
    ({"kind": "verify"}, {"result": "pass"}),
    ({"kind": "end", "outcome": "repaired", "failed": ["amp"]}, {}),
]


def job(start=None, first_answer=None):
    """The records of a finished job, written out so that no planner decides them."""
    data = {**job_start("A-1", 120.0, STEPS[0][0]).data, **(start or {})}
    line = [Record.event("job", data, catalog="rig", unit="A-1")]
    for at, (_step, answer) in enumerate(STEPS[:-1]):
        changed = (first_answer or {}) if at == 0 else {}
        line.append(line[-1].child("answer", {**answer, "next": STEPS[at + 1][0], **changed}))
    return line


def test_asking_makes_no_logbook(bench):
    assert known_cases(bench, RIG) == []
    assert not bench.logbook_path.exists()


def test_identical_rows_each_count_and_the_same_table_counts_once(bench):
    rows = [BENCH_CASE, Case(None, (("rail", 5.0),)), BENCH_CASE]
    for order in rows, rows[1:] + rows[:1]:
        bench.logbook.add(*table_records("rig", order, [None] * 3))
    assert sorted(known_cases(bench, RIG), key=repr) == sorted(rows, key=repr)
    assert known_cases(bench, rig(id="other")) == []


def test_the_case_of_a_job_follows_its_thread(bench):
    line = job()

    def after(kind, data):
        line.append(line[-1].child(kind, data))
        bench.logbook.add(line[-1])
        return known_cases(bench, RIG)

    bench.logbook.add(*line[:-1])
    assert known_cases(bench, RIG) == []
    bench.logbook.add(line[-1])
    [logged] = logged_cases(bench, RIG)
    assert logged[:6] == (line[0].id, JOB_CASE, "job", "counts", "A-1", 120)
    assert after("undo", {}) == []
    assert after("answer", {"result": "pass", "next": STEPS[-1][0]}) == [JOB_CASE]
    assert after("correction", {"void": True}) == []
    assert after("correction", {"void": False}) == [JOB_CASE]
    corrected = Case("sum", JOB_CASE.readings[:2], cleared=("amp",), from_job=True)
    assert after("correction", {"changes": {"failed": ["sum"]}}) == [corrected]


@pytest.mark.parametrize("at_a_time", [1, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_arrival_does_not_matter(tmp_path, monkeypatch, seed, at_a_time):
    monkeypatch.setattr(index, "RECORDS_AT_A_TIME", at_a_time)
    kept, voided, restored = table_records("rig", [BENCH_CASE] * 3, [None] * 3)
    sound, mistaken = job(), job()
    records = [kept, voided, restored, *sound, *mistaken, entry("A", 5, "amp")]
    records += [r.child("correction", {"void": True}) for r in (voided, mistaken[-1], restored)]
    records.append(records[-1].child("correction", {"void": False}))
    records += [CaseRow.of(JOB_CASE, copy_of=line[0].id).fact("rig") for line in (sound, mistaken)]
    random.Random(seed).shuffle(records)
    bench = Workbench(tmp_path)
    for record in records:
        bench.logbook.add(record)
        known_cases(bench, RIG)
    expected = {kept.id: BENCH_CASE, restored.id: BENCH_CASE, sound[0].id: JOB_CASE}
    assert known_cases(bench, RIG) == [expected[name] for name in sorted(expected)]
    bench.close()


def test_what_is_malformed_is_left_out(bench):
    good = CaseRow.of(BENCH_CASE).fact("rig")
    wrong = [[["x"]], {"value": ["5"]}, -(10**400), 1e300]
    records = [Record.fact("case", {}, catalog="rig"), Record.fact("case", good.data)]
    for value in wrong:
        for key in sorted({"copy_of", *Case._fields} - {"from_job"}):
            records.append(Record.fact("case", {**good.data, key: value}, catalog="rig"))
        records.append(Record.fact("case", {"readings": [["rail", value]]}, catalog="rig"))
        for key in ("hours", "next"):
            records += job({key: value})
        records += job({"situation": {"symptoms": value}}) + job({"situation": {"known": value}})
        for key in ("result", "next", "outcome", "reading"):
            records += job(first_answer={key: value})
        records += job(first_answer={"reading": {"value": value}})
    infinite = '{"catalog":"rig","data":{"readings":[["rail",NaN]]},"kind":"case"}'
    bench.logbook.add(good, Record.parse(infinite), *records)
    assert [logged.case for logged in logged_cases(bench, RIG)] == [BENCH_CASE]


def test_a_malformed_correction_or_note_leaves_the_case_of_its_job(bench):
    wrong = [{"void": 1}, {"changes": []}, {"changes": {"failed": 5}}, {"changes": {"hours": -1}}]
    bench.logbook.add(*(line := job()), line[-1].child("note", {}))
    bench.logbook.add(*(line[-1].child("correction", data) for data in wrong))
    assert known_cases(bench, RIG) == [JOB_CASE]


def test_what_the_catalog_lacks_does_not_reach_a_job(bench):
    readings = (("gone", 1.0), ("rail", 5.0), ("tone", 2.0))
    cases = [
        Case("gone", readings),
        Case("amp", readings, also_failed=("gone",)),
        Case("amp", readings, cleared=("gone", "sum"), symptoms=("gone",)),
        Case("sum", (("blinks", "four"), ("tone", "fail")), "amp-short"),
    ]
    bench.logbook.add(*table_records("rig", cases, [None] * 4))
    assert len(logged_cases(bench, RIG)) == 4
    assert set(known_cases(bench, RIG)) == {
        Case("amp", (("rail", 5.0),), cleared=("sum",)),
        Case("sum", (("tone", "fail"),)),
    }


def test_keeping_up_costs_neither_old_cases_nor_imported_rows(bench):
    def steps():
        counted = []
        bench.logbook.db.conn.set_progress_handler(lambda: counted.append(1), 1)
        bench.logbook.refresh(index.INDEX)
        bench.logbook.db.conn.set_progress_handler(None, 1)
        return len(counted)

    bench.logbook.add(*(entry("A", hours, "amp") for hours in range(5000)))
    bench.logbook.add(*table_records("rig", [BENCH_CASE] * 1000, [None] * 1000))
    bench.logbook.refresh(index.INDEX)
    bench.logbook.add(*job())
    assert steps() < 1000
    assert len(known_cases(bench, RIG)) == 1001
