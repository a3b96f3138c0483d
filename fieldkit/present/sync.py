"""The tables and sentences about sync, trust and publications, for the CLI and the TUI."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fieldkit.i18n import _, ngettext
from fieldkit.logbook.statements import CREW, DESIGNER
from fieldkit.present.discrepancies import caveats, set_aside_line
from fieldkit.present.tables import Column, Listing
from fieldkit.sync.trust import REVOKED, UNKNOWN, Trust, trust_of
from fieldkit.text import shortened

if TYPE_CHECKING:
    from pathlib import Path

    from fieldkit.catalog import Catalog
    from fieldkit.logbook.statements import Statement
    from fieldkit.workbench.bench import Workbench
    from fieldkit.workbench.catalogs import PublishedCatalog
    from fieldkit.workbench.sync import Export, SyncResult
    from fieldkit.workbench.trust import Peer

FORKS_NAMED = 10


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)


def _labels(trust: Trust, keys: Sequence[str]) -> str:
    return _indented(map(trust.label, keys))


# Laptops


def role_name(role: str) -> str:
    names = {CREW: _("crew"), DESIGNER: _("designer"), REVOKED: _("revoked"), UNKNOWN: _("unknown")}
    return names[role]


def peers_listing(peers: Iterable["Peer"]) -> Listing:
    columns = [
        Column("fingerprint", _("Fingerprint")),
        Column("role", _("Role")),
        Column("name", _("Name")),
        Column("own", ""),
    ]
    rows = [
        {
            "fingerprint": peer.fingerprint,
            "role": role_name(peer.role),
            "name": " ".join(peer.name.split()),
            "own": _("own") if peer.own else "",
        }
        for peer in peers
    ]
    return Listing("laptops", columns, rows)


def strangers_line(strangers: Mapping[str, str]) -> str:
    return _("These laptops are not enrolled here:\n{keys}", keys=_indented(strangers.values()))


def other_keys_line(trust: Trust, keys: Sequence[str]) -> str:
    return _(
        "That laptop may also have these keys, which are still enrolled:\n{keys}\n"
        "If the laptop is lost, revoke them too.",
        keys=_labels(trust, keys),
    )


# Publications


def revision_line(catalog_id: str, number: int) -> str:
    return _("Catalog {name} is now at revision {number}.", name=catalog_id, number=number)


def _fork_line(catalog_id: str, fork: Sequence["Statement"], trust: Trust) -> str:
    revisions = (
        _("revision {number} from {key}", number=end.data["number"], key=trust.label(end.signer))
        for end in fork
    )
    return _(
        "Catalog {name} has a fork. These revisions were published separately:\n{revisions}",
        name=catalog_id,
        revisions=_indented(revisions),
    )


def _unreadable_line(published: "PublishedCatalog") -> str:
    return _(
        "Revision {number} of catalog {name} cannot be read on this laptop: {reason}",
        number=published.newest.data["number"],
        name=published.id,
        reason=shortened(published.unreadable, 400),
    )


def _warnings(published: "PublishedCatalog", trust: Trust) -> Iterator[str]:
    if published.fork:
        advice = _(
            "Every laptop takes the first as the newest. To settle the fork, a designer publishes "
            "a revision that holds the changes of all."
        )
        yield f"{_fork_line(published.id, published.fork, trust)}\n{advice}"
    if published.unreadable and published.in_use:
        fallback = _("New jobs use revision {number}.", number=published.in_use.data["number"])
        yield f"{_unreadable_line(published)}\n{fallback}"
    elif published.unreadable:
        yield _unreadable_line(published)


def publication_warnings(bench: "Workbench", catalog_id: str) -> list[str]:
    """A warning if a catalog's publications have a fork, and one if the newest is unreadable."""
    from fieldkit.workbench.catalogs import published_catalog

    published = published_catalog(bench, catalog_id)
    return list(_warnings(published, trust_of(bench.logbook))) if published else []


