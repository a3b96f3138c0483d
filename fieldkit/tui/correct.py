"""Correcting or voiding a record, with a reason."""

from functools import partial
from typing import Any

from fieldkit.i18n import _
from fieldkit.logbook.events import lacks_hours
from fieldkit.present.units import record_line
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.corrections import correct, find_record, names_failures, subsystem_titles


def correction_page(bench: Workbench, record_id: str) -> Page:
    logged, heading = find_record(bench, record_id), _("Correct a record")
    said = record_line(logged)
    why = Field("reason", _("Reason"))

    def confirm(intro: str, **changes: Any) -> Page:
        def save(reason: str) -> None:
            correct(bench, logged.id, reason, **changes)

        return Form(heading, [why], save, f"{said}\n{intro}")

    def save_hours(hours: str, reason: str) -> None:
        correct(bench, logged.id, reason, hours=parse_hours(hours))

    def choose_failed(chosen: tuple[str, ...]) -> Page:
        """One subsystem at a time, since a unit may have had several faults."""
        titles = subsystem_titles(bench, logged)
        names = ", ".join(titles[name] for name in chosen)
        outcome = _("Failed: {names}", names=names) if chosen else _("Nothing failed")
        first = Option(
            _("That is all") if chosen else outcome, partial(confirm, outcome, failed=chosen)
        )
        others = [
            Option(title, partial(choose_failed, (*chosen, name)), name)
            for name, title in titles.items()
            if name not in chosen
        ]
        return Menu(heading, [first, *others], outcome if chosen else _("What really failed?"))

    restore = Option(_("Restore it"), partial(confirm, _("It will count again."), void=False))
    kept = _("It will stay in the logbook, and count for nothing.")
    void = Option(_("Void it"), partial(confirm, kept, void=True), kept)
    # A conflict over the void is settled by saying either once more.
    disputed = any(conflict.field == "void" for conflict in logged.conflicts)
    if logged.void or disputed:
        return Menu(heading, [restore, *[void] * disputed], said)
    label = _("Hour meter") if logged.kind == "entry" else _("Operating hours")
    fields = [Field("hours", label, "" if lacks_hours(logged) else hours_text(logged.hours)), why]
    options = [Option(_("Change the hours"), lambda: Form(heading, fields, save_hours, said))]
    if names_failures(logged):
        options.append(Option(_("Change what failed"), partial(choose_failed, ())))
    return Menu(heading, [*options, void], said)
