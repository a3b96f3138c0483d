"""A plan: what to do first, and what next after each result."""

from dataclasses import dataclass
from typing import Literal

METHODS = ("optimal", "complex", "preference", "halving")


@dataclass(frozen=True)
class Node:
    """One step of a plan. Its successors are positions in `Plan.nodes`."""

    kind: Literal["check", "replace", "end"]
    id: str | None = None
    """The check or subsystem; None at the end, which is always no fault found."""
    on_fail: int | None = None
    """After a failed check, or a replacement that did not fix the unit."""
    on_pass: int | None = None
    on_outcomes: tuple[tuple[str, int], ...] = ()
    """In place of `on_fail`, where it matters how the check fails.

    A result that no suspect can give leads nowhere.
    """

    @property
    def successors(self) -> list[int]:
        """The failing ones first."""
        every = (self.on_fail, *(at for _outcome, at in self.on_outcomes), self.on_pass)
        return [at for at in every if at is not None]


@dataclass(frozen=True)
class Plan:
    method: str
    nodes: tuple[Node, ...]
    """The root comes first. Steps may share successors."""
    expected_minutes: float
    lower_bound_minutes: float
    optimal: bool
    """True only when no plan can be better."""

    @property
    def gap(self) -> float:
        """The most that a better plan could save, as a part of this one's time."""
        return gain(self.lower_bound_minutes, over=self.expected_minutes)


def gain(minutes: float, *, over: float) -> float:
    """η: the part of another plan's time that a plan saves."""
    return (over - minutes) / over if over else 0.0