def warnings_before_publishing(bench: "Workbench", catalog: "Catalog") -> list[str]:
    """What publishing this catalog would replace unseen, and which laptops may not read it."""
    from fieldkit.workbench.catalogs import published_catalog
    from fieldkit.workbench.publishing import laptops_not_ready

    not_ready = laptops_not_ready(bench, catalog)
    published, trust = published_catalog(bench, catalog.id), trust_of(bench.logbook)
    warnings = []
    if published and published.fork:
        advice = _("Your revision replaces them all, so it should hold the changes of each.")
        warnings.append(f"{_fork_line(catalog.id, published.fork, trust)}\n{advice}")
    if published and published.unreadable:
        advice = _("Your revision replaces it, also on the laptops that can read it.")
        warnings.append(f"{_unreadable_line(published)}\n{advice}")
    if not_ready:
        warnings.append(
            _(
                "Catalog {name} has format {format}. These laptops have not been seen to read that "
                "format:\n{keys}\nThey may be unable to start a job on this equipment. Upgrade "
                "fieldkit on them, and sync.",
                name=catalog.id,
                format=catalog.format,
                keys=_labels(trust, not_ready),
            )
        )
    return warnings


# Sealing


def warning_before_sealing(bench: "Workbench") -> str:
    from fieldkit.workbench.publishing import laptops_not_ready_for_seal

    if not (not_ready := laptops_not_ready_for_seal(bench)):
        return ""
    return _(
        "These laptops have not been seen to read sealed bundles:\n{keys}\nEach must have this "
        "version of fieldkit, and send a bundle, before it can read any.",
        keys=_labels(trust_of(bench.logbook), not_ready),
    )


def secrecy_line(sealed: bool) -> str:
    if sealed:
        return _("The fleet is sealed: only enrolled laptops can read its bundles.")
    return _("The fleet is not sealed: anyone who finds a stick can read it.")


def _locked_out_line(result: "SyncResult") -> str:
    return _(
        "These bundles are sealed, and were not written for this laptop:\n{paths}\n"
        "Nothing was taken from them. To join the fleet:\n"
        "1. Write a bundle to a stick on this laptop, and send it to a designer.\n"
        "2. The designer runs this, reads the stick, and writes to it:\n"
        "   fieldkit trust enrol {key}\n"
        "3. Read that stick here.\n"
        "If this laptop has joined already, the writer has not heard of it yet, or it is revoked. "
        "Ask the writer to sync with a designer, and to write again.",
        paths=_indented(path.name for path in result.for_others),
        key=result.locked_out,
    )


def _secrecy_notes(result: "SyncResult") -> Iterator[str]:
    if result.newly_sealed and not result.sealers:
        yield _(
            "An enrolled laptop seals its bundles. From now on, this laptop encrypts its own too."
        )
    elif result.newly_sealed:
        yield _(
            "{key} has sealed the fleet. From now on, this laptop encrypts its bundles.",
            key=result.trust.label(result.sealers[0]),
        )
    if result.for_others and not result.locked_out:
        yield _(
            "Passed over these sealed bundles, which were not written for this laptop:\n{paths}",
            paths=_indented(path.name for path in result.for_others),
        )
    for key in result.introduced:
        yield _(
            "{key} can read this laptop's bundles from now on. Write one for it.",
            key=result.trust.label(key),
        )


# The result of a sync


def sent_line(result: "SyncResult") -> str:
    return ngettext("Sent {count} record.", "Sent {count} records.", result.sent)


def received_line(result: "SyncResult") -> str:
    count = result.received.records
    return ngettext("Took in {count} new record.", "Took in {count} new records.", count)


def written_line(result: "SyncResult") -> str:
    return ngettext(
        "Wrote {count} record, and read it back:\n{path}",
        "Wrote {count} records, and read them back:\n{path}",
        result.sent,
        path=result.written,
    )


def undelivered_line(count: int) -> str:
    if not count:
        return _("No work is waiting for a receipt from the designers.")
    return ngettext(
        "{count} record has no receipt from the designers yet.",
        "{count} records have no receipt from the designers yet.",
        count,
    )


def _failures(result: "SyncResult") -> list[str]:
    return [*result.errors, *([_locked_out_line(result)] if result.locked_out else [])]


def refusals(result: "SyncResult") -> list[str]:
    """A message for each thing that was refused. Any of them makes the sync a failure."""
    messages = _failures(result)
    if result.declined:
        messages.append(
            _(
                "The hub declined work from laptops that it has not enrolled:\n{keys}\n"
                "That work stays on this laptop. Ask a designer to enrol them.",
                keys=_labels(result.trust, sorted(result.declined)),
            )
        )
    for source, strangers in result.unknown.items():
        messages.append(
            _(
                "{source} holds work from an unknown signer:\n{keys}\nThat work was not taken. "
                "Compare each fingerprint with its laptop's, and repeat with --trust.",
                source=source,
                keys=_indented(strangers.values()),
            )
        )
    return messages


