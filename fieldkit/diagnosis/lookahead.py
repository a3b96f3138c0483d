"""What each next action would cost in the end, found by playing the job out from it.

Each of the few most promising actions is followed by a tree over every result, with exact chances,
in which each branch takes the action that tells the most per minute. A branch too unlikely to
follow is costed by the uncertainty that is left in it. Nothing here depends on the clock.

Costs are *waste*: minutes times chance, less the repair that any plan must make. A good part that
is pulled is charged more than its minutes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldkit.diagnosis.bits import Flags, Floats, Indices

GROUPS = 6  # the results that a check is taken to have
_FOLLOWED_PER_LEVEL, _DEEPEST = 100, 10
_LEAST_FOLLOWED, _NEGLIGIBLE = 0.003, 1e-5
# The costs are estimates, so trying more first actions would mostly pick the luckiest.
_FIRST_CHECKS, _FIRST_REMEDIES = 5, 3
_CLOSE = 0.55  # of the best check's merit, for another action to be tried
_SLOWING = 1.5  # later checks tell less per minute than the one before
_TINY = 1e-30


@dataclass(frozen=True)
class Prospects:
    """The explanations that are left, and what can be done about them.

    A *remedy* is a replacement, or the test that shows a unit to be healthy. Actions are numbered
    with the checks first, and then the remedies.
    """

    chances: Floats
    remedy: Indices
    """Per explanation, the remedy that it is taken to need."""
    mends: Flags
    """Per explanation and remedy, whether that helps."""
    results: Floats
    """Per explanation and check, the chances of its results."""
    minutes: Floats
    """Per action, without set-ups."""
    charges: Floats
    """Per remedy, what is charged beyond its minutes if it does not help."""
    uses: Indices
    """Per check, how often it may be made."""
    first_minutes: Floats
    """Per check and other check, what making the other first adds, unless it has been made."""
    needs: Flags
    """Per action and set-up."""
    ends: Flags
    """Per action, the set-ups that do not hold after it."""
    setup_minutes: Floats
    done: Flags


class CostedAction(NamedTuple):
    action: int
    cost: float
    minutes: float
    """The part of the cost that is time."""


class _Branches(NamedTuple):
    """Some branches at one depth of the tree."""

    weights: Floats
    """Per branch and explanation: the chance of both."""
    uses: Indices
    done: Flags


def entropy_terms(weights: Floats) -> Floats:
    terms: Floats = -weights * np.log2(weights + _TINY)
    return terms


def coarsened(chances: Floats, cells: Floats) -> Floats:
    """Each check's cells as at most `GROUPS` results, joining those that point the same way."""
    if cells.shape[2] <= GROUPS:
        return cells
    joint = (cells * chances[:, None, None]).transpose(1, 2, 0).astype(np.float32)
    totals = joint.sum(axis=2)
    exact = (entropy_terms(totals) - entropy_terms(joint).sum(axis=2)) * np.log(2)
    checks, seeds = np.arange(len(joint)), totals.argmax(axis=1)
    fits = []
    for _group in range(GROUPS):
        seed = joint[checks, seeds] / (totals[checks, seeds, None] + _TINY)
        fits.append((joint @ np.log(0.98 * seed + 0.02 * chances + _TINY)[:, :, None])[:, :, 0])
        seeds = (exact - np.max(fits, axis=0)).argmax(axis=1)
    group = np.argmax(fits, axis=0)[:, :, None] == np.arange(GROUPS)
    merged: Floats = (cells.transpose(1, 0, 2) @ group).transpose(1, 0, 2)
    return merged


def _uncertainty(weights: Floats) -> Floats:
    """Per row, its entropy times its chance."""
    uncertainty: Floats = entropy_terms(weights).sum(axis=1) - entropy_terms(weights.sum(axis=1))
    return uncertainty.clip(0)


