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


@pytest.mark.parametrize("factor", [1, 10, 1 / 60, 3.7])
def test_a_rewritten_column_is_recognised_and_another_crews_log_is_not(factor, count=10):
    chance = random.Random(1)
    for _trial in range(count):
        rows = history(chance, chance.randint(12, 40), close=0)
        if factor == 1:
            new = [(f"X{9 - int(unit[1])}", *rest) for unit, *rest in saved(chance, rows)]
        else:
            new = [(unit, hours * factor, part, 0) for unit, hours, part, _day in rows]
        assert compared(rows, new).changed.size == len(rows)
        ours, theirs = (
            [(crew + unit, round(hours, -2), part, 0) for unit, hours, part, _day in log]
            for crew, log in (("A", rows), ("B", history(chance, 30, close=0)))
        )
        assert compared(ours, theirs).changed.size == 0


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
        ("12,1200,a, 12,3900,b, 56,6100,a,", "SN-12,1200,a, SN-12,3900,b, 00-056,6100,a,", 0, 3),
        ("£ÓDŸ-1,1000,a, PLZEÒ-2,2000,a,", "ŁÓDŹ-1,1000,a, PLZEŇ-2,2000,a,", 0, 2),
        ("1,4000,a, 1,3500,b, 2,2500,a,", "N/1,4000,a, S/1,3500,b, S/2,2500,a,", 0, 3),
        ("A,1206.56,a,5 A,3917.44,b,9", "X,1207,a, X,3917,b,", 0, 2),
        ("A,1204.5,,5 B,3917.4,,5", "X,1204.5,,5 Y,3917.4,,5", 0, 2),
        ("A1,1000,a,5 A1,2000,a,9 A2,3000,a,20", "B1,1000,a,5 B1,2000,a,9 B2,3000,a,20", 0, 0),
        ("Р-1,1200,a, Р-2,3900,b,", "К-1,1200,a, К-2,3900,b,", 0, 0),
        ("A1,1204,,5 A2,1204,,5 A3,1204,,5", "B1,1204,,5 B2,1204,,5 B3,1204,,5", 0, 0),
        ("A,12,a, B,39,b,", "A,12000,a, B,39000,b,", 0, 2),
        ("A,1200,a, A,3900,b, B,6100,a,", "A,20,a, A,65,b, B,101.666667,a,", 0, 3),
        ("A,1204,a, B,3917,b, C,6123,a,", "A,3010,a, B,9792.5,b, C,15307.5,a,", 0, 3),
        ("A,100,a, A,200,a,", "A,1000,a, A,2000,a,", 0, 0),
        ("A,171,, B,233,, C,119,, D,187,,", "A,342,, B,466,, C,238,, D,374,,", 0, 0),  # steady use
        ("A,100,a,1 B,6123,a,20 A,900,b,70", "A,100,a,1 B,6213,a,30 A,900,b,70", 2, 1),
        ("A,100,a,1 B,6123,a,20 A,900,b,70", "A,100,a,1 C,6213,a,20 A,900,b,70", 2, 1),
        ("A,100,a,1 A,900,b,20 B,5333,a,70", "A,100,a,1 A,900,b,20 B,5533,a,71", 2, 1),
        ("B,5333,a,1 A,100,a,5 A,900,b,9", "A,100,a,5 A,900,b,9 B,5533,a,20", 2, 0),
        ("A,100,a,1 A,900,b,9 B,5333,a,70", "B,5353,a,70 A,1500,a,80 C,70,b,90", 0, 1),
        ("A,1000,, B,1100,, C,1200,, D,900,,", "A,1200,, B,1100,, C,1500,, D,900,,", 2, 0),
        ("A,50,a,1 B,70,b,2 A,900,,5", "A,50,a,1 B,70,b,2 A,900,,35", 2, 0),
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
