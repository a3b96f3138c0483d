"""Starting and resuming rounds of inspection, and the job that a failure in one calls for."""

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.shares import shares
from fieldkit.diagnosis.steps import Situation
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.inspections import RoundLog
from fieldkit.logbook.record import Record, now
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_record
from fieldkit.workbench.fleet.arrival import Arrival
from fieldkit.workbench.history import open_job
from fieldkit.workbench.inspection.history import list_rounds, read_round
from fieldkit.workbench.inspection.round import Round
from fieldkit.workbench.inspection.route import check_step
from fieldkit.workbench.jobs import LoggedJob, resume_job, start_job
from fieldkit.workbench.rates.learned import learned_rates

# An hour meter runs on the bench too. Within a shift, it is still the same visit.
SAME_VISIT_HOURS = 8


def nothing_to_inspect(catalog: Catalog) -> FieldkitError:
    name = catalog.title
    return FieldkitError(
        _("{name} has nothing to inspect. Give a subsystem a parameter in its catalog.", name=name)
    )


def round_order(bench: Workbench, catalog: Catalog) -> list[str]:
    """The subsystems with a defining parameter, by their complex index at the learned rates."""
    table = sorted(shares(catalog, learned_rates(bench, catalog)), key=lambda share: share.rank)
    order = [share.subsystem for share in table if catalog.subsystem[share.subsystem].parameter]
    if not order:
        raise nothing_to_inspect(catalog)
    return order


def start_round(bench: Workbench, arrival: Arrival, at: str | None = None) -> Round:
    """`at` is when it began, if not now."""
    catalog, kept = arrival.catalog, catalog_record(arrival.catalog)
    order = round_order(bench, catalog)
    data = {
        "hours": arrival.hours,
        "technician": arrival.technician,
        "revision": kept.id,
        "number": len(list_rounds(bench, catalog.id, arrival.unit)) + 1,
        "order": order,
        "next": check_step(catalog, order[0], {}),
    }
    root = Record.event("inspection", data, catalog=catalog.id, unit=arrival.unit, at=at or now())
    bench.logbook.add(kept, *arrival.records, root)
    return Round(bench, RoundLog.fold([root]), catalog)


def reopen_round(bench: Workbench, round_id: str) -> Round:
    walk = Round(bench, *read_round(bench, round_id))
    walk.resume()
    return walk


def open_round(bench: Workbench, catalog_id: str, unit: str) -> Round | None:
    """The round that is open on a unit, if one is."""
    found = list_rounds(bench, catalog_id, unit, only_open=True, most=1)
    return reopen_round(bench, found[0].id) if found else None


def begin_round(bench: Workbench, arrival: Arrival) -> Round:
    """Resume the unit's open round, or start one.

    A round left open at other hours is ended as it stands: today's readings under its hours would
    bend the trends.
    """
    left = open_round(bench, arrival.catalog.id, arrival.unit)
    if left and abs(left.log.hours - arrival.hours) < SAME_VISIT_HOURS:
        bench.logbook.add(*arrival.records)
        return left
    with bench.logbook.writing():
        if left:
            left.stop()
        return start_round(bench, arrival)


def job_from(walk: Round) -> LoggedJob:
    """The job that starts from what a round found, unless the unit has a job open already."""
    if name := open_job(walk.bench, walk.catalog.id, walk.unit):
        return resume_job(walk.bench, name)
    if not walk.needs_job:
        raise FieldkitError(_("This inspection has found no failure that is still to be mended."))
    # The round's hours are operating hours already, so the meter is not read again.
    arrival = Arrival(walk.catalog, walk.unit, walk.log.hours, walk.log.start.data["technician"])
    return start_job(walk.bench, arrival, Situation(known=walk.known()))
