"""A logged round of inspection, read from its thread of records.

The root, of kind `inspection`, holds `hours`, `technician`, `revision`, `number` (1 for a unit's
first round), `order` (subsystems) and `next`. Undos, notes and corrections are as in a job, and:

- `answer`: `result` (`pass`, `fail`, `skip`, or `stop`, which ends the round) and `next`. With a
  verdict: any `reading`, its `wear` and `condition`, and `fresh` if the subsystem had already been
  renewed at these very hours
- `service`: `subsystem`, `result` (`done`) and `next`. An undo takes it back as it does an answer

A step is `{kind: "check", id, subsystem}` or `{kind: "service", id}`; the last is
`{kind: "end", outcome, failed}`.
"""

from dataclasses import dataclass, replace

from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record


@dataclass
class RoundLog(JobLog):
    def apply(self, record: Record) -> None:
        super().apply(replace(record, kind="answer") if record.kind == "service" else record)

    @property
    def serviced(self) -> list[str]:
        return self.done("service")
