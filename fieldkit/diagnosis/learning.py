"""What cases teach: how checks err, how readings are spread, and the patterns that faults give.

Every estimate starts from the catalog and moves as far as the cases outweigh it, so with no cases
this gives the catalog's own model.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.casebook import NOT_MEASURED, Casebook
from fieldkit.diagnosis.scales import ANY_FAILURE, normalised
from fieldkit.diagnosis.wiring import SHOWS, Role

# Even a check that the catalog calls truthful is misread now and then. This keeps a contradiction
# explicable, and is small enough not to cause doubt without one.
SLIP = 0.002
FURTHER_FAULT = 0.05  # the odds of each further fault

# The chance that a check in each role truly fails.
FAILS = {
    Role.PASSES: 0.0,
    Role.FAILS: 1.0,
    Role.OWN: 0.9,
    Role.AFTER: 0.87,
    Role.WEAKLY_OWN: 0.6,
    Role.WEAKLY_AFTER: 0.4,
    Role.LOADED: 0.8,
    Role.NEARBY: 0.05,
    Role.ELSEWHERE: 0.02,
    Role.UNKNOWN: 0.2,
}
FIRST_GUESS = np.array([*FAILS.values(), 1.0])
"""The same by role's number. The last stands for every role in which the outcome is stated."""
# The share of units that do not follow their catalog to the letter. A judged check is defined by
# what it detects, but a measured one obeys physics.
LOOSE_IF_JUDGED, LOOSE_IF_MEASURED = 0.02, 0.8

# How many readings or cases each first guess is worth.
_POOLED_ERROR_WORTH, _ERROR_WORTH = 100, 20
_SPREAD_WORTH, _ROLE_WORTH, _LOOSE_WORTH = 4, 8, 4
FAILURE_WORTH, PATTERN_WORTH = 3, 1.0

_FURTHER_WORTH = 40
_MOST_DISAGREEING = 0.1  # of the readings that a case shares with its pattern
_MOST_PATTERNS = 40  # of one failure


class Pattern(NamedTuple):
    """Cases of one failure whose readings agree."""

    row: int
    members: Indices
    checks: Indices
    codes: Indices
    """The readings of its first case."""
    support: int
    """How many cases support it: its members, or all with its first case's label if more."""


def error_rates(book: Casebook) -> tuple[Floats, Floats]:
    """Per check, the chances of a false pass and a false fail.

    A verdict that goes against the catalog now and then was an error. A number that does so is
    taken as true, unless a repeat of the check gave the other verdict.
    """
    checks = book.wiring.catalog.checks
    counted = book.simple[book.case] & ~book.consistent & book.fresh
    wrong = ((book.expected == 0) != (book.outcome == 0)) & (~book.numeric | book.wavered)

    def learned(declared: Floats, among: Flags) -> Floats:
        trials = np.bincount(book.check, counted & among, len(checks))
        errors = np.bincount(book.check, counted & among & wrong, len(checks))
        # What other checks show beyond their declared rates holds for this one too.
        excess = (errors.sum() - declared @ trials) / (trials.sum() + _POOLED_ERROR_WORTH)
        prior = declared + max(excess, 0)
        rate = (errors + _ERROR_WORTH * prior) / (trials + _ERROR_WORTH)
        bounded: Floats = np.clip(rate, SLIP, np.maximum(declared, 0.45))
        return bounded

    false_pass = learned(np.array([check.false_pass for check in checks]), book.expected != 0)
    false_fail = learned(np.array([check.false_fail for check in checks]), book.expected == 0)
    room = np.minimum(0.999 / (false_pass + false_fail), 1)
    return false_pass * room, false_fail * room


def further_fault(book: Casebook) -> float:
    """The odds of each further fault.

    They have a floor, because a job often mends a second fault and cannot show that it did.
    """
    faulty = (book.part >= 0) & ~book.borrowed
    several, units = (~book.simple & faulty).sum(), faulty.sum()
    odds = (several + _FURTHER_WORTH * FURTHER_FAULT) / (units + _FURTHER_WORTH)
    return float(np.clip(odds, FURTHER_FAULT / 5, 0.5))


def loose_roles(book: Casebook) -> Indices:
    """Per reading, its role in the loose form of its case's failure."""
    wiring = book.wiring
    loose = np.append(wiring.loose, np.arange(wiring.healthy, wiring.outside + 1))
    roles: Indices = wiring.roles[loose[book.row[book.case]], book.check]
    return roles


def failing_chances(book: Casebook) -> Floats:
    """Per check and role, the chance that it truly fails. Only numbers teach this."""
    checks, roles = book.latest.shape[1], loose_roles(book)
    taught = book.numeric & book.simple[book.case] & (roles > Role.FAILS) & (roles <= SHOWS)
    taught &= book.fresh
    place = (book.check * len(Role) + roles)[taught]
    trials = np.bincount(place, minlength=checks * len(Role)).reshape(checks, len(Role))
    fails = np.bincount(place, book.outcome[taught] != 0, trials.size).reshape(trials.shape)
    chances: Floats = (fails + _ROLE_WORTH * FIRST_GUESS[:-1]) / (trials + _ROLE_WORTH)
    return chances


