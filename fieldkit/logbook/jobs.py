"""A logged job, read from its thread of records.

The root, of kind `job`, holds `hours`, `technician`, `revision` (the id of the catalog's record),
the `rates` that it planned with, the number of `cases` that it had learned from, `situation` and
`next`, the first step. It is followed by:

- `answer`: `result`, `seconds` (null if unknown), any `outcome` and `reading`, and `next`
- `undo`: takes back the last answer that stands
- `note`: `text`
- `correction`: `changes` to `hours` or `failed`, or `void`; and `reason`

A step is `{kind, id}` with any `setups` or `restore`. The last is
`{kind: "end", outcome, failed, suspects}`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from fieldkit.logbook.record import Record


class Entry(NamedTuple):
    """A step, and the record of its answer."""

    step: Mapping[str, Any]
    record: Record


@dataclass
class JobLog:
    start: Record
    last: Record
    step: Mapping[str, Any]
    """The step that now waits for an answer, or the end."""
    entries: list[Entry] = field(default_factory=list)
    undone: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    changes: dict[str, Any] = field(default_factory=dict)
    void: bool = False

    @classmethod
    def fold(cls, line: Sequence[Record]) -> Self:
        log = cls(line[0], line[0], line[0].data["next"])
        for record in line[1:]:
            log.apply(record)
        return log

    def apply(self, record: Record) -> None:
        self.last = record
        if record.kind == "answer":
            self.entries.append(Entry(self.step, record))
            self.step = record.data["next"]
        elif record.kind == "undo" and self.entries:
            self.undone.append(self.entries.pop())
            self.step = self.undone[-1].step
        elif record.kind == "note":
            self.notes.append(record.data["text"])
        elif record.kind == "correction":
            self.changes |= record.data.get("changes", {})
            self.void = record.data.get("void", self.void)

    @property
    def id(self) -> str:
        return self.start.id

    @property
    def hours(self) -> float:
        """The unit's operating hours when the job began."""
        return float(self.changes.get("hours", self.start.data["hours"]))

    @property
    def outcome(self) -> str | None:
        return self.step.get("outcome")

    @property
    def is_open(self) -> bool:
        return self.outcome is None and not self.void

    def done(self, kind: str) -> list[str]:
        """The subsystems of the steps of a kind that were done, and not undone."""
        return [
            step["id"]
            for step, record in self.entries
            if step["kind"] == kind and record.data["result"] == "done"
        ]

    @property
    def replaced(self) -> list[str]:
        return self.done("replace")

    @property
    def failed(self) -> list[str]:
        """The subsystems shown to have failed, which leaves out those swapped in vain."""
        return [] if self.void else list(self.changes.get("failed", self.step.get("failed", ())))
