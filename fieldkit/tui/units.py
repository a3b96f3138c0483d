"""The register of units, and each unit's records."""

from textual.app import ComposeResult

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.logbook.threads import Logged
from fieldkit.present import units as words
from fieldkit.present.discrepancies import caveats
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.serials import other_alphabets
from fieldkit.tui.correct import correction_page
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.equipment import EquipmentPage
from fieldkit.tui.intake import UnitQuestions
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.corrections import set_since
from fieldkit.workbench.discrepancies import discrepancies
from fieldkit.workbench.units import (
    Arrival,
    NewMeter,
    find_unit,
    known_unit,
    log_meter,
    log_reading,
    merge_units,
    open_fleet,
    retire_unit,
    unit_records,
)

SHOWN = 300


def _ask_reading(page: Page, catalog: Catalog, serial: str = "") -> None:
    def save(arrival: Arrival) -> None:
        log_reading(page.bench, arrival)

    questions = UnitQuestions(page.bench, _("Log a reading"), catalog, save, unit=serial)
    page.app.push_screen(questions.form())


class UnitsPage(EquipmentPage):
    EXPLANATION = N_(
        "Every unit that the logbook knows. The hours of those that never fail count too, so log "
        "their meters from time to time: F2 takes a reading, and adds the unit if it is new.\n\n"
        "Enter opens a unit's records, to correct one or to log a new meter."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self) -> None:
        super().__init__()
        self._sought = ""
        self._serials: list[str] = []
        self._warnings: list[str] = []

    def heading(self) -> str:
        return _("Units: {equipment}", equipment=self.equipment)

    def body(self) -> ComposeResult:
        yield Rows()
        yield Line(id="count")
        yield Line(id="alert", classes="warning")

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Records")),
            Key("f2", _("Reading"), lambda: _ask_reading(self, self.catalog)),
            Key("f3", _("Find"), self._ask_serial),
            *[Key("f4", _("Warnings"), self._show_warnings)] * bool(self._warnings),
            *super().keys(),
        ]

    def _show_warnings(self) -> None:
        self.app.push_screen(Notice(_("Warnings"), "\n\n".join(self._warnings)))

    def reload(self) -> None:
        fleet = open_fleet(self.bench, self.catalog.id)
        units = list(fleet.units(self._sought, SHOWN)) if fleet else []
        self._serials, total = [unit.serial for unit in units], fleet.size() if fleet else 0
        self.query_one(Rows).show_listing(
            words.units_listing(units, fleet.retired() if fleet else ())
        )
        self._warnings = (
            [c.text for c in caveats(discrepancies(fleet, self.catalog))] if fleet else []
        )
        alert = _("Something in this history looks wrong. F4 says what.") if self._warnings else ""
        self.query_one("#alert", Line).show(alert)
        count = _("Units shown: {shown} of {total}.", shown=len(units), total=total)
        self.query_one("#count", Line).show(count if total else _("No unit yet. F2 adds one."))

    def _ask_serial(self) -> None:
        def seek(part: str) -> None:
            self._sought = part

        fields = [Field("part", _("Part of the serial number; nothing for all"), self._sought)]
        self.app.push_screen(Form(_("Find a unit"), fields, seek))

    def on_data_table_row_selected(self, event: Rows.RowSelected) -> None:
        if self.is_active and self._serials:
            self.app.push_screen(UnitPage(self.catalog, self._serials[event.cursor_row]))


class UnitPage(Page):
    EXPLANATION = N_(
        "The unit's records, the latest first. Enter corrects or voids the chosen one; nothing is "
        "ever erased.\n\nF3 logs a replaced or rolled-over meter, so that the unit's hours run on. "
        "F4 moves the start of observation: hours and failures before it do not count.\n\n"
        "F5 joins this unit's history to another serial number. F6 retires a unit that is "
        "scrapped or lost. To take either back, void its record."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self, catalog: Catalog, serial: str) -> None:
        super().__init__()
        self._catalog, self._serial = catalog, serial
        self._records: list[Logged] = []

    def heading(self) -> str:
        return f"{self._serial}: {self._catalog.title}"

    def body(self) -> ComposeResult:
        yield Rows()
        yield Line(id="state")

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Correct")),
            Key("f2", _("Reading"), lambda: _ask_reading(self, self._catalog, self._serial)),
            Key("f3", _("New meter"), self._ask_meter),
            Key("f4", _("Observed from"), self._ask_since),
            Key("f5", _("Merge"), self._ask_merge),
            Key("f6", _("Retire"), self._ask_retire),
        ]

    def reload(self) -> None:
        place = (self.bench, self._catalog.id, self._serial)
        self._records, unit = unit_records(*place, most=SHOWN)[::-1], find_unit(*place)
        self.query_one(Rows).show_listing(words.records_listing(self._records).without("id"))
        self.query_one("#state", Line).show(words.unit_line(unit) if unit else "")

    def _ask_meter(self) -> None:
        unit = known_unit(self.bench, self._catalog.id, self._serial)

        def save(old: str, new: str) -> None:
            meter = NewMeter(parse_hours(old), parse_hours(new))
            log_meter(self.bench, self._catalog.id, self._serial, meter)

        fields = [
            Field("old", _("Last reading of the old meter"), hours_text(unit.reading(unit.latest))),
            Field("new", _("First reading of the new meter"), "0"),
        ]
        self.app.push_screen(Form(_("New meter"), fields, save, self._serial))

    def _ask_since(self) -> None:
        unit = known_unit(self.bench, self._catalog.id, self._serial)

        def save(hours: str, reason: str) -> None:
            set_since(self.bench, self._catalog.id, self._serial, parse_hours(hours), reason)

        fields = [
            Field("hours", _("Its history is known from these hours"), hours_text(unit.since)),
            Field("reason", _("Reason")),
        ]
        self.app.push_screen(Form(_("Observed from"), fields, save, self._serial))

    def _ask_merge(self) -> None:
        def save(into: str) -> None:
            merge_units(self.bench, self._catalog.id, self._serial, into)
            self._serial = known_unit(self.bench, self._catalog.id, into).serial

        # The look-alike cannot be typed without changing the keyboard's layout.
        twins = (name for name in other_alphabets(self._serial) if name != self._serial)
        twin = next((name for name in twins if find_unit(self.bench, self._catalog.id, name)), "")
        intro = _("The history of {unit} becomes that of another unit.", unit=self._serial)
        fields = [Field("into", _("The serial number that stays"), twin)]
        self.app.push_screen(Form(_("Merge"), fields, save, intro))

    def _ask_retire(self) -> None:
        def save(reason: str) -> None:
            retire_unit(self.bench, self._catalog.id, self._serial, reason)

        intro = _("{unit} will never be due again. Its history still counts.", unit=self._serial)
        self.app.push_screen(Form(_("Retire"), [Field("reason", _("Reason"))], save, intro))

    def on_data_table_row_selected(self, event: Rows.RowSelected) -> None:
        if self.is_active and self._records:
            with self.guarded():
                self.app.push_screen(
                    correction_page(self.bench, self._records[event.cursor_row].id)
                )
