"""Rounds of inspection as they stand in the logbook: listed, and in full."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.events import MALFORMED, serial_key
from fieldkit.logbook.inspection_view import ROUNDS
from fieldkit.logbook.inspections import RoundLog
from fieldkit.quantities import format_value
from fieldkit.reliability.wear import CONDITIONS, USUAL_LEVEL
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_revision

OUTCOMES = {
    "good": N_("all good"),
    "serviced": N_("serviced"),
    "service-due": N_("service not done"),
    "failed": N_("failure found"),
    "incomplete": N_("incomplete"),
}


@dataclass(frozen=True)
class RoundSummary:
    id: str
    catalog: str
    unit: str
    hours: float
    at: str
    technician: str
    outcome: str | None
    """One of `OUTCOMES`; None while it is open."""
    void: bool

    @property
    def status(self) -> str:
        if self.void:
            return _("void")
        return _(OUTCOMES.get(self.outcome, self.outcome)) if self.outcome else _("open")


@dataclass(frozen=True)
class Finding:
    """What a round made of one subsystem."""

    subsystem: Subsystem
    check: Check
    result: str | None = None
    """`pass`, `fail` or `skip`; None if the round has not come to it."""
    reading: Mapping[str, Any] | None = None
    """The data of an `Observation`."""
    wear: float | None = None
    condition: str | None = None
    """`good`, `service` or `failed`; None where the wear is not known."""
    serviced: bool = False
    difference: float | None = None
    """For relative limits: the reading less its reference."""
    left_out: Mapping[str, str] | None = None
    """The `check` whose `pass` or `reading` (`of`) it lacked, so that it was never shown."""

    @property
    def level(self) -> float:
        return self.subsystem.service_level or USUAL_LEVEL

    @property
    def value_text(self) -> str:
        if not self.reading:
            return ""
        text = format_value(self.reading["value"], self.reading["unit"])
        if self.difference is None:
            return text
        sign = "+" if self.difference >= 0 else ""
        return f"{text} ({sign}{format_value(self.difference, self.reading['unit'])})"

    @property
    def verdict(self) -> str:
        if self.serviced:
            return _("serviced")
        if self.condition:
            return _(CONDITIONS[self.condition])
        return _("within limits") if self.result == "pass" else _("not checked")


@dataclass(frozen=True)
class RoundReport:
    summary: RoundSummary
    catalog: Catalog
    """As it was then."""
    findings: list[Finding]
    """In the round's order."""
    notes: list[str]
    restore: list[str]
    """The set-ups to undo at its end."""


def findings(catalog: Catalog, log: RoundLog) -> list[Finding]:
    answers = {step["subsystem"]: r.data for step, r in log.entries if "subsystem" in step}
    for _step, record in log.entries:
        for name, lack in record.data.get("passed_over", {}).items():
            answers[name] = {"left_out": lack}
    found, serviced = [], set(log.serviced)
    for name in log.start.data["order"]:
        subsystem, data = catalog.subsystem[name], answers.get(name, {})
        keys = ("result", "reading", "wear", "condition", "difference", "left_out")
        verdict = {key: data.get(key) for key in keys}
        if verdict["result"] == "stop":
            verdict["result"] = "skip"
        check = catalog.check[str(subsystem.parameter)]
        found.append(Finding(subsystem, check, **verdict, serviced=name in serviced))
    return found


def list_rounds(
    bench: Workbench,
    catalog_id: str | None = None,
    unit: str | None = None,
    *,
    only_open: bool = False,
    most: int = -1,
) -> list[RoundSummary]:
    """Newest first; a unit's own go by its hours."""
    if not bench.logbook_path.exists():
        return []
    bench.logbook.refresh(ROUNDS)
    wanted = {"catalog": catalog_id, "unit": unit and serial_key(unit)}
    given = {column: value for column, value in wanted.items() if value is not None}
    where = [f"{column} = ?" for column in given]
    where += ["outcome ISNULL AND NOT void"] if only_open else []
    order = "hours DESC, number DESC" if unit else "+at DESC" if only_open else "at DESC"
    sql = (
        "SELECT lower(hex(root)), catalog, serial, hours, at, technician, outcome, void FROM rounds"
        f" WHERE {' AND '.join(where) or 1} ORDER BY {order} LIMIT ?"
    )
    rows = bench.logbook.query(sql, [*given.values(), most])
    return [RoundSummary(*row[:7], bool(row[7])) for row in rows]  # type: ignore[call-arg]


def read_round(bench: Workbench, round_id: str) -> tuple[RoundLog, Catalog]:
    """A round by its id, or by enough of the start of it, with the catalog that it used."""
    from fieldkit.workbench.fleet.corrections import find_root

    try:
        root = find_root(bench, round_id)
    except FieldkitError:
        root = None
    if root is None or root.kind != "inspection":
        raise FieldkitError(
            _(
                'No one inspection has the id "{id}". For the ids, run: fieldkit inspections',
                id=shortened(round_id),
            )
        )
    try:
        log = RoundLog.fold(bench.logbook.thread(root.id))
        catalog = catalog_revision(bench.logbook, root.data["revision"])
        findings(catalog, log)
    except MALFORMED:
        raise FieldkitError(
            _("The record {id} cannot be read, and counts for nothing.", id=root.id[:10])
        ) from None
    return log, catalog


def round_report(bench: Workbench, round_id: str) -> RoundReport:
    log, catalog = read_round(bench, round_id)
    start = log.start
    who = str(start.unit), log.hours, start.at or "", start.data.get("technician", "")
    summary = RoundSummary(log.id, catalog.id, *who, log.outcome, log.void)
    restore = [name for name in log.step.get("restore", ()) if name in catalog.setup]
    return RoundReport(summary, catalog, findings(catalog, log), log.notes, restore)
