"""The situations and moves of a plan for any catalog. `Space` is its quick, plain case.

The suspects of a situation are the faults, then the healthy state, then each *remainder*: what a
fault leaves destroyed once its own subsystem is new. After the bits of the set-ups come three flags
per check: it has passed, it has been read, and its way of failing has been told.

A fault that fails a check in no known way goes down every failing branch, with an equal part of its
weight. The third flag remembers that.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners.space import Array, Branches, Move, SituationBits, Space
from fieldkit.diagnosis.problem import Problem


class _Check(NamedTuple):
    """What a check does beyond passing and failing. Its flags are zero where they are not used."""

    ways: tuple[tuple[str, int], ...]
    any_way: int
    """The faults that fail it in no known way, if others do."""
    waits: tuple[tuple[int, int, bool], ...]
    """Per prerequisite: its move, the flag that is needed, and whether it must pass."""
    passed: int
    read: int
    told: int


def space_of(problem: Problem) -> Space:
    return Space(problem) if problem.plain else FullSpace(problem)


class FullSpace(Space):
    def __init__(self, problem: Problem) -> None:
        self.problem, self.plain = problem, False
        self._add_suspects()
        self._add_setups()
        self._add_moves()
        self._add_flags()
        self.root = (1 << self._first_remainder) - 1 | problem.setups_done << self.size
        own = [problem.replace_minutes[owner] for owner in problem.owners]
        for fault, parts in problem.destroys:
            own[fault] += sum(problem.replace_minutes[part] for part in members(parts))
        self.repair = math.fsum(w * m for w, m in zip(problem.weights, own, strict=True))
        self._index()

    def _add_suspects(self) -> None:
        problem = self.problem
        self.weights = [*problem.weights, *([problem.healthy] if problem.healthy else [])]
        self.origins = list(range(len(self.weights)))
        self._first_remainder = len(self.weights)
        self._healthy = bool(problem.healthy) << len(problem.weights)
        self._remainders: dict[tuple[int, int], int] = {}
        for fault, parts in problem.destroys:
            for damage in problem.damages_of(parts):
                self._remainders[fault, damage.parts] = len(self.weights)
                self.weights.append(problem.weights[fault])
                self.origins.append(fault)
        self.size = len(self.weights)
        self.everyone = (1 << self.size) - 1
        self.remainders = self.everyone >> self._first_remainder << self._first_remainder
        self._changing = self.remainders | sum(1 << fault for fault, _parts in problem.destroys)

        # Per subsystem, the suspects that need it replaced, and what each is afterwards.
        self._mends: list[dict[int, int]] = [{} for _name in problem.subsystems]
        destroys = dict(problem.destroys)
        for fault, owner in enumerate(problem.owners):
            self._mends[owner][fault] = self._left(fault, destroys.get(fault, 0))
        for (fault, parts), row in self._remainders.items():
            for part in members(parts):
                self._mends[part][row] = self._left(fault, parts & ~(1 << part))

    def _left(self, fault: int, parts: int) -> int:
        return 1 << self._remainders[fault, parts] if parts else 0

    def _add_setups(self) -> None:
        problem = self.problem
        self._groups = [group << self.size for group in problem.setup_groups]
        self._restores = {1 << self.size + at: minutes for at, minutes in problem.restore_minutes}
        self._restorable = sum(self._restores)
        self.transient = sum(self._groups) | self._restorable
        self._rivals: dict[int, int] = {}

    def _add_moves(self) -> None:
        problem = self.problem
        fails = {damage.parts: damage.fails for damage in problem.damages}
        left = dict.fromkeys((check.id for check in problem.checks), 0)
        for (_fault, parts), row in self._remainders.items():
            for name in left.keys() & fails[parts]:
                left[name] |= 1 << row
        self.moves = [
            Move(c.id, c.detects | left[c.id], c.minutes, c.setups << self.size)
            for c in problem.checks
        ]
        self.checks = len(self.moves)
        self.tests = self.checks + problem.swappable.bit_count()
        setups = dict(problem.replace_setups)
        parts_in_order = sorted(range(len(self._mends)), key=lambda p: ~problem.swappable >> p & 1)
        self._replacing = {part: self.checks + at for at, part in enumerate(parts_in_order)}
        for part in parts_in_order:
            mended = sum(1 << row for row in self._mends[part])
            name, minutes = problem.subsystems[part], problem.replace_minutes[part]
            self.moves.append(Move(name, mended, minutes, setups.get(part, 0) << self.size, part))

    def _add_flags(self) -> None:
        checks = self.problem.checks
        at = {check.id: index for index, check in enumerate(checks)}
        required = {name for check in checks for name in check.requires}
        references = {check.reference for check in checks}
        bits = (1 << bit for bit in range(self.size + len(self.problem.setup_minutes), 1 << 62))
        passed = {name: next(bits) for name in at if name in required}
        read = {name: next(bits) for name in at if name in references}
        self._read_flags = sum(read.values())
        self._checks: dict[str, _Check] = {}
        self._halved: dict[int, tuple[int, int]] = {}
        for check in checks:
            any_way = check.detects & ~sum(way for _name, way in check.shows) if check.shows else 0
            told = next(bits) if any_way else 0
            waits = [(at[name], passed[name], True) for name in check.requires]
            waits += [(at[name], read[name], False) for name in filter(None, [check.reference])]
            flags = passed.get(check.id, 0), read.get(check.id, 0), told
            self._checks[check.id] = _Check(check.shows, any_way, tuple(waits), *flags)
            if told:
                rows = (row for row, fault in enumerate(self.origins) if any_way >> fault & 1)
                self._halved[told] = sum(1 << row for row in rows), len(check.shows)
        self._told_flags = sum(self._halved)

    # Weights

    def parts(self, situation: SituationBits) -> list[tuple[float, int]]:
        found = [(1.0, situation & self.everyone)]
        for bit in members(situation & self._told_flags):
            rows, ways = self._halved[1 << bit]
            split: dict[float, int] = {}
            for part, suspects in found:
                for smaller, some in ((part / ways, suspects & rows), (part, suspects & ~rows)):
                    if some:
                        split[smaller] = split.get(smaller, 0) | some
            found = sorted(split.items(), reverse=True)
        return found

    def weight(self, situation: SituationBits) -> float:
        whole = super().weight
        if not situation & self._told_flags:
            return whole(situation)
        return sum(part * whole(suspects) for part, suspects in self.parts(situation))

    # What a move does

    def _with_setups(self, situation: SituationBits, move: Move) -> SituationBits:
        if move.setups not in self._rivals:
            self._rivals[move.setups] = sum(g for g in self._groups if g & move.setups)
        return situation & ~self._rivals[move.setups] | move.setups

    def _restore_minutes(self, situation: SituationBits) -> float:
        return sum(self._restores[1 << bit] for bit in members(situation & self._restorable))

    def overhead(self, situation: SituationBits, move: Move) -> float:
        minutes = self.setup_minutes(move.setups & ~situation)
        if move.swaps is not None and self._restorable:
            minutes += self._restore_minutes(self._with_setups(situation, move))
        return minutes

    def waste(self, situation: SituationBits, weight: float, move: Move) -> float:
        paying = weight if move.swaps is None else self.weight(situation & ~move.detects)
        return paying * move.minutes + weight * self.overhead(situation, move)

    def _ways(self, situation: SituationBits, move: Move) -> list[tuple[str, int]]:
        """The failing suspects by outcome, or nothing if the outcome cannot tell them apart."""
        check, caught = self._checks[move.id], situation & move.detects
        if not check.ways or situation & (check.told | self.remainders):
            return []
        ways = [(name, caught & (way | check.any_way)) for name, way in check.ways]
        ways = [(name, suspects) for name, suspects in ways if suspects]
        return ways if any(suspects != caught for _name, suspects in ways) else []

    def branches(self, situation: SituationBits, move: Move) -> Branches:
        passed, failed, by_outcome = sides = self._branches(situation, move)
        if not (situation & self._told_flags or by_outcome):
            return sides
        ways = tuple((name, self._tidied(side)) for name, side in by_outcome)
        return Branches(self._tidied(passed), self._tidied(failed), ways)

    def _tidied(self, situation: SituationBits) -> SituationBits:
        """The situation without the flags of checks that no longer divide any suspect's weight.

        Situations that differ only in such flags then become equal, and are searched once.
        """
        for bit in members(situation & self._told_flags):
            if not situation & self._halved[1 << bit][0]:
                situation ^= 1 << bit
        return situation

    def _branches(self, situation: SituationBits, move: Move) -> Branches:
        state = self._with_setups(situation, move) & ~self.everyone
        caught = situation & move.detects
        missed = situation & self.everyone ^ caught
        if move.swaps is not None:
            for row in members(caught & self._changing):
                missed |= self._mends[move.swaps][row]
            return Branches(0, missed and missed | state & ~self.transient & ~self._read_flags)
        check = self._checks[move.id]
        state |= check.read
        passed = missed and missed | state | check.passed
        state &= ~check.passed
        if ways := self._ways(situation, move):
            state |= check.told if caught & check.any_way else 0
            return Branches(passed, 0, tuple((name, rows | state) for name, rows in ways))
        return Branches(passed, caught and caught | state)

    def after(self, situation: SituationBits, move: Move) -> tuple[SituationBits, ...]:
        passed, failed, by_outcome = self.branches(situation, move)
        return tuple(filter(None, [failed, *(side for _name, side in by_outcome), passed]))

    def regret(self, situation: SituationBits, move: Move) -> float:
        # Doing a rival set-up can be quicker than restoring, so that even an idle check may help.
        if move.swaps is not None or situation & self._changing:
            return math.inf
        if sum(self._groups) & self._restorable:
            return math.inf
        state = self._with_setups(situation, move)
        return self.setup_minutes(situation & ~state) + self._restore_minutes(state & ~situation)

    # Which moves there are

    def _tells(self, situation: SituationBits, move: Move) -> bool:
        suspects = situation & self.everyone
        return 0 != suspects & move.detects != suspects or bool(self._ways(situation, move))

    def splits(self, situation: SituationBits, moves: Iterable[int]) -> list[int]:
        if situation & self._changing:
            return list(moves)  # a replacement may yet change what the checks show
        suspects, given = situation & self.everyone, list(moves)
        found: dict[object, int] = {}
        waiting = []
        for choice in given:
            move = self.moves[choice]
            caught = suspects & move.detects
            if move.swaps is not None:
                if 0 != caught != suspects:
                    found[choice] = choice
            elif self._tells(situation, move):
                check = self._checks[move.id]
                if check.ways or check.waits or check.passed or check.read:
                    found[choice] = choice
                    waiting.append(choice)
                else:
                    setups = move.setups & (self.transient | ~situation)
                    found.setdefault((min(caught, suspects ^ caught), setups), choice)
        kept = set(found.values())
        while waiting:
            for needed, _flag, _must_pass in self._checks[self.moves[waiting.pop()].id].waits:
                if needed not in kept:
                    kept.add(needed)
                    waiting.append(needed)
        return [choice for choice in given if choice in kept]

    def steps_to(self, situation: SituationBits, choice: int) -> list[int]:
        known: dict[int, list[int]] = {}

        def steps(choice: int) -> list[int]:
            if choice not in known:
                known[choice] = find(choice)
            return known[choice]

        def find(choice: int) -> list[int]:
            first: list[int] = []
            for needed, flag, must_pass in self._checks[self.moves[choice].id].waits:
                if not situation & flag:
                    fails = not situation & self.everyone & ~self.moves[needed].detects
                    if (must_pass and fails) or not steps(needed):
                        return []
                    first += steps(needed)
            return list(dict.fromkeys(first)) or [choice]

        waits = choice < self.checks and self._checks[self.moves[choice].id].waits
        return steps(choice) if waits else [choice]

    def goals(self, situation: SituationBits, moves: Iterable[int]) -> list[int]:
        """The checks that tell something and can be reached, and the swaps that could help."""
        return [
            choice
            for choice in moves
            if (
                self._tells(situation, self.moves[choice]) and self.steps_to(situation, choice)
                if choice < self.checks
                else situation & self.moves[choice].detects
            )
        ]

    def options(self, situation: SituationBits, moves: Sequence[int]) -> list[int]:
        goals = self.goals(situation, moves)
        if min(goals, default=self.checks) >= self.checks:
            return self._in_turn_options(situation)
        steps = [step for goal in goals for step in self.steps_to(situation, goal)]
        return list(dict.fromkeys([*steps, *self._needed_by_all(situation)]))

    def _needed_by_all(self, situation: SituationBits) -> Iterator[int]:
        suspects = situation & self.everyone
        if suspects & self._healthy:
            return
        first = next(members(suspects))
        parts = range(len(self._mends)) if first >= self._first_remainder else []
        for part in parts or [self.problem.owners[first]]:
            if not suspects & ~self.moves[self._replacing[part]].detects:
                yield self._replacing[part]

    def _in_turn_options(self, situation: SituationBits) -> list[int]:
        """The replacements that may come first. Of those with like set-ups, only the best may."""

        def merit(choice: int) -> float:
            move = self.moves[choice]
            minutes = move.minutes + self.overhead(~self.transient, move)
            weight = self.weight(situation & (move.detects | ~self.everyone))
            return weight / minutes if minutes else math.inf

        useful = [c for c in self._replacing.values() if situation & self.moves[c].detects]
        useful.sort(key=lambda choice: (-merit(choice), self.moves[choice].swaps))
        if situation & self._changing:
            return useful
        leaders: dict[int, int] = {}
        for choice in useful:
            leaders.setdefault(self.moves[choice].setups, choice)
        return list(leaders.values())

    def _cure(self, situation: SituationBits) -> int | None:
        """The replacement that ends the job whichever suspect is the fault."""
        suspects = situation & self.everyone
        for choice in self._needed_by_all(situation):
            mends = self._mends[self.moves[choice].swaps or 0]
            if not any(mends[row] for row in members(suspects & self._changing)):
                return choice
        return None

    def last(self, situation: SituationBits) -> float | None:
        if not situation & self.everyone & ~self._healthy:
            return 0.0
        if (choice := self._cure(situation)) is None:
            return None
        return self.weight(situation) * self.overhead(situation, self.moves[choice])

    def closing_moves(self, situation: SituationBits) -> list[Move | None]:
        choice = self._cure(situation)
        return [None if choice is None else self.moves[choice]]

    def replacement(self, part: int) -> Move:
        return self.moves[self._replacing[part]]

    def cured(self, situation: SituationBits, move: Move) -> list[int]:
        mends = self._mends[move.swaps or 0]
        return [row for row in members(situation & move.detects) if not mends[row]]

    # For bounds and greedy choices

    def outcomes(self, suspects: Array, moves: Array) -> Array:
        labels = self.matrix(suspects, moves)
        for column, choice in enumerate(moves.tolist()):
            ways = self._checks[self.moves[choice].id].ways if choice < self.checks else ()
            for number, (_name, way) in enumerate(ways, 2):
                labels[self.table([way])[0, suspects] > 0, column] = number
        return labels

    def surely_seen(self, suspects: Array, moves: Array) -> Array:
        locked: dict[int, int] = {}

        def locked_for(choice: int) -> int:
            if choice not in locked:
                locked[choice] = 0
                for needed, _flag, must_pass in self._checks[self.moves[choice].id].waits:
                    locked[choice] |= locked_for(needed) | self.moves[needed].detects * must_pass
            return locked[choice]

        masks = [self.moves[choice].detects & ~locked_for(choice) for choice in moves.tolist()]
        return self.table(masks).take(suspects, 1).T

    def further_bits(self, situation: SituationBits, moves: Array) -> Array:
        """Per move, what its way of failing tells beyond pass or fail."""
        bits, state = np.zeros(len(moves)), situation & ~self.everyone
        for column, choice in enumerate(moves.tolist()):
            move = self.moves[choice]
            if choice < self.checks and (ways := self._ways(situation, move)):
                any_way = self.weight(situation & self._checks[move.id].any_way | state)
                shared = any_way * (1 - 1 / len(ways))
                weights = np.array([self.weight(rows | state) - shared for _name, rows in ways])
                weights = np.maximum(weights, 0) + 1e-12
                told = -weights @ np.log2(weights / weights.sum()) - any_way * math.log2(len(ways))
                bits[column] = max(told, 0) / (self.weight(situation) + 1e-12 * len(ways))
        return bits
