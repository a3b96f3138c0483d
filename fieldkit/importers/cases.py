"""The cells of a table of cases: reading them, and writing them so that they read back."""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.fields import Named
from fieldkit.diagnosis.answers import answer_word
from fieldkit.diagnosis.cases import Case, Reading
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.case_table import CHECK, FIELDS, CaseTable, Headers, read_case_table
from fieldkit.importers.names import Names, in_every_language, names_of
from fieldkit.logbook.kinds import MAX_CASE_NUMBER, MAX_LABEL
from fieldkit.quantities import doubtful_comma, parse_reading
from fieldkit.tables import cell_text, numbers, refuse_rows
from fieldkit.text import shortened

Value = TypeVar("Value")

_EMPTY = ("", "-", "–", "—", "n/a")
_INFINITY = ("inf", "infinity", "∞")
_HEALTHY = (
    "healthy",
    "none",
    "ok",
    "good",
    "no fault",
    "справний",
    "немає",
    "исправен",
    "исправный",
    "нет",
)
_OTHER_WORDS = {"нижче": "low", "низько": "low", "вище": "high", "високо": "high"}
_OTHER_WORDS |= {"ниже": "low", "низко": "low", "выше": "high", "высоко": "high", "отказ": "fail"}
_OTHER_WORDS |= {"годен": "pass", "не годен": "fail", "исправен": "pass", "неисправен": "fail"}
_SOLVED = dict.fromkeys(("", "yes", "true", "1", "так", "да"), True)
_SOLVED |= dict.fromkeys(("no", "false", "0", "ні", "нет"), False)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class CaseFile(NamedTuple):
    cases: list[Case]
    """In the order of the rows. The readings of each are in the order of the checks' ids."""
    copied_from: list[str | None]
    """For each row of an export, the id of the case that it was written from."""
    warnings: list[str]


def _unknown(text: str, matches: Sequence[str], known: Collection[str]) -> FieldkitError:
    words = {"text": shortened(text), "names": ", ".join(f'"{name}"' for name in matches)}
    if matches:
        return FieldkitError(
            _('"{text}" could mean several things. Write one of: {names}.', **words)
        )
    hint = suggestion(text, known)
    return FieldkitError(_('The catalog has no "{text}". {hint}', hint=hint, **words))


def _id_lists(entries: Mapping[str, Named]) -> Callable[[str], tuple[str, ...]]:
    """A reader of cells that name some of a catalog's entries, with ; or , between them."""
    names = names_of(entries)

    def read(text: str) -> tuple[str, ...]:
        parts = text.split(";" if ";" in text else ",")
        each_known = all(names.matches(part) for part in parts)
        if text in entries or (names.matches(text) and not each_known):
            parts = [text]
        found = []
        for part in map(str.strip, parts):
            if len(matches := names.matches(part)) == 1:
                found += matches
            elif part.lower() not in _EMPTY:
                raise _unknown(part, matches, entries)
        return tuple(dict.fromkeys(found))

    return read


def _bounded(number: float) -> float:
    """To the 15 digits that a spreadsheet keeps, so that a case is the same in any format."""
    if not abs(number) <= MAX_CASE_NUMBER:
        raise FieldkitError(_("A number may be at most {most:g} in size.", most=MAX_CASE_NUMBER))
    return float(f"{number:.15g}") + 0.0


def _label(text: str) -> str:
    if len(text) > MAX_LABEL:
        raise FieldkitError(_("A label may have at most {most} characters.", most=MAX_LABEL))
    return "" if text.lower() in _EMPTY else " ".join(text.split())


def _solved(text: str) -> bool:
    if text.lower() not in _SOLVED:
        raise FieldkitError(_('Write yes or no, not "{text}".', text=shortened(text)))
    return _SOLVED[text.lower()]


def _case_id(text: str) -> str | None:
    if text and not re.fullmatch("[0-9a-f]{64}", text.lower()):
        raise FieldkitError(_("Keep the id that the export wrote, or leave the cell empty."))
    return text.lower() or None


def _weight(text: str, number: float | None, unit: str) -> float | None:
    if text.lower() in _EMPTY:
        return None
    if number is None or number < 0:
        raise FieldkitError(_('"{text}" is not a number of 0 or more.', text=shortened(text)))
    return _bounded(number)


