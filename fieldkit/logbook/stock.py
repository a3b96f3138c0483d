"""The spares that travel with this laptop. Their records never leave its logbook."""

from pydantic import ValidationError

from fieldkit.catalog.fields import Id
from fieldkit.logbook.kinds import Content, Count, RecordId
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import LOCAL
from fieldkit.logbook.store import Logbook


class StockCount(Content):
    """How many spares of one kind there now are. The last to be stored holds."""

    KIND = LOCAL + "stock"
    item: str
    """The part number, or what stands for it."""
    catalog: Id
    subsystem: Id
    """One of the places where it fits."""
    count: Count | None
    """None if it is no longer counted."""
    used_by: RecordId | None = None
    """The answer that took one."""

    def store(self, logbook: Logbook) -> None:
        logbook.add(Record.event(self.KIND, self.as_data()))


def stock_counts(logbook: Logbook) -> list[StockCount]:
    """In the order in which they were stored, whatever the clock said."""
    counts = []
    for record in logbook.records("kind = ? ORDER BY seq", [StockCount.KIND]):
        try:
            counts.append(StockCount.model_validate(record.data))
        except ValidationError:
            continue  # written by a later fieldkit
    return counts
