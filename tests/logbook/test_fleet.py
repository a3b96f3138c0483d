import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import Merge
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from tests.histories import entry
from tests.logged import NO_REVISION, add_in_any_order, job_start, repaired


def invented(chance):
    """Records of every kind, and the failures and hours that they amount to, worked out apart."""
    records, failures, total = [], Counter(), 0
    for unit in ("a", "b", "c"):
        starts, facts, offset = [], [], chance.choice([0, 700])
        if offset:
            data = {"hours": offset, "old": offset, "new": 0, "date": "2024-06-01"}
            meter = Record.fact("meter", data, catalog="rig", unit=unit)
            records.append(meter)
            if chance.random() < 0.3:
                records.append(meter.child("correction", {"void": True}))
                offset = 0
            else:
                facts.append((offset, []))
        for hours in chance.sample(range(1000), 8):
            name, failed, shift = chance.choice([unit, unit.upper()]), [chance.choice("xy")], 0
            kind = chance.choice(["entry", "late entry", "job", "unit"])
            if kind == "unit":
                root, failed = Record.fact("unit", {"hours": hours}, catalog="rig", unit=name), []
            elif kind == "job":
                root = job_start(name, hours, repaired(*failed))
            else:
                day, shift = ("2024-01-01", 0) if kind == "entry" else ("2024-12-01", offset)
                root = entry(name, hours, failed[0], date=day)
            line, void = [root], False
            for _ in range(chance.choice([0, 0, 1, 2])):
                hours, void = chance.randrange(1000), chance.random() < 0.4
                failed = failed and chance.sample("xy", chance.randint(1, 2))
                changes = {"hours": hours, "failed": failed}
                line.append(line[-1].child("correction", {"changes": changes, "void": void}))
            records += line
            if not void:
                facts.append((hours + shift, failed))
                starts += [hours] * (kind == "unit")
        since = min(starts, default=0)
        failures.update(name for hours, failed in facts if hours >= since for name in failed)
        total += max((hours for hours, _failed in facts), default=0) - since
    return records, failures, total


def tables(logbook):
    fleet = Fleet(logbook, "rig")
    return list(fleet.events()), list(fleet.units()), fleet.finished_jobs()


@pytest.mark.parametrize("seed", range(25))
def test_any_order_of_arrival_gives_the_right_totals(tmp_path, seed):
    chance, logbook = random.Random(seed), Logbook(tmp_path / "l.sqlite")
    records, failures, hours = invented(chance)
    add_in_any_order(logbook, records, chance, indexing=0.5)
    counted, observed = Fleet(logbook, "rig").tally()
    assert (+Counter(counted), observed) == (failures, hours)
    step_by_step = tables(logbook)
    assert logbook.differing_tables(INDEX) == []
    logbook.forget_views()
    assert tables(logbook) == step_by_step
    logbook.close()


KEYS = st.sampled_from(
    [
        *("hours", "subsystem", "date", "failed", "changes", "void", "next", "kind", "outcome"),
        *("old", "new", "result", "seconds", "id", "renewed"),
    ]
)
VALUES = st.recursive(
    st.sampled_from([None, True, -1, 5, 5, 10**400, "x", "\ud800", "2024-13-45", "end"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
DATA = st.dictionaries(KEYS, VALUES, max_size=4)


@given(
    st.sampled_from(["job", "inspection", "entry", "reading", "unit", "meter"]),
    DATA,
    st.sampled_from(["correction", "answer", "service", "note", "entry"]),
    DATA,
)
def test_a_malformed_record_spoils_no_other(bench, kind, data, child_kind, child_data):
    sound = {"hours": 5, "next": {"kind": "verify"}, "revision": NO_REVISION}
    sound |= {"rates": {}, "situation": {}, "old": 5, "new": 0, "date": "2024-01-01"}
    root = Record.event(kind, sound | data, catalog="rig", unit="ODD")
    bench.logbook.add(entry("SOUND", 10, "s0"), root, root.child(child_kind, child_data))
    fleet = Fleet(bench.logbook, "rig")
    assert fleet.tally()[0]["s0"] == 1
    assert fleet.unit("sound").latest == 10
    assert all(count > 0 for *_event, count in tables(bench.logbook)[0])


@pytest.mark.parametrize("seed", range(15))
def test_merges_and_their_voids_give_the_same_index_in_any_order(tmp_path, seed):
    chance, logbook = random.Random(seed), Logbook(tmp_path / "l.sqlite")
    records = invented(chance)[0] + [entry(unit, 5, "x") for unit in "ABC"]
    for unit, into in (chance.sample("ABC", 2) for _merge in range(3)):
        records.append(merge := Merge(hours=0, into=into).event("rig", unit))
        records += [merge.child("correction", {"void": True})] * (chance.random() < 0.5)
    add_in_any_order(logbook, records, chance, indexing=0.6)
    assert logbook.differing_tables(INDEX) == []
    logbook.close()
