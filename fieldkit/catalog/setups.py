"""Which set-ups hold on a unit while it is worked on. Jobs, inspections and cards all follow this.

A set-up counts as done only while it certainly holds. One of a group stops holding when another of
that group is done, and after a test of the whole unit. One with a `restore` is undone before that
test. Any other holds to the end.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.catalog.model import Catalog, Check, Subsystem


@dataclass(frozen=True)
class SetupState:
    catalog: Catalog = field(compare=False, repr=False)
    done: frozenset[str] = frozenset()
    """The set-ups that certainly hold."""
    pending: tuple[str, ...] = ()
    """The set-ups with a `restore` that may hold, in the order of the work."""
    recent: frozenset[str] = frozenset()
    """The set-ups of the last step that needed any, unless the unit was touched since."""

    def to_do(self, needed: Iterable[str]) -> tuple[str, ...]:
        """Of a step's set-ups, those to carry out now."""
        return tuple(name for name in needed if name not in self.done)

    def to_recall(self, needed: Iterable[str]) -> tuple[str, ...]:
        """Of a step's set-ups, those that were done before other work, which may have undone them.

        They cost no time, but their warnings are shown again.
        """
        return tuple(name for name in needed if name in self.done and name not in self.recent)

    @property
    def to_restore(self) -> tuple[str, ...]:
        """What to undo before the whole unit is tested, the latest first."""
        return self.pending[::-1]

    def _rivals(self, names: Iterable[str]) -> set[str]:
        """Every set-up in the groups of these, which includes themselves."""
        groups = {self.catalog.setup[name].group for name in names} - {None}
        return {setup.id for setup in self.catalog.setups if setup.group in groups}

    def _pending_with(self, names: Iterable[str]) -> tuple[str, ...]:
        restored = (name for name in names if self.catalog.setup[name].restore)
        return tuple(dict.fromkeys([*self.pending, *restored]))

    def after(self, needed: Iterable[str]) -> Self:
        """The state after a step with these set-ups was carried out."""
        if not (needed := tuple(needed)):
            return self
        ended = self._rivals(needed).difference(needed)
        pending = tuple(name for name in self._pending_with(needed) if name not in ended)
        done = self.done.union(needed) - ended
        return replace(self, done=done, pending=pending, recent=frozenset(needed))

    def after_offering(self, needed: Iterable[str]) -> Self:
        """The state after a step was shown but not answered: its set-ups may or may not be done."""
        needed = tuple(needed)
        new = self.to_do(needed)
        return replace(
            self,
            done=self.done - self._rivals(new),
            pending=self._pending_with(new),
            recent=self.recent if self.recent.issuperset(needed) else frozenset(),
        )

    def after_verifying(self) -> Self:
        return replace(self.after_a_break(), pending=())

    def after_a_break(self, maybe_done: Iterable[str] = ()) -> Self:
        """The state after an undo or a pause. Only the lasting set-ups are still certain."""
        lasting = frozenset(name for name in self.done if self.catalog.setup[name].lasting)
        return replace(
            self, done=lasting, pending=self._pending_with(maybe_done), recent=frozenset()
        )

    def either(self, other: Self) -> Self:
        """What is certain at a step that can be reached in this state or in the other."""
        return replace(
            self,
            done=self.done & other.done,
            pending=self._pending_with(other.pending),
            recent=self.recent & other.recent,
        )


StepKind = Literal["replacement", "check"]


@dataclass(frozen=True)
class SafetyWarning:
    """A likely slip in a valid catalog."""

    kind: StepKind
    group: str
    ids: tuple[str, ...]
    """The subsystems or checks that name no set-up of the group."""


def safety_warnings(catalog: Catalog) -> list[SafetyWarning]:
    """The steps that name no set-up of a group which similar steps name.

    Such a step is done in whatever state the step before it left the unit.
    """
    passive = [
        check
        for check in catalog.checks
        if check.measure and check.measure.quantity in OPEN_CIRCUIT_QUANTITIES
    ]
    kinds: dict[StepKind, Sequence[Subsystem | Check]] = {
        "replacement": catalog.subsystems,
        "check": passive,
    }
    found = []
    for kind, steps in kinds.items():
        named = {step.id: [catalog.setup[name].group for name in step.setups] for step in steps}
        for group in dict.fromkeys(group for groups in named.values() for group in groups if group):
            if lacking := tuple(name for name, groups in named.items() if group not in groups):
                found.append(SafetyWarning(kind, group, lacking))
    return found