class _Readings:
    """A reader of one check's cells."""

    def __init__(self, check: Check, decimal: str | None) -> None:
        self.check, self.decimal = check, decimal
        self.words = [*dict.fromkeys([*check.results, "pass", "fail"])]
        names = check.outcome_names.items()
        titles = [(title, word) for word, name in names for title in in_every_language(name)]
        self.outcomes = Names(((word, word) for word in self.words), titles)

    def __call__(self, text: str, number: float | None, unit: str) -> list[Reading]:
        """`number` is the cell's value if it is a bare number, and `unit` is its header's."""
        if number is not None and self.check.measure and not text.endswith("%"):
            return [self._bare(text, number, unit)]
        if text in self.words:
            return [text]
        parts = [part for part in map(str.strip, text.split(";")) if part.lower() not in _EMPTY]
        return [self._outcome(part) or self._typed(part, unit) for part in parts]

    def _outcome(self, text: str) -> str | None:
        word = answer_word(text)
        found = self.outcomes.matches(text) or self.outcomes.matches(_OTHER_WORDS.get(word, word))
        if len(found) > 1:
            raise _unknown(text, found, self.words)
        return found[0] if found else None

    def _bare(self, text: str, number: float, unit: str) -> float:
        measure = self.check.measure
        assert measure
        if unit:
            number *= parse_reading(f"1 {unit}", measure.quantity, measure.unit) or 1
        # Among decimal points, "4,998" reads as thousands, which a 5 V rail hardly means.
        grouped = not self.decimal and _THOUSANDS.fullmatch(text)
        if grouped and (measure.judge(number), measure.judge(number / 1000)) == ("fail", "pass"):
            raise doubtful_comma(text)
        return _bounded(number)

    def _typed(self, text: str, unit: str) -> float:
        measure, words = self.check.measure, {"text": shortened(text, 30)}
        if measure and text.lower() in _INFINITY:
            return math.inf
        if measure and re.match(r"[+−–-]?[.,]?[0-9]", text):
            value = measure.read(f"{text} {unit}" if text[-1].isdigit() else text)
            return math.inf if value is None else _bounded(value)
        with contextlib.suppress(FieldkitError):
            if measure and measure.read(text) is None:
                return math.inf
        words["hint"] = suggestion(text, self.words)
        if measure:
            raise FieldkitError(_('"{text}" is neither a reading nor an outcome. {hint}', **words))
        raise FieldkitError(_('"{text}" is not an outcome of this check. {hint}', **words))


def _column(
    table: CaseTable, key: str, read: Callable[..., Value], *more: Sequence[object]
) -> list[Value | None]:
    """Each cell read, with its values from `more`. A bad one becomes its row's problem."""
    values: list[Value | None] = []
    known: dict[tuple[object, ...], Value] = {}
    for row, cell in enumerate(zip(table.texts(key), *more, strict=True)):
        try:
            if cell not in known:
                known[cell] = read(*cell)
        except FieldkitError as error:
            table.problems.setdefault(row, f"{table.headers[key]}: {error}")
        values.append(known.get(cell))
    return values


def _number_column(
    table: CaseTable, key: str, read: Callable[..., Value], decimal: str | None
) -> list[Value | None]:
    bare = numbers(table, key, decimal, remedy=_("Give --decimal point or --decimal comma."))
    sheets = (table.part(row).sheet.name for row in range(len(table)))
    units = [table.units.get((sheet, key), "") for sheet in sheets]
    return _column(table, key, read, bare.values, units)


def _checked(catalog: Catalog, case: Case) -> Case:
    """A row's case, if its cells agree with each other."""
    owner = catalog.fault[case.fault].subsystem if case.fault in catalog.fault else None
    if owner and owner != case.subsystem:
        raise FieldkitError(
            _(
                'The fault "{fault}" belongs to the subsystem "{name}".',
                fault=case.fault,
                name=owner,
            )
        )
    if case.subsystem and not case.solved:
        raise FieldkitError(_("An unsolved case has no known subsystem. Leave that cell empty."))
    labelled = case.fault and case.fault.lower() not in _HEALTHY and case.solved
    if not case.subsystem and (labelled or case.also_failed):
        raise FieldkitError(
            _("It names a fault but no subsystem. Name one, or for a healthy unit name neither.")
        )
    for name in sorted({case.subsystem or "", *case.also_failed} & {*case.cleared}):
        raise FieldkitError(_('"{name}" cannot be both failed and cleared.', name=name))
    return case


