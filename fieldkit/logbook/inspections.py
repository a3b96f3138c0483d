"""A logged round of inspection, read from its thread of records.

The root, of kind `inspection`, holds `hours`, `technician`, `revision`, `number` (1 for a unit's
first round), `order` (subsystems) and `next`. Undos, notes and corrections are as in a job, and:

- `answer`: `result` (`pass`, `fail`, `skip`, or `stop`, which ends the round) and `next`. With a
  verdict: any `reading`, its `wear` and `condition`, and `fresh` if the subsystem had already been
  renewed at these very hours
- `service`: `subsystem`, `result` (`done`) and `next`. An undo takes it back as it does an answer

A step is `{kind: "check", id, subsystem}` or `{kind: "service", id}`; the last is
`{kind: "end", outcome, failed}`.

A format 2 catalog adds the step `{kind: "check", id, before}`, for a check that the parameter of
the subsystem `before` requires or is relative to, and `restore` at the end. An answer may add:

- `difference`: the reading less its reference, on which the verdict and the wear rest
- `outcome`: the named outcome that was answered
- `repairs`: how many parts the unit had had renewed outside this round. When that changes,
  prerequisites and references are taken again
- `step`: the step that was answered, if such a change put it in place of the last `next`
- `passed_over`: by subsystem, the `check` whose `pass` or `reading` (`of`) its parameter lacked
"""

from dataclasses import dataclass, replace

from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record


@dataclass
class RoundLog(JobLog):
    def apply(self, record: Record) -> None:
        if record.kind == "answer":
            self.step = record.data.get("step", self.step)
        super().apply(replace(record, kind="answer") if record.kind == "service" else record)

    @property
    def serviced(self) -> list[str]:
        return self.done("service")