def notes(result: "SyncResult") -> list[str]:
    """What a sync changed, and then what needs somebody's attention."""
    lines = [*_secrecy_notes(result)]
    if result.export and result.written:
        lines += _folder_notes(result.export, result.written.parent)
        lines += _bundle_notes(result.export, result.trust)
    if result.ahead:
        lines.append(
            _(
                "This laptop lacks earlier work, so its history is not complete. Send a bundle "
                "from it, and the next one that comes back brings the rest. Or ask {key} to run: "
                "fieldkit sync export FOLDER --all",
                key=result.trust.label(min(result.ahead, key=result.trust.own.__contains__)),
            )
        )
    if result.empty_folder:
        lines.append(_("There is no bundle in {folder}.", folder=result.empty_folder))
    for key in result.enrolled:
        lines += _enrolment_notes(key, result.trust)
    lines += [revision_line(name, number) for name, number in result.revised.items()]
    for published in result.published:
        lines += _warnings(published, result.trust)
    lines += [set_aside_line(record, signers) for record, signers in result.set_aside]
    lines += [caveat.text for found in result.discrepancies for caveat in caveats(found)]
    return [*lines, *_conflict_notes(result), *_held_back_notes(result)]


def _folder_notes(export: "Export", folder: "Path") -> Iterator[str]:
    if export.made_folder:
        yield _("Made the folder {folder}, which did not exist.", folder=folder)
    if export.no_stick:
        yield _(
            "This is not a stick, as far as fieldkit can tell. If the bundle was meant for one, "
            "put the stick in and export again."
        )
    if export.removed:
        yield ngettext(
            "Removed {count} older bundle of this laptop, which the new one replaces.",
            "Removed {count} older bundles of this laptop, which the new one replaces.",
            len(export.removed),
        )
    if export.readable:
        yield _(
            "Anyone can still read these other bundles. Read them in, and delete them:\n{paths}",
            paths=_indented(path.name for path in export.readable),
        )


def _bundle_notes(export: "Export", trust: Trust) -> Iterator[str]:
    if export.introduction:
        yield _(
            "This laptop has met a sealed fleet and has not joined it yet, so the bundle holds "
            "only its public key. Its work goes once it has read a reply. Give a designer the "
            "stick, and this fingerprint: {key}",
            key=export.carrier,
        )
    elif not export.whole:
        yield _("The bundle leaves out what every enrolled laptop is known to hold.")
    if export.first_readable:
        yield _(
            "Anyone who finds this stick can read the fleet's history: serial numbers, names and "
            "notes. A designer can seal the fleet, so that all later bundles are encrypted."
        )
    if export.behind:
        yield _(
            "The bundle is large, because these laptops have not said that they hold its work:\n"
            "{keys}\nIt shrinks once they have read it and answered. Upgrade any that has "
            "fieldkit 0.1, and revoke any that is no longer in use.",
            keys=_labels(trust, export.behind),
        )
    if export.keyless:
        yield _(
            "These laptops cannot read the bundle, because nothing has come from them yet:\n{keys}",
            keys=_labels(trust, export.keyless),
        )
    if export.shut_out:
        yield _(
            "These laptops cannot read the bundle. A laptop that says that it is a designer's has "
            "revoked them:\n{keys}",
            keys=_labels(trust, export.shut_out),
        )
    if export.unkept:
        yield _(
            "This laptop's disk is full or read-only. The bundle holds its work all the same. "
            "Free some space, or make the data folder writable."
        )
    if export.single_use_key:
        yield _(
            "No key could be stored, so the bundle is signed with a key for this once. Whoever "
            "reads it must enrol this fingerprint: {key}",
            key=export.carrier,
        )