def loose_share(book: Casebook, false_pass: Floats, false_fail: Floats) -> float:
    """The share of faulty units that do not follow the catalog to the letter."""
    measured = book.scales.measured.mean() if len(book.scales.measured) else 0
    share = prior = float(LOOSE_IF_JUDGED + (LOOSE_IF_MEASURED - LOOSE_IF_JUDGED) * measured)
    # Per check, role and verdict, the logarithm of its chance.
    fails = false_fail[:, None] + FIRST_GUESS * (1 - false_pass - false_fail)[:, None]
    fits = np.log(np.stack([1 - fails, fails], axis=2)).ravel()
    place = 2 * len(FIRST_GUESS) * book.check + (book.outcome != 0)
    loosely = fits[place + 2 * np.minimum(loose_roles(book), len(Role))]
    strictly = fits[place + 2 * (book.expected != 0)]
    odds = np.exp(np.bincount(book.case, loosely - strictly, len(book.cases)).clip(-50, 50))
    odds = odds[book.simple & (book.part >= 0) & ~book.borrowed]
    for _round in range(10):
        loose = (share * odds / (share * odds + 1 - share)).sum()
        share = float(loose + _LOOSE_WORTH * prior) / (len(odds) + _LOOSE_WORTH)
    return min(share, 0.99)


def role_distributions(
    book: Casebook, check: int, readings: Indices, failing: Floats, errors: tuple[float, float]
) -> Floats:
    """For one check, the chances of its cells in each role, and then for each failing outcome.

    `readings` are the positions of its readings in the book, and `failing` its chances by role.
    """
    scales = book.scales
    usual, passes, fails = scales.usual[check], scales.passing[check], scales.failing[check]
    healthy, upset, wrong = normalised(usual * passes), normalised(1.0 * passes), usual * fails
    wrong, dragged = normalised(wrong), normalised(scales.dragged[check] * fails)
    upset = (healthy + upset) / 2
    readings = readings[book.fresh[readings]]
    if len(telling := readings[book.numeric[readings] | book.consistent[readings]]):
        scatter = scales.scatter(check, usual)

        def seen(some: Flags) -> Floats:
            return np.bincount(book.code[telling[some]], minlength=len(scatter)) @ scatter

        passed, quiet = book.outcome[telling] == 0, book.expected[telling] == 0
        healthy = normalised(seen(passed & quiet) * passes + _SPREAD_WORTH * healthy)
        upset = (
            seen(passed & ~quiet) * passes
            + _SPREAD_WORTH * (healthy + normalised(1.0 * passes)) / 2
        )
        wrong = normalised(seen(~passed) * fails + _SPREAD_WORTH * wrong)
        # Healthy units that fail a check show that it is wrong; one alone does not.
        sound = book.row[book.case[readings]] == book.wiring.healthy
        if (breaking := book.failed_by_the_healthy[telling]).sum() > 1:
            part = (breaking.sum() - 1) / (sound.sum() + 1)
            healthy = (1 - part) * healthy + part * normalised(seen(breaking) * fails)

    false_pass, false_fail = errors
    if_passing = np.tile(healthy, (len(Role), 1))
    if_passing[Role.FAILS : Role.LOADED + 1] = normalised(upset)
    if_failing = np.tile(wrong, (len(Role), 1))
    if_failing[Role.LOADED] = dragged
    chance = (false_fail + failing * (1 - false_pass - false_fail))[:, None]
    by_role = (1 - chance) * if_passing + chance * if_failing
    ways = np.arange(1, len(book.wiring.catalog.checks[check].results))
    one_way = normalised(wrong * (scales.outcome[check, : scales.width] == ways[:, None]))
    by_way = false_pass * healthy + (1 - false_pass) * ((1 - 5 * SLIP) * one_way + 5 * SLIP * wrong)
    return np.vstack([by_role, by_way])


def news(book: Casebook) -> Flags:
    """Per case, whether it shows more than the catalog's row and the error rates account for."""
    scales = book.scales
    several_ways = scales.outcome[:, : scales.width].max(axis=1, initial=0) > 1
    names_a_way = (book.outcome > 0) & (book.expected == ANY_FAILURE) & several_ways[book.check]
    new = np.bincount(book.case, book.numeric | book.consistent | names_a_way, len(book.cases)) > 0
    chosen: Flags = (new | ~book.simple) & (book.row != book.wiring.healthy)
    return chosen


def patterns(book: Casebook, chosen: Flags) -> Iterator[Pattern]:
    """Group the chosen cases: each joins the first one before it that it agrees with."""
    groups = defaultdict(list)
    for at in np.flatnonzero(chosen).tolist():
        case = book.cases[at]
        groups[int(book.row[at]), case.also_failed[:1], () if case.solved else case.cleared].append(
            at
        )
    for (row, *_rest), listed in groups.items():
        waiting, labels = np.array(listed), Counter(book.cases[at].fault for at in listed)
        for _count in range(_MOST_PATTERNS):
            checks = np.flatnonzero(book.latest[waiting[0]] != NOT_MEASURED)
            codes = book.latest[waiting[:, None], checks].astype(int)
            misses = (~book.agree(checks, codes[0], codes, slack=1)).sum(axis=1)
            joins = misses <= _MOST_DISAGREEING * (codes != NOT_MEASURED).sum(axis=1)
            label = book.cases[waiting[0]].fault
            support = max(int(joins.sum()), labels[label] if label else 0)
            yield Pattern(row, waiting[joins], checks, codes[0], support)
            if not len(waiting := waiting[~joins]):
                break
