"""The catalogs in a logbook, by where they came from."""

from typing import TYPE_CHECKING, NamedTuple

from fieldkit.logbook.statements import PUBLICATION, Statement

if TYPE_CHECKING:
    from fieldkit.logbook.store import Logbook


class CatalogSources(NamedTuple):
    """Each is keyed by the catalog's id."""

    published: dict[str, Statement]
    """The newest publication by an enrolled designer."""
    own: dict[str, str]
    """The revision that this laptop's own work brought in last."""
    foreign: dict[str, str]
    """A revision that came with other crews' work: the same one in every logbook."""


def catalog_sources(logbook: "Logbook") -> CatalogSources:
    from fieldkit.logbook import signatures
    from fieldkit.sync.trust import trust_of

    kept, trust = CatalogSources({}, {}, {}), trust_of(logbook)
    publications = filter(trust.from_designer, signatures.publications(logbook))
    for publication in sorted(publications, key=lambda p: (p.data["number"], p.id)):
        kept.published[publication.data["catalog"]] = publication
    for name, revision, kind, signer in signatures.catalog_origins(logbook):
        if signer is None or signer in trust.own:
            kept.own[name] = revision
        elif kind != PUBLICATION:
            kept.foreign[name] = max(revision, kept.foreign.get(name, ""))
    return kept
