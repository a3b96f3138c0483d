"""Removing this laptop's files from a stick, once nobody needs them."""

import contextlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.logbook.statements import HOLDINGS, UNKEPT, BatchSummary, Statement
from fieldkit.sync.bundle import SUFFIX, BundleHeader, name_start, open_bundle
from fieldkit.sync.encryption import NotAReader
from fieldkit.sync.laptop import Laptop

ALL = "-all"
"""How a bundle's name ends if everything was asked for. It may be meant for an unknown laptop."""


def remove_parts(folder: Path, laptop: Laptop) -> None:
    """An export that never finished is of no use to anybody, and takes the room of the next."""
    for key in laptop.trust().own:
        with contextlib.suppress(OSError):
            for path in folder.glob(f".{name_start(key)}*{SUFFIX}.*.part"):
                path.unlink()


def remove_superseded(
    older: Mapping[Path, BundleHeader],
    new: Path,
    sealed: bool,
    covered: Iterable[BatchSummary],
    laptop: Laptop,
) -> list[Path]:
    """Remove own bundles that hold nothing but what is `covered`: in `new`, or held by everyone.

    So a file stays if it has a clone's work, or work that a restored laptop has lost.
    """
    own, ids, removed = laptop.trust().own, {summary.id for summary in covered}, []

    def is_covered(statement: Statement) -> bool:
        if statement.id in ids or statement.kind == HOLDINGS:
            return True
        signed_again = statement.signer in own and UNKEPT in statement.data
        return signed_again and all(map(laptop.logbook.get, statement.data["records"]))

    for path, header in older.items():
        if header.carrier not in own or not path.name.startswith(name_start(header.carrier)):
            continue
        if header.sealed and not sealed:
            continue
        if path.stem.endswith(ALL) and not new.stem.endswith(ALL) and header.sealed == sealed:
            continue
        with contextlib.suppress(FieldkitError, NotAReader, OSError):
            with open_bundle(path, laptop.keyring) as (_header, payload):
                superseded = all(is_covered(batch.statement) for batch in payload)
            if superseded:
                path.unlink()
                removed.append(path)
    return removed
