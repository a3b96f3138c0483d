"""Telling the same, changed and new rows apart, against logs whose truth is known."""

import math
import random
from datetime import date

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from fieldkit.importers.overlap import Source, compare
from fieldkit.importers.pairing import Pairing
from fieldkit.logbook.stored_rows import ROW, Names, StoredRows

FIRST_DAY = date(2024, 1, 3).toordinal()


def compared(old, new, per_day=0):
    """A row is its unit, hours, subsystem and day."""
    serials, parts = Names(), Names()

    def array(rows):
        made = np.zeros(len(rows), ROW)
        made["key"], made["per_day"] = range(len(rows)), per_day
        made["serial"] = made["unit"] = [serials[row[0]] for row in rows]
        made["hours"], made["day"] = [round(row[1], 6) for row in rows], [row[3] for row in rows]
        made["subsystem"] = [parts[row[2]] for row in rows]
        made["nth"] = [rows[:at].count(row) + 1 for at, row in enumerate(rows)]
        return made

    old, new = array(old), array(new)
    stored = StoredRows(
        old, old[:0], [*serials], [*parts], np.arange(len(serials)), [np.arange(len(old))]
    )
    return compare(new, stored, [Source(np.arange(len(old)))])


def history(chance, count, close=0.2):
    """In order of time. Some rows are identical, and some are minutes apart."""
    hours, rows, day = {f"U{n}": 0.0 for n in range(chance.randint(1, 6))}, [], FIRST_DAY
    while len(rows) < count:
        unit, day = chance.choice([*hours]), day + chance.randint(1, 20)
        hours[unit] += chance.uniform(20, 900)
        rows.append((unit, round(hours[unit], 4), chance.choice(["a", "b", "c", "c", ""]), day))
        while chance.random() < close:
            hours[unit] += chance.choice([0, chance.random()])
            rows.append((unit, round(hours[unit], 4), *rows[-1][2:]))
    return rows[:count]


HOURS = [
    lambda h: h,
    lambda h: round(h, 1),
    lambda h: round(h, 2),
    lambda h: math.floor(h + 0.5),
    math.floor,
    lambda h: math.floor(h * 10 + 1e-9) / 10,
    lambda h: round(h * 60) / 60,
]
DAYS = [lambda d: d, lambda d: 0, lambda d: date.fromordinal(d).replace(day=1).toordinal()]


def saved(chance, rows):
    hours, days = chance.choice(HOURS), chance.choice(DAYS)
    rows = [(unit, hours(h), part, days(day)) for unit, h, part, day in rows]
    return chance.sample(rows, len(rows))