def read_cases(
    catalog: Catalog,
    path: Path,
    *,
    sheets: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> CaseFile:
    """Every case of a table, or one error that names each row that cannot be used."""
    table = read_case_table(catalog, path, sheets, encoding)
    subsystems = _id_lists(catalog.subsystem)
    faults = {
        name: names_of({fault.id: fault for fault in catalog.faults if fault.subsystem == name})
        for name in catalog.subsystem
    }
    faulty = _column(table, "subsystem", subsystems)
    labels = _column(table, "fault", _label)
    weights = _number_column(table, "weight", _weight, decimal)
    also_failed = _column(table, "also_failed", subsystems)
    cleared = _column(table, "cleared", subsystems)
    symptoms = _column(table, "symptoms", _id_lists(catalog.symptom))
    solved = _column(table, "solved", _solved)
    copied_from = _column(table, "case_id", _case_id)
    readings = {
        name: _number_column(table, CHECK + name, _Readings(catalog.check[name], decimal), decimal)
        for name in sorted(catalog.check)
        if CHECK + name in table.columns
    }

    def fault_id(subsystem: str, label: str) -> str:
        """A declared fault may be given by its name. Any other label is kept as it is."""
        declared = faults[subsystem].matches(label) if subsystem and label else []
        return declared[0] if len(declared) == 1 and label not in catalog.fault else label

    cases, first_row = [], dict[str, int]()
    for row in range(len(table)):
        failed = [*dict.fromkeys([*(faulty[row] or [""]), *(also_failed[row] or ())])]
        case = Case(
            failed[0] or None,
            tuple(
                (name, value) for name, column in readings.items() for value in column[row] or ()
            ),
            fault_id(failed[0], labels[row] or ""),
            weights[row],
            tuple(failed[1:]),
            cleared[row] or (),
            tuple(sorted(symptoms[row] or ())),
            bool(solved[row]),
        )
        try:
            cases.append(_checked(catalog, case))
        except FieldkitError as error:
            table.problems.setdefault(row, str(error))
        if (origin := copied_from[row]) and first_row.setdefault(origin, row) != row:
            problem = _("An earlier row has the same case_id. Leave it empty for a new case.")
            table.problems.setdefault(row, problem)
    refuse_rows(table, table.problems, _("No case was taken. Mend those rows, and try again."))
    return CaseFile(cases, copied_from, table.warnings)


def _reading_cell(values: Sequence[Reading]) -> Reading | None:
    cells = ["OL" if value == math.inf else value for value in values]
    return "; ".join(map(cell_text, cells)) if len(cells) > 1 else next(iter(cells), None)


def case_rows(
    catalog: Catalog, cases: Mapping[str, Case]
) -> tuple[list[str], list[list[Reading | None]]]:
    """The headers and rows of a table that holds these cases, which are given by id."""
    headers = Headers(catalog)
    rows: list[list[Reading | None]] = []
    for name, case in cases.items():
        lists = ("; ".join(names) for names in (case.also_failed, case.cleared, case.symptoms))
        values: dict[str, list[Reading]] = {check: [] for check in catalog.check}
        for check, value in case.readings:
            values[check].append(value)
        fields = [
            case.subsystem,
            case.fault,
            case.weight,
            *lists,
            "" if case.solved else "no",
            name,
        ]
        rows.append([*fields, *map(_reading_cell, values.values())])
    return [*map(headers.write, [*FIELDS, *(CHECK + name for name in catalog.check)])], rows


def table_rows(
    catalog: Catalog, cases: Sequence[Case]
) -> tuple[list[str], list[list[Reading | None]]]:
    """The same for new cases, which have no ids. Only the columns that they use are kept."""
    headers, rows = case_rows(catalog, {str(at): case for at, case in enumerate(cases)})
    keys, always = [*FIELDS, *[CHECK] * len(catalog.checks)], ("subsystem", "fault", "weight")
    used = [
        at
        for at, key in enumerate(keys)
        if key in always or (key != "case_id" and any(row[at] not in ("", None) for row in rows))
    ]
    return [headers[at] for at in used], [[row[at] for at in used] for row in rows]