def _enrolment_notes(key: str, trust: Trust) -> Iterator[str]:
    if trust.role(key) == REVOKED:
        yield _("Revoked {key}, as another laptop had.", key=trust.label(key))
    else:
        yield _("Enrolled {key}.", key=trust.label(key))
    claimed = {introduction.data["role"] for introduction in trust.introductions(key)}
    if trust.role(key) == CREW and DESIGNER in claimed:
        yield _(
            "It says that it is a designer's. If so, accept its catalogs and receipts with:\n"
            "fieldkit trust enrol {key} --designer",
            key=key,
        )


def _conflict_notes(result: "SyncResult") -> Iterator[str]:
    received, trust = result.received, result.trust
    for key in sorted(received.barred):
        yield _(
            "Left out what {key} had not delivered when it was revoked. If that is genuine, a "
            "designer can import it with --admit.",
            key=trust.label(key),
        )
    for key in sorted(received.clones):
        yield _(
            "The laptop {key} was cloned, or restored from a backup. All of its work is kept. "
            "If two laptops share this key, run this on one: fieldkit trust renew",
            key=trust.label(key),
        )
    for root in sorted(received.forks)[:FORKS_NAMED]:
        yield _(
            "Two laptops continued record {record} of unit {unit}. Both versions are kept.",
            record=root[:12],
            unit=shortened(received.forks[root].unit or "-"),
        )
        if root in result.listed_twice:
            yield _("The history shows each one. If one is a mistake, void it.")
    if (more := len(received.forks) - FORKS_NAMED) > 0:
        yield ngettext("{count} more record forked so.", "{count} more records forked so.", more)


def _held_back_notes(result: "SyncResult") -> Iterator[str]:
    """Whatever keeps work that is held here from reaching others."""
    if result.key_revoked:
        yield _("This laptop's key is revoked. To make a new one, run: fieldkit trust renew")
    for key in result.barred_elsewhere:
        yield _(
            "This laptop holds work of the revoked {label} that others refuse. If it is genuine, "
            "have a designer import it from a stick with --admit {key}",
            label=result.trust.label(key),
            key=key,
        )
    if result.past_limits:
        yield ngettext(
            "{count} record is past the limits of a bundle, and stays on this laptop alone.",
            "{count} records are past the limits of a bundle, and stay on this laptop alone.",
            result.past_limits,
        )


def result_json(result: "SyncResult") -> dict[str, Any]:
    return {
        "written": result.written and str(result.written),
        "imported": [str(path) for path in result.imported],
        "sent": result.sent,
        "received": result.received.records,
        "enrolled": result.enrolled,
        "unknown": sorted(result.strangers),
        "clones": sorted(result.received.clones),
        "forks": sorted(result.received.forks),
        "sealed": result.export.sealed if result.export else result.sealed,
        "whole": result.export and result.export.whole,
        "removed": [str(path) for path in result.export.removed] if result.export else [],
        "for_others": [str(path) for path in result.for_others],
        "lacks_work": bool(result.ahead),
        "refusals": refusals(result),
        "notes": notes(result),
    }


class StickMessage(NamedTuple):
    """What a screen says about the work on a stick."""

    headline: str
    paragraphs: list[str]


def export_message(result: "SyncResult", undelivered: int, on_stick: bool) -> StickMessage:
    export = result.export
    assert export
    me = _("This laptop's fingerprint: {key}", key=export.carrier)
    paragraphs = [written_line(result), me, *notes(result), undelivered_line(undelivered)]
    if not (export.introduction or export.first_readable):
        paragraphs.append(secrecy_line(export.sealed))
    if on_stick:
        return StickMessage(_("DONE. You can take the stick out."), paragraphs)
    return StickMessage(_("DONE, but this folder does not seem to be on a stick."), paragraphs)


def import_message(result: "SyncResult", undelivered: int) -> StickMessage:
    received = [received_line(result)] if result.imported else []
    paragraphs = [*_failures(result), *received, *notes(result)]
    if result.strangers:
        question = _("If each laptop shows the same fingerprint, press F2 to enrol them.")
        paragraphs = [_indented(result.strangers.values()), question, *paragraphs]
        return StickMessage(_("STOPPED. These laptops are not enrolled here:"), paragraphs)
    if _failures(result):
        return StickMessage(_("A bundle was REFUSED."), paragraphs)
    headline = _("DONE. You can take the stick out.") if result.imported else _("Nothing to read.")
    standing = [undelivered_line(undelivered), secrecy_line(result.sealed)]
    return StickMessage(headline, [*paragraphs, *standing])
