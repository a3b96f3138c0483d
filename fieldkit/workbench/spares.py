"""The van's stock of spares, and what to order. A spare that nobody has counted is at hand."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.judgement import named
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook import history
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.stock import StockCount, stock_counts
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_revision, find_catalog

MOST_SPARES = 100_000


def _own_key(catalog: Catalog, name: str) -> str:
    """What a subsystem's spares are counted under, if it has no likes. A new id keeps it."""
    part = catalog.subsystem[name]
    renamed = (old for old in part.was if catalog.heirs[old] == (name,))
    first_id = next((old for old in renamed if old not in catalog.subsystem), name)
    return part.spare_number or f"{catalog.id}\n{first_id}"


def spare_key(catalog: Catalog, name: str) -> str:
    """Subsystems with one part number share their spares, in any equipment. So do likes."""
    return _own_key(catalog, catalog.same_spare[name][0])


def subsystem_for(catalog: Catalog, typed: str) -> str:
    """The subsystem that a name means. Of several with one part number, any stands for all."""
    number = " ".join(typed.upper().split())
    sharing = [name for name in catalog.subsystem if spare_key(catalog, name) == number]
    if sharing and typed not in catalog.subsystem:
        return sharing[0]
    return named(typed, catalog.subsystem, "subsystem")


def _latest(bench: Workbench) -> dict[str, StockCount]:
    counts = stock_counts(bench.logbook) if bench.logbook_path.exists() else []
    return {each.item: each for each in counts}


def _counted(latest: dict[str, StockCount], catalog: Catalog, name: str) -> dict[str, int]:
    """A subsystem's spares by key. An older revision may have counted its likes apart."""
    keys = (_own_key(catalog, like) for like in catalog.same_spare[name])
    return {k: count for k in keys if k in latest and (count := latest[k].count) is not None}


def _total(counted: dict[str, int]) -> int | None:
    return sum(counted.values()) if counted else None


def stock(bench: Workbench, catalog: Catalog) -> dict[str, int | None]:
    """For each subsystem that needs a spare, how many there are; None if they are not counted."""
    latest = _latest(bench)
    firsts = {p.id: catalog.same_spare[p.id][0] for p in catalog.subsystems if not p.setting}
    totals = {first: _total(_counted(latest, catalog, first)) for first in {*firsts.values()}}
    return {name: totals[first] for name, first in firsts.items()}


def out_of_stock(bench: Workbench, catalog: Catalog) -> list[str]:
    return [name for name, count in stock(bench, catalog).items() if count == 0]


def parse_count(text: str, present: int | None) -> int | None:
    """A typed count, or a change such as +2. Nothing, or a question mark, stops the counting."""
    typed = "".join(text.split()).replace("−", "-")
    if typed in ("", "?"):
        return None
    digits = typed[1:] if typed[0] in "+-" else typed
    if digits.isascii() and digits.isdigit() and len(digits) < 10:
        count = int(typed) + (present or 0) * (digits != typed)
        if 0 <= count <= MOST_SPARES:
            return count
    raise FieldkitError(
        _(
            '"{text}" does not give a count from 0 to {most}. Type a number, or a change such '
            "as +2.",
            text=shortened(text.strip()),
            most=MOST_SPARES,
        )
    )


def _store(bench: Workbench, catalog: Catalog, name: str, count: int | None, **more: str) -> None:
    item, place = spare_key(catalog, name), {"catalog": catalog.id, "subsystem": name}
    for other in sorted(_counted(_latest(bench), catalog, name).keys() - {item}):
        StockCount(item=other, **place, count=None).store(bench.logbook)  # `count` includes it
    StockCount(item=item, **place, count=count, **more).store(bench.logbook)


def set_stock(bench: Workbench, catalog: Catalog, typed: Iterable[tuple[str, str]]) -> None:
    """Store the counts that were typed for some subsystems, all or none."""
    with bench.logbook.writing():
        for name, text in typed:
            if (part := catalog.subsystem[name]).setting:
                raise FieldkitError(_("{name} is a setting, and needs no spare.", name=part.title))
            _store(bench, catalog, name, parse_count(text, stock(bench, catalog)[name]))


def use_spare(bench: Workbench, catalog: Catalog, name: str, answer_id: str) -> None:
    if count := stock(bench, catalog).get(name):
        _store(bench, catalog, name, count - 1, used_by=answer_id)


def return_spare(bench: Workbench, catalog: Catalog, name: str, answer_id: str) -> None:
    """Put back the spare that an answer took from this van, unless it was counted since."""
    counts = [each for each in stock_counts(bench.logbook) if each.item == spare_key(catalog, name)]
    for each in reversed(counts):
        if each.used_by is None:
            return
        if each.used_by == answer_id:
            _store(bench, catalog, name, (counts[-1].count or 0) + 1, used_by=answer_id)
            return


class Order(NamedTuple):
    """A spare that jobs are waiting for, or that has run out."""

    catalog: Catalog
    subsystem: str
    in_stock: int | None
    jobs: list[WorkSummary]

    @property
    def needed(self) -> int:
        return max(max(len(self.jobs), 1) - (self.in_stock or 0), 0)


def _is_retired(bench: Workbench, job: WorkSummary) -> bool:
    fleet = Fleet(bench.logbook, job.catalog)
    return fleet.key(job.unit) in fleet.retired()


def waiting_jobs(
    bench: Workbench, catalog_id: str | None = None
) -> list[tuple[WorkSummary, Catalog]]:
    """Oldest first, each with its own revision of the catalog."""
    if not bench.logbook_path.exists():
        return []
    found = []
    for job in history.find_work(bench.logbook, "job", catalog=catalog_id, only_open=True)[::-1]:
        try:
            catalog = catalog_revision(bench.logbook, job.revision) if job.waits_for else None
        except FieldkitError:
            continue  # resuming the job says what is wrong with it
        if catalog and job.waits_for in catalog.subsystem and not _is_retired(bench, job):
            found.append((job, catalog))
    return found


def orders(bench: Workbench, catalog_id: str | None = None) -> list[Order]:
    """Those that jobs wait for come first."""
    latest, waiting = _latest(bench), defaultdict(list)
    places: dict[str, tuple[Catalog, str]] = {}
    for job, catalog in waiting_jobs(bench, catalog_id):
        waiting[item := spare_key(catalog, str(job.waits_for))].append(job)
        places[item] = catalog, str(job.waits_for)
    for item, each in latest.items():
        if each.count == 0 and item not in places:
            try:
                catalog = find_catalog(bench, catalog_id or each.catalog)
            except FieldkitError:
                continue
            name = next((n for n in catalog.subsystem if _own_key(catalog, n) == item), None)
            if name and not _total(_counted(latest, catalog, name)):
                places.setdefault(spare_key(catalog, name), (catalog, name))
    return [
        Order(*place, _total(_counted(latest, *place)), waiting[item])
        for item, place in places.items()
    ]
