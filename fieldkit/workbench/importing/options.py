"""How to read a repair log: its usual headers, and what the user may say of an unusual one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

# The surest header comes first. Letter case, spaces and punctuation do not count.
_HEADERS = {
    "unit": "unit|unit id|unit no|unit number|unit serial|serial|serial number|serial no|s/n|"
    "серійний номер|серійний №|заводський номер|заводський №|зав. №|зав. номер|серійний|"
    "номер виробу|№ виробу|виріб|одиниця|одиниця техніки|бортовий номер|asset|asset id|asset no|"
    "апарат|пристрій|агрегат|блок|вузол",
    "hours": "hours|hour meter|operating hours|meter hours|running hours|run hours|engine hours|"
    "hour meter reading|meter reading|hrs|напрацювання|наробіток|мотогодини|години|годин|"
    "години роботи|години напрацювання|напрацювання годин|лічильник годин|лічильник мотогодин|"
    "показ лічильника|показання лічильника|лічильник|наработка",
    "subsystem": "subsystem|subsystem id|failed subsystem|підсистема|failed module|module|"
    "failed component|component|failed part|модуль|компонент|вузол|блок",
    "date": "date|дата|failure date|date of failure|repair date|дата відмови|дата ремонту|"
    "timestamp",
    "days": "",
}
HEADERS = {key: [*filter(None, names.split("|"))] for key, names in _HEADERS.items()}


class Condition(NamedTuple):
    """A test of one column. In a pattern, * stands for any text, and | separates choices."""

    header: str
    pattern: str
    negated: bool = False


@dataclass(frozen=True)
class ImportOptions:
    columns: Sequence[tuple[str, str]] = ()
    """A key of `HEADERS`, and the header that this log has for it."""
    names: Sequence[tuple[str, str]] = ()
    """A pattern for the log's text, and the subsystem that it means; "" for a reading alone."""
    where: Sequence[Condition] = ()
    preventive: Sequence[Condition] = ()
    unit: str | None = None
    unit_from_sheet: bool = False
    subsystem: str | None = None
    hours_per_day: float | None = None
    start: str | None = None
    end: str | None = None
    since_hours: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheets: Sequence[str] = ()
    encoding: str | None = None
    any_order: bool = False
    skip_bad: bool = False
    dry_run: bool = False
    undo: bool = False
