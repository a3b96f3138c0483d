"""The catalogs in a logbook, by where they came from."""

from typing import TYPE_CHECKING, NamedTuple

from fieldkit.sync.statements import PUBLICATION, Statement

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
    from fieldkit.sync import signature_index as ledger

    kept, trust = CatalogSources({}, {}, {}), ledger.trust_of(logbook)
    sql = "SELECT seq, catalog, lower(hex(id)) FROM records WHERE kind = 'catalog' ORDER BY seq"
    catalogs, origins = list(logbook.query(sql)), {}
    if trust.keys:  # a logbook that has never synced is only read
        logbook.refresh(ledger.LEDGER)
        sql = """SELECT listed.seq, kind, signer FROM sync_catalogs AS listed
            JOIN sync_parcels ON sync_parcels.seq = listed.parcel"""
        origins = {seq: origin for seq, *origin in logbook.query(sql)}
        whole = "kind = ? AND seq NOT IN sync_broken"
        publications = filter(trust.from_designer, ledger.statements(logbook, whole, [PUBLICATION]))
        # `number` is the length of the chain of `previous` links, and the id settles a fork.
        for publication in sorted(publications, key=lambda p: (p.data["number"], p.id)):
            kept.published[publication.data["catalog"]] = publication
    for seq, name, revision in catalogs:
        kind, signer = origins.get(seq, (None, None))
        if name and (signer is None or signer in trust.own):
            kept.own[name] = revision
        elif name and kind != PUBLICATION:
            kept.foreign[name] = max(revision, kept.foreign.get(name, ""))
    return kept
