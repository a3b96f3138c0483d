"""The catalogs in a logbook, by where they came from, and the forks among their publications."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from fieldkit.logbook.statements import PUBLICATION, Statement, is_id, list_of

if TYPE_CHECKING:
    from fieldkit.logbook.store import Logbook


class CatalogSources(NamedTuple):
    """Each is keyed by the catalog's id."""

    published: dict[str, list[Statement]]
    """The publications by enrolled designers, newest first: the same order in every logbook."""
    own: dict[str, str]
    """The revision that this laptop's own work brought in last."""
    foreign: dict[str, str]
    """A revision that came with other crews' work: the same one in every logbook."""


def catalog_sources(logbook: "Logbook") -> CatalogSources:
    # Imported here, so that a catalog file loads without SQLite's libraries.
    from fieldkit.logbook import signatures
    from fieldkit.sync.trust import trust_of

    sources, trust = CatalogSources({}, {}, {}), trust_of(logbook)
    publications = filter(trust.from_designer, signatures.publications(logbook))
    for publication in sorted(publications, key=lambda p: (p.data["number"], p.id), reverse=True):
        sources.published.setdefault(publication.data["catalog"], []).append(publication)
    for name, revision, kind, signer in signatures.catalog_origins(logbook):
        if signer is None or signer in trust.own:
            sources.own[name] = revision
        elif kind != PUBLICATION:
            sources.foreign[name] = max(revision, sources.foreign.get(name, ""))
    return sources


def _replaced_by(publication: Statement) -> set[str]:
    """The ids of the publications that this one follows or settles."""
    settles = publication.data.get("settles", [])
    named = [publication.data.get("previous"), *(settles if list_of(is_id)(settles) else [])]
    return set(filter(None, named))


def _content(publication: Statement) -> tuple[int, str]:
    """Its number and catalog text. Two designers who publish the same of both do not disagree."""
    return publication.data["number"], publication.data["records"][0]


def branch_ends(publications: Sequence[Statement]) -> list[Statement]:
    """Those publications of one catalog that no other replaces. More than one is a fork."""
    by_id = {publication.id: publication for publication in publications}
    replaced: set[tuple[int, str]] = set()
    known_from = 0
    for publication in publications:
        earlier = _replaced_by(publication)
        replaced |= {_content(by_id[name]) for name in earlier if name in by_id}
        if not earlier <= by_id.keys():
            # A publication that is missing here may have replaced any with a lower number.
            known_from = max(known_from, publication.data["number"])
    ends: dict[tuple[int, str], Statement] = {}
    for publication in publications:
        if _content(publication) not in replaced and publication.data["number"] >= known_from:
            ends.setdefault(_content(publication), publication)
    return list(ends.values())