@pytest.mark.parametrize("seed", range(3))
def test_a_lossy_save_is_the_same_and_its_further_rows_are_new(seed, count=50):
    chance = random.Random(seed)
    for _trial in range(count):
        rows = history(chance, chance.randint(1, 40))
        old, new = rows[: chance.randint(1, len(rows))], rows
        old, new = (saved(chance, old), new) if chance.random() < 0.5 else (old, saved(chance, new))
        found = compared(old, new)
        assert (found.same.size, found.changed.size, len(found.gone)) == (len(old), 0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_later_rows_and_another_crews_are_new_whatever_window_is_exported(seed, count=30):
    chance = random.Random(seed)
    for _trial in range(count):
        rows = history(chance, 40, close=0)
        cut = chance.randint(1, 39)
        mixed, start = chance.sample(rows, 40), chance.randint(5, 15)
        for old, new, both in (
            (rows[:cut], rows[cut:], 0),
            (mixed[:cut], mixed[cut:], 0),
            (rows[:25], rows[start:], 25 - start),
        ):
            found = compared(old, saved(chance, new))
            assert (found.same.size, found.changed.size) == (both, 0)


def edited(chance, row):
    unit, hours, part, day = row
    return chance.choice(
        [
            (unit, hours * 10, part, day),
            (unit, hours / 10, part, day),
            (unit, hours + chance.uniform(2, 15), part, day),
            (unit, hours, "d", day),
            (unit, hours, part, day + 40),
            (unit + "9", hours, part, day),
            (unit, hours + 5, "d", day),
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_no_edited_failure_is_taken_for_a_new_one(seed, count=60):
    chance = random.Random(seed)
    for _trial in range(count):
        rows = [(*row[:2], row[2] or "a", row[3]) for row in history(chance, 30, close=0)]
        old = rows[: chance.randint(3, 25)]
        new, wrong = rows[: len(old) + chance.randint(0, 5)], chance.randint(1, 1 + len(old) // 8)
        for at in chance.sample(range(len(old)), wrong):
            old[at] = edited(chance, old[at])
        hours = chance.choice(HOURS)
        found = compared(old, [(unit, hours(h), *rest) for unit, h, *rest in new])
        assert (found.same.size, found.changed.size) == (len(old) - wrong, wrong)


def rows_of(text):
    fields = (row.split(",") for row in text.split())
    return [(u, float(h), part, FIRST_DAY + int(d) if d else 0) for u, h, part, d in fields]


@pytest.mark.parametrize(
    ("old", "new", "same", "changed"),
    [
        ("A,61000,a,5", "A,6100,a,5", 0, 1),  # nothing runs so long in a day
        ("A,1200,a,5", "A,1200.4,a,6", 0, 0),
        ("A,1200,a,5", "A,1203,a,5", 0, 0),
        ("A,1200,a,5 A,1300.5,b,9", "A,1200.4,a,5 B,7.5,a,5", 0, 0),  # both logs have tenths
        ("A,1200,a,5 A,3900,b,9 B,70,a,9", "A,1200,c,5 B,900,b,40", 0, 0),
        ("A,1200,a,5 A,3900,b,9", "C,1200,a,5 C,3900,b,9", 0, 0),
        ("A,1200,,5 B,300,,5", "A,1200,,35 B,300,,35", 0, 0),  # idle units
        ("A,1200,a,5 A,3900,b,9", "A,1200,b,5 A,3900,c,9", 0, 2),  # other --map rules
        ("A,1200,a,5 A,3900,b,9", "A,1200,a,1467 A,3900,b,1471", 0, 2),  # the 1904 system
        ("A,1234,a, A,3876,b,", "A,1230,a, A,3880,b,", 0, 2),
        ("A,1200.4,a, A,3900.6,b,", "A,1200.5,a, A,3900.7,b,", 0, 2),
        ("A,1200,a,5 A,3900,b,9", "A/1,1200,a,5 A/2,3900,b,9", 0, 2),
        ("A-1,1200,a,", "A1,1200,a,", 0, 1),
        ("A,1200,a, A,3900,b, B,61000,b,", "A,1200,a, A,3900,b, B,6100,b,", 2, 1),
        ("A,1200,a, A,3900,b, B,6100,b,", "A,1200,a, A,3900,b, B,6350,b,", 2, 1),
        ("A,610,b, A,1200,a, A,3900,a,", "A,1200,a, A,3900,a, A,6100,b,", 2, 1),
        ("A,500,b, A,1200,a, A,3900,a,", "A,1200,a, A,3900,a, A,6100,b,", 2, 0),
        ("A,1200,a,5 A,3900,b,9", "A,1200,,5 A,3900,,9", 2, 0),  # no column of subsystems
        ("A,1200.6,a, A,1201.4,a,", "A,1200,a, A,1201,a,", 2, 0),
    ],
)
def test_close_calls(old, new, same, changed):
    found = compared(rows_of(old), rows_of(new))
    assert (found.same.size, found.changed.size) == (same, changed)


def test_hours_that_come_from_dates_may_lose_their_time_of_day():
    found = compared(rows_of("A,83.5,a,10 A,85,a,10"), rows_of("A,80,a,10 A,80,a,10 A,88,a,11"), 8)
    assert (found.same.size, found.changed.size) == (2, 0)


def test_hours_that_come_from_dates_may_lose_their_day_of_the_month():
    full, cut = (
        rows_of("A,320,a,40 A,400,a,50 A,560,b,70"),
        rows_of("A,232,a,29 A,232,a,29 A,464,b,58"),
    )
    assert compared(full, cut, 8).same.size == compared(cut, full, 8).same.size == 3
    assert compared(full, cut[:1], 8).same.size == 0


def test_a_crowd_of_rows_within_one_hour_is_paired_whole():
    chance = random.Random(1)
    rows = [
        ("A", 100 + 3 * chance.random(), "a", FIRST_DAY + chance.randrange(9)) for _ in range(150)
    ]
    for hours, day in zip((round, math.floor, math.floor), DAYS, strict=True):
        save = [(unit, hours(h), part, day(d)) for unit, h, part, d in rows]
        assert compared(rows, save).same.size == compared(save, rows).same.size == 150


def test_pairing_finds_as_many_pairs_as_there_are():
    chance = np.random.default_rng(1)
    for _trial in range(50):
        fits, rows = chance.random((12, 12)) < 0.2, np.zeros(12, ROW)
        pairs = Pairing(rows, rows).search(np.ones(12, bool), (), 0, lambda *p, f=fits: f[p])
        assert fits[pairs].all() and len({*pairs.new}) == len({*pairs.old}) == pairs.size
        assert pairs.size == (maximum_bipartite_matching(csr_array(fits)) >= 0).sum()
