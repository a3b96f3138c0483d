"""The words of a job: what is known at its start, its steps, and their answers."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _

Outcome = Literal["repaired", "no-fault-found", "escalated"]

# What each kind of step takes. `verify` asks for the test of the whole unit at once, and
# `escalate` gives the job up.
RESULTS = {
    "check": ("pass", "fail", "skip", "unsure", "verify", "escalate"),
    "replace": ("done", "skip", "verify", "escalate"),
    "verify": ("pass", "fail", "escalate"),
    "end": (),
}


@dataclass(frozen=True)
class Step:
    kind: Literal["check", "replace", "verify", "end"]
    id: str | None = None
    """The check to make, or the subsystem to replace."""
    outcome: Outcome | None = None
    failed: tuple[str, ...] = ()
    """At the end: the replaced subsystems that were shown to have failed."""
    suspects: tuple[str, ...] = ()
    """At an escalated end: what may still be faulty, likeliest first."""
    setups: tuple[str, ...] = ()
    """The set-ups to carry out first, in order."""
    restore: tuple[str, ...] = ()
    """Before a verification, or at an escalated end: the set-ups to undo, in order."""

    def as_data(self) -> dict[str, Any]:
        given = {key: value for key, value in vars(self).items() if value}
        return {key: [*v] if isinstance(v, tuple) else v for key, v in given.items()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        lists = (tuple(data.get(key, ())) for key in ("failed", "suspects", "setups", "restore"))
        return cls(data["kind"], data.get("id"), data.get("outcome"), *lists)


class _Pair(NamedTuple):
    step: Step
    result: str


class Answer(_Pair):
    """The pair (step, result), and what more is known of a check's result."""

    outcome: str | None
    """Low, high or a named outcome."""
    value: float | None
    """The reading in base units, if one was given; infinity for an open circuit."""

    def __new__(
        cls, step: Step, result: str, outcome: str | None = None, value: float | None = None
    ) -> Self:
        answer = super().__new__(cls, step, result)
        answer.outcome, answer.value = outcome, value
        return answer

    @property
    def reading(self) -> float | str:
        """The most that is known of a check's result."""
        return self.outcome or self.result if self.value is None else self.value

    @classmethod
    def from_data(cls, step: Mapping[str, Any], data: Mapping[str, Any]) -> Self:
        """From a step and its answer, as the logbook keeps them."""
        value = None
        if reading := data.get("reading"):
            value = math.inf if reading["value"] is None else float(reading["value"])
        return cls(Step.from_data(step), data["result"], data.get("outcome"), value)


@dataclass(frozen=True)
class Situation:
    """What the crew knows and has when a job starts."""

    symptoms: Collection[str] = ()
    known: Mapping[str, str] = field(default_factory=dict)
    """Checks already made: `pass` or `fail`, by id."""
    instruments: Collection[str] | None = None
    """The instruments at hand; None means all."""
    spares: Collection[str] | None = None
    """The subsystems for which there is a spare; None means all."""

    def validate(self, catalog: Catalog) -> None:
        for kind, names, known in (
            ("symptom", self.symptoms, catalog.symptom),
            ("check", self.known, catalog.check),
            ("instrument", self.instruments, catalog.instrument),
            ("subsystem", self.spares, catalog.subsystem),
        ):
            for name in set(names or ()) - known.keys():
                words = {"kind": kind, "name": name, "hint": suggestion(name, known)}
                message = _('there is no {kind} "{name}". {hint}', **words)
                raise FieldkitError(f"{catalog.id}: {message}")
        for name, result in self.known.items():
            if result not in ("pass", "fail"):
                raise FieldkitError(_('The result of "{name}" must be pass or fail.', name=name))

    def as_data(self) -> dict[str, Any]:
        lists = {"symptoms": self.symptoms, "instruments": self.instruments, "spares": self.spares}
        given = {key: sorted(names) for key, names in lists.items() if names is not None}
        return {**given, "known": dict(self.known)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        at_hand = data.get("instruments"), data.get("spares")
        return cls(data.get("symptoms", ()), data.get("known", {}), *at_hand)