class _Tree:
    """The job played out. Each cost is a pair: the whole charge, and the minutes within it."""

    def __init__(self, prospects: Prospects) -> None:
        self.prospects, self.checks = prospects, len(prospects.uses)
        self.results = np.where(prospects.results > 1e-7, prospects.results, 0).astype(np.float32)
        remedies = np.arange(len(prospects.charges))
        self.is_remedy = (prospects.remedy[:, None] == remedies).astype(np.float32)
        self.of_remedy = [np.flatnonzero(prospects.remedy == remedy) for remedy in remedies]
        self.tables = [self.results[rows].reshape(len(rows), -1) for rows in self.of_remedy]
        # Per action and result, what it leaves of each explanation. A remedy has one: no help.
        self.leaves = np.zeros((len(prospects.minutes), *self.results.shape[::-2]), np.float32)
        self.leaves[: self.checks] = self.results.transpose(1, 2, 0)
        self.leaves[self.checks :, 0] = ~prospects.mends.T

    def minutes(self, uses: Indices, done: Flags) -> tuple[Floats, Floats]:
        """Per branch: the minutes of each check, and those of each remedy's set-ups."""
        prospects = self.prospects
        setups = (~done * prospects.setup_minutes) @ prospects.needs.T.astype(float)
        first = (uses == prospects.uses).astype(float) @ prospects.first_minutes.T
        checks = prospects.minutes[: self.checks] + setups[:, : self.checks] + first
        return np.where(uses > 0, checks, np.inf), setups[:, self.checks :]

    def in_turn(self, by_remedy: Floats, setups: Floats) -> Floats:
        """Per branch, the costs of trying the remedies in turn, with no more checks."""
        minutes = self.prospects.minutes[self.checks :] + setups
        charged = minutes + self.prospects.charges
        order = np.arange(len(setups))[:, None], np.argsort(-by_remedy / (charged + 1e-9), axis=1)
        tried = by_remedy[order].cumsum(axis=1)
        missed, paid = tried[:, -1:] - tried, (by_remedy * setups).sum(axis=1)
        return np.stack(
            [(missed * each[order]).sum(axis=1) + paid for each in (charged, minutes)], 1
        )

    def information(self, weights: Floats) -> tuple[Floats, Floats]:
        """The chances by remedy, branch, check and result; and per branch and check, what it tells
        of the remedy, times the branch's chance."""
        tables = zip(self.of_remedy, self.tables, strict=True)
        joint = np.stack([weights[:, rows] @ table for rows, table in tables])
        joint = joint.reshape(len(joint), len(weights), *self.results.shape[1:])
        left = entropy_terms(joint).sum(axis=0) - entropy_terms(joint.sum(axis=0))
        before = _uncertainty(weights @ self.is_remedy)[:, None]
        return joint, before - left @ np.ones(left.shape[2])

    def tried(self, level: _Branches, depth: int) -> tuple[Indices, Indices, Floats]:
        """The actions that are tried in these branches: each one's branch, itself and its costs."""
        prospects, weights = self.prospects, level.weights
        chance = weights.sum(axis=1)
        joint, bits = self.information(weights)
        bits /= chance[:, None]
        check_minutes, setups = self.minutes(level.uses, level.done)
        merits = np.where(bits > 0.002, bits / (check_minutes + 0.01), 0)

        helps = (weights @ prospects.mends.astype(np.float32) / chance[:, None]).clip(0, 1)
        wasted = (1 - helps) * prospects.minutes[self.checks :]
        charged = wasted + (1 - helps) * prospects.charges
        tells = entropy_terms(helps) + entropy_terms(1 - helps)
        remedy_merits = np.where(helps > 1e-6, (tells + 1e-4) / (charged + 1e-3), 0)

        close = _CLOSE * merits.max(axis=1, initial=0, keepdims=True)
        checked, check = _leading(merits, close, 1 if depth else _FIRST_CHECKS)
        mended, remedy = _leading(
            remedy_merits, close * (depth > 0), 1 if depth else _FIRST_REMEDIES
        )
        parents, actions = np.append(checked, mended), np.append(check, self.checks + remedy)
        own = np.vstack(
            [
                check_minutes[checked, check, None].repeat(2, axis=1),
                np.stack([each[mended, remedy] for each in (charged + setups, wasted + setups)], 1),
            ]
        )
        after = np.zeros((len(actions), joint.shape[3], len(joint)), np.float32)
        after[: len(check)] = joint[:, checked, check].transpose(1, 2, 0)
        after[len(check) :, 0] = (weights[mended] * ~prospects.mends.T[remedy]) @ self.is_remedy
        pace = _SLOWING / np.maximum(np.hstack([merits, remedy_merits]).max(axis=1), 1e-6)
        later = self.later(level, parents, actions, after, pace, depth)
        return parents, actions, own * chance[parents, None] + later

    def later(
        self,
        level: _Branches,
        parents: Indices,
        actions: Indices,
        after: Floats,
        pace: Floats,
        depth: int,
    ) -> Floats:
        """Per action, the costs after it. `after` has the chances of its results and remedies,
        and `pace` each branch's minutes per bit."""
        prospects = self.prospects
        uses = level.uses[parents] - (actions[:, None] == np.arange(self.checks))
        done = (level.done[parents] | prospects.needs[actions]) & ~prospects.ends[actions]
        check_minutes, setups = self.minutes(uses, done)
        source, result = np.nonzero(after.sum(axis=2) > _NEGLIGIBLE)
        by_remedy = after[source, result]
        chance, costs = by_remedy.sum(axis=1), self.in_turn(by_remedy, setups[source])

        quickest = check_minutes.min(axis=1, initial=1e9)[source]
        undecided = np.flatnonzero(
            costs[:, 0] > (quickest + setups.max(axis=1)[source] / 2) * chance
        )
        undecided = undecided[np.argsort(-chance[undecided], kind="stable")]
        count = min(np.count_nonzero(chance[undecided] > _LEAST_FOLLOWED), _FOLLOWED_PER_LEVEL)
        if count and depth < _DEEPEST:
            followed, others = undecided[:count], undecided[count:]
            action = source[followed]
            weights = (
                level.weights[parents[action]] * self.leaves[actions[action], result[followed]]
            )
            below = _Branches(weights * (weights > 1e-9), uses[action], done[action])
            size = np.sqrt(costs[:, 0] * _uncertainty(by_remedy))
            branch, _actions, totals = self.tried(below, depth + 1)
            for at in np.argsort(-totals[:, 0], kind="stable")[::-1].tolist():
                if totals[at, 0] < costs[row := followed[branch[at]], 0]:
                    costs[row] = totals[at]
            # The others are costed like those that were followed, by their uncertainty.
            rates = (costs[followed] / chance[followed, None]).sum(axis=0)
            guess = size[others, None] * rates / max((size / chance)[followed].sum(), _TINY)
            costs[others] = np.minimum(costs[others], guess)
        else:
            guess = np.maximum(_uncertainty(by_remedy) * pace[parents[source]], quickest * chance)
            costs[undecided] = np.minimum(costs[undecided], guess[undecided, None])
        return np.stack([np.bincount(source, each, len(actions)) for each in costs.T], 1)


def _leading(merits: Floats, least: Floats, most: int) -> tuple[Indices, Indices]:
    """The row and column of each row's best few entries that are above its `least`."""
    order = np.argsort(-merits, axis=1, kind="stable")[:, :most]
    kept = np.take_along_axis(merits, order, 1) > least
    rows, places = np.nonzero(kept)
    return rows, order[rows, places]


def costed_actions(prospects: Prospects) -> list[CostedAction]:
    """The most promising actions with their expected costs, the cheapest first."""
    weights = (prospects.chances / prospects.chances.sum()).astype(np.float32)
    root = _Branches(weights[None], prospects.uses[None], prospects.done[None])
    _parents, actions, totals = _Tree(prospects).tried(root, 0)
    found = (
        CostedAction(a, *total) for a, total in zip(actions.tolist(), totals.tolist(), strict=True)
    )
    return sorted(found, key=lambda option: option.cost)
