"""The steps of a job or an inspection, their answers, and the set-ups that hold between them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Literal, NamedTuple, Self

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SetupState
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _


@dataclass(frozen=True)
class Step:
    kind: Literal["check", "replace", "verify", "service", "end"]
    id: str | None = None
    """The check to make, or the subsystem to replace or service."""
    outcome: str | None = None
    failed: tuple[str, ...] = ()
    """At the end: the replaced subsystems that were shown to have failed."""
    suspects: tuple[str, ...] = ()
    """At an escalated or intermittent end: what may still be faulty, likeliest first."""
    setups: tuple[str, ...] = ()
    """The set-ups to carry out first, in order."""
    restore: tuple[str, ...] = ()
    """Before a verification, or at an escalated end: the set-ups to undo, in order."""
    subsystem: str | None = None
    """In an inspection: the subsystem whose parameter this check measures."""
    before: str | None = None
    """In an inspection: the subsystem whose parameter needs this check first."""
    found: bool = False
    """At a replacement: the technician has seen that this part is faulty."""
    cause: str | None = None
    """At the end: what the technician found outside the catalog, in their own words."""
    question: str | None = field(default=None, compare=False)
    """The step has come again, because its reading is in doubt. `confirm` accepts the reading."""

    def as_data(self) -> dict[str, Any]:
        given = {key: value for key, value in vars(self).items() if value}
        return {key: [*v] if isinstance(v, tuple) else v for key, v in given.items()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        given: dict[str, Any] = {key: data[key] for key in cls.__annotations__ if key in data}
        given |= {key: tuple(value) for key, value in given.items() if isinstance(value, list)}
        return cls(**given)


class StepRules(NamedTuple):
    """The steps that one kind of work has."""

    results: Mapping[str, tuple[str, ...]]
    """By kind of step, the answers that it takes."""
    outcomes: tuple[str, ...]

    def allows(self, step: Step) -> bool:
        return step.kind in self.results and step.outcome in (None, *self.outcomes)


# `verify` and `intermittent` ask for the test of the whole unit at once, and `escalate` gives the
# job up. `skip` rules a part out of the job, while after `no-spare` the job may still wait for it.
# `choose` puts another step in this one's place, and `found` names what the technician has mended.
OWN_JUDGEMENT = ("choose", "found")
JOB = StepRules(
    {
        "check": (
            *("pass", "fail", "skip", "unsure", "verify", "intermittent", "escalate"),
            *OWN_JUDGEMENT,
        ),
        "replace": (
            *("done", "skip", "no-spare", "verify", "intermittent", "escalate"),
            *OWN_JUDGEMENT,
        ),
        "verify": ("pass", "fail", "escalate", *OWN_JUDGEMENT),
        "end": (),
    },
    ("repaired", "no-fault-found", "intermittent", "escalated"),
)
CARRIED_OUT = ("pass", "fail", "unsure", "done")
"""The results which say that the step's own work was done."""
# `stop` ends the inspection at that step.
INSPECTION = StepRules(
    {"check": ("pass", "fail", "skip", "stop"), "service": ("done", "skip", "stop"), "end": ()},
    ("failed", "service-due", "incomplete", "serviced", "good"),
)


class Repair(NamedTuple):
    """What more the technician says of a repair."""

    found: str | None = None
    """The subsystem that they found faulty and mended, in place of the step."""
    cause: str | None = None
    """Or what else they found and mended, in their own words."""
    removed: str | None = None
    fitted: str | None = None
    """The serial numbers of the old module and of the new one."""


class _Pair(NamedTuple):
    step: Step
    result: str


