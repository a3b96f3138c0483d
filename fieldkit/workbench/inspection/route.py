"""What must come before a parameter's check, and which set-ups hold on the way."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.setups import SetupState
from fieldkit.logbook.inspections import RoundLog

Data = Mapping[str, Any]


class Lack(NamedTuple):
    """What a check waits for."""

    check: str
    of: str
    """`pass` or `reading`."""


def standing_answers(log: RoundLog, repairs: int) -> dict[str, Data]:
    """By check, its latest answer, unless something was serviced or replaced since."""
    latest: dict[str, Data] = {}
    for step, record in log.entries:
        if step["kind"] == "check":
            latest[step["id"]] = record.data
        elif record.data["result"] == "done":
            latest.clear()
    return {name: data for name, data in latest.items() if data.get("repairs", 0) == repairs}


def value_in(answer: Data) -> float | None:
    value: float | None = answer.get("reading", {}).get("value")
    return value


def first_lack(catalog: Catalog, check: Check, answers: Mapping[str, Data]) -> Lack | None:
    """A check that was answered in vain, or else the one to make next. None if nothing lacks."""
    lacks = [
        Lack(name, "pass")
        for name in check.requires
        if answers.get(name, {}).get("result") != "pass"
    ]
    if check.reference and value_in(answers.get(check.reference, {})) is None:
        lacks.append(Lack(check.reference, "reading"))
    if not lacks:
        return None
    if in_vain := [lack for lack in lacks if lack.check in answers]:
        return in_vain[0]
    return first_lack(catalog, catalog.check[lacks[0].check], answers) or lacks[0]


def check_step(catalog: Catalog, name: str, answers: Mapping[str, Data]) -> dict[str, Any]:
    """A subsystem's parameter, or the check that must come before it."""
    check = catalog.check[str(catalog.subsystem[name].parameter)]
    if lack := first_lack(catalog, check, answers):
        while earlier := first_lack(catalog, catalog.check[lack.check], answers):
            lack = earlier
        return {"kind": "check", "id": lack.check, "before": name}
    return {"kind": "check", "id": check.id, "subsystem": name}


def subject(step: Data) -> str:
    """The subsystem that a step is for."""
    return str(step.get("subsystem") or step.get("before") or step["id"])


def needed_setups(catalog: Catalog, step: Data) -> tuple[str, ...]:
    if step["kind"] == "check":
        return catalog.check[step["id"]].setups
    return catalog.subsystem[step["id"]].setups if step["kind"] == "service" else ()


def setups_after(state: SetupState, step: Data, result: str) -> SetupState:
    needed = needed_setups(state.catalog, step)
    return state.after_offering(needed) if result in ("skip", "stop") else state.after(needed)


def setups_on_return(catalog: Catalog, log: RoundLog) -> SetupState:
    """After a pause, an undo or a job. Whatever step was shown may have been set up."""
    state = SetupState(catalog)
    for step, record in log.entries:
        state = setups_after(state, step, record.data["result"])
    shown = [step for entry in log.undone for step in (entry.step, entry.record.data["next"])]
    maybe = (name for step in (*shown, log.step) for name in needed_setups(catalog, step))
    return state.after_a_break(maybe)
