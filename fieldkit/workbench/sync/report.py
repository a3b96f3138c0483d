"""What a sync did, in the same words for the command line and the screens."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, ngettext
from fieldkit.logbook.record import Record
from fieldkit.sync import ledger
from fieldkit.sync.intake import Intake, clones, forks
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.shelf import shelf
from fieldkit.sync.statements import BATCH, CREW, DESIGNER
from fieldkit.sync.trust import REVOKED, Trust
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync.trust import laptop_of

FORKS_NAMED = 10


@dataclass
class Report:
    written: Path | None = None
    sent: int = 0
    taken: list[Path] = field(default_factory=list)
    intake: Intake = field(default_factory=Intake)
    enrolled: list[str] = field(default_factory=list)
    unknown: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """For each bundle or hub, the unknown signers that were refused, with their labels."""
    faults: list[str] = field(default_factory=list)
    """Every other refusal."""
    notes: list[str] = field(default_factory=list)

    @contextlib.contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except FieldkitError as error:
            self.faults.append(str(error))

    @property
    def strangers(self) -> dict[str, str]:
        return {key: label for keys in self.unknown.values() for key, label in keys.items()}

    @property
    def refusals(self) -> list[str]:
        return self.faults + [
            _(
                "{source} holds work from an unknown signer:\n{keys}\nThat work was not taken. "
                "Compare each fingerprint with its laptop's, and repeat with --trust.",
                source=source,
                keys=listing(keys),
            )
            for source, keys in self.unknown.items()
        ]

    @property
    def sent_line(self) -> str:
        return ngettext("Sent {count} record.", "Sent {count} records.", self.sent)

    @property
    def taken_line(self) -> str:
        count = self.intake.records
        return ngettext("Took in {count} new record.", "Took in {count} new records.", count)

    @property
    def written_line(self) -> str:
        return ngettext(
            "Wrote {count} record, and read it back:\n{path}",
            "Wrote {count} records, and read them back:\n{path}",
            self.sent,
            path=self.written,
        )


def listing(labels: Mapping[str, str]) -> str:
    return "\n".join(f"  {label}" for label in labels.values())


def undelivered_line(count: int) -> str:
    if not count:
        return _("No work is waiting for a receipt from the designers.")
    return ngettext(
        "{count} record has no receipt from the designers yet.",
        "{count} records have no receipt from the designers yet.",
        count,
    )


@contextlib.contextmanager
def reporting(laptop: Laptop) -> Iterator[Report]:
    """A report, which gains its notes on what changed when the block ends."""
    report, before = Report(), shelf(laptop.logbook).published
    yield report
    trust = laptop.trust()
    for key in report.enrolled:
        report.notes += _welcome_notes(key, trust)
    for name, publication in shelf(laptop.logbook).published.items():
        if before.get(name) != publication:
            number = publication.data["number"]
            note = _("Catalog {name} is now at revision {number}.", name=name, number=number)
            report.notes.append(note)
    report.notes += _conflict_notes(report.intake, trust)
    if trust.own:
        report.notes += _standing_notes(laptop, trust)


def survey(bench: Workbench) -> Report:
    """Every clone and fork in the logbook, and not only those of the last sync."""
    laptop = laptop_of(bench)
    trust, found = laptop.trust(), Intake(clones=clones(bench.logbook), forks=forks(bench.logbook))
    return Report(
        intake=found, notes=[*_conflict_notes(found, trust), *_standing_notes(laptop, trust)]
    )


def _welcome_notes(key: str, trust: Trust) -> Iterator[str]:
    if trust.role(key) == REVOKED:
        yield _("Revoked {key}, as another laptop had.", key=trust.label(key))
    else:
        yield _("Enrolled {key}.", key=trust.label(key))
    if trust.role(key) == CREW and any(c.data["role"] == DESIGNER for c in trust.cards(key)):
        yield _(
            "It says that it is a designer's. If so, accept its catalogs and receipts with:\n"
            "fieldkit trust enrol {key} --designer",
            key=key,
        )


def _fork_note(root: Record) -> str:
    return _(
        "Two laptops continued record {record} of unit {unit}. Both versions are kept, and every "
        "laptop counts the same one.",
        record=root.id[:12],
        unit=shortened(root.unit or "-"),
    )


def _conflict_notes(intake: Intake, trust: Trust) -> Iterator[str]:
    for key in sorted(intake.barred):
        yield _(
            "Left out what {key} had not delivered when it was revoked. If that is genuine, a "
            "designer can import it with --admit.",
            key=trust.label(key),
        )
    for key in sorted(intake.clones):
        yield _(
            "The laptop {key} was cloned, or restored from a backup. All of its work is kept. "
            "If two laptops share this key, run this on one: fieldkit trust renew",
            key=trust.label(key),
        )
    yield from (_fork_note(intake.forks[root]) for root in sorted(intake.forks)[:FORKS_NAMED])
    if (more := len(intake.forks) - FORKS_NAMED) > 0:
        yield ngettext("{count} more record forked so.", "{count} more records forked so.", more)


def _standing_notes(laptop: Laptop, trust: Trust) -> Iterator[str]:
    """Whatever keeps work that is held here from reaching others."""
    if trust.role(laptop.key.fingerprint) == REVOKED:
        yield _("This laptop's key is revoked. To make a new one, run: fieldkit trust renew")
    batches = ledger.entries(laptop.logbook, "kind = ?", [BATCH])
    for key in sorted({entry.signer for entry in batches if trust.bars(entry)}):
        yield _(
            "This laptop holds work of the revoked {label} that others refuse. If it is genuine, "
            "have a designer import it from a stick with --admit {key}",
            label=trust.label(key),
            key=key,
        )
    if count := laptop.unfit:
        yield ngettext(
            "{count} record is past the limits of a bundle, and stays on this laptop alone.",
            "{count} records are past the limits of a bundle, and stay on this laptop alone.",
            count,
        )