class Answer(_Pair):
    """The pair (step, result), and what more is known of the result."""

    outcome: str | None
    """Low, high or a named outcome."""
    value: float | None
    """The reading in base units, if one was given; infinity for an open circuit."""
    chosen: Step | None
    """The check or the replacement that the technician wants instead."""
    repair: Repair

    def __new__(
        cls,
        step: Step,
        result: str,
        outcome: str | None = None,
        value: float | None = None,
        *,
        chosen: Step | None = None,
        repair: Repair | None = None,
    ) -> Self:
        answer = super().__new__(cls, step, result)
        answer.outcome, answer.value = outcome, value
        answer.chosen, answer.repair = chosen, repair or Repair()
        return answer

    @property
    def renewed(self) -> str | None:
        """The subsystem that was replaced, mended or serviced, if one was."""
        return self.step.id if self.result == "done" else self.repair.found

    @property
    def reading(self) -> float | str:
        """The most that is known of a check's result."""
        return self.outcome or self.result if self.value is None else self.value


def needed_setups(catalog: Catalog, step: Step) -> tuple[str, ...]:
    if step.kind in ("replace", "service"):
        return catalog.subsystem[str(step.id)].setups
    return catalog.check[str(step.id)].setups if step.kind == "check" else ()


def setups_after(setups: SetupState, answer: Answer) -> SetupState:
    needed = needed_setups(setups.catalog, answer.step)
    if answer.result == "found" or (answer.step.kind, answer.result) == ("verify", "choose"):
        # Nobody knows what was switched for the repair, or put back for the test.
        return setups.after_offering(needed).after_a_break()
    if answer.result not in CARRIED_OUT:
        return setups.after_offering(needed)
    return setups.after_verifying() if answer.step.kind == "verify" else setups.after(needed)


def setups_from(catalog: Catalog, answers: Iterable[Answer]) -> SetupState:
    return reduce(setups_after, answers, SetupState(catalog))


def setups_on_return(
    catalog: Catalog, answers: Iterable[Answer], shown: Iterable[Step]
) -> SetupState:
    """After a pause or an undo. Any step that was `shown` may have been set up."""
    maybe = (name for step in shown for name in (*needed_setups(catalog, step), *step.restore))
    return setups_from(catalog, answers).after_a_break(maybe)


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
    out_of_stock: Collection[str] = ()
    """The subsystems whose spare is not here, but can be waited for."""
    reported: Sequence[Answer] = ()
    """The checks that the unit answered by itself, each after those that it waits for."""

    @property
    def results(self) -> dict[str, str]:
        """`pass` or `fail` for each check that is known or reported."""
        return {**self.known, **{str(each.step.id): each.result for each in self.reported}}

    def validate(self, catalog: Catalog) -> None:
        for kind, names, known in (
            ("symptom", self.symptoms, catalog.symptom),
            ("check", self.results, catalog.check),
            ("instrument", self.instruments, catalog.instrument),
            ("subsystem", self.spares, catalog.subsystem),
            ("subsystem", self.out_of_stock, catalog.subsystem),
        ):
            for name in set(names or ()) - known.keys():
                words = {"kind": kind, "name": name, "hint": suggestion(name, known)}
                message = _('there is no {kind} "{name}". {hint}', **words)
                raise FieldkitError(f"{catalog.id}: {message}")
        for name, result in self.results.items():
            if result not in ("pass", "fail"):
                raise FieldkitError(_('The result of "{name}" must be pass or fail.', name=name))

    def as_data(self) -> dict[str, Any]:
        lists = {"symptoms": self.symptoms, "instruments": self.instruments, "spares": self.spares}
        given = {key: sorted(names) for key, names in lists.items() if names is not None}
        given |= {"out_of_stock": sorted(self.out_of_stock)} if self.out_of_stock else {}
        reported = [
            {"check": each.step.id, "result": each.result, "source": "unit"}
            | ({} if each.value is None else {"value": each.value})
            | ({"outcome": each.outcome} if each.outcome else {})
            for each in self.reported
        ]
        return {**given, "known": dict(self.known)} | ({"reported": reported} if reported else {})

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        at_hand = data.get("instruments"), data.get("spares"), data.get("out_of_stock", ())
        reported = tuple(
            Answer(
                Step("check", each["check"]), each["result"], *map(each.get, ("outcome", "value"))
            )
            for each in data.get("reported", ())
        )
        return cls(data.get("symptoms", ()), data.get("known", {}), *at_hand, reported)
