"""Reading logged work back, and writing its records by hand so that no planner decides them."""

from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.record import Record
from fieldkit.present.job import job_json
from fieldkit.workbench.work import find_work

NO_REVISION = "0" * 64


def find_jobs(bench, **filters):
    """What `history --json` gives."""
    return [job_json(job) for job in reversed(find_work(bench, "job", **filters))]


def inspections(bench, **filters):
    return find_work(bench, "inspection", **filters)


def thread(bench, root):
    """The records of a thread with no fork, in the order of their links."""
    children = {r.parent: r for r in bench.logbook.records("root = ?", [bytes.fromhex(root)])}
    line = [bench.logbook.get(root)]
    while line[-1].id in children:
        line.append(children[line[-1].id])
    return line


def job_start(unit, hours, first, **more):
    data = {"hours": hours, "revision": NO_REVISION, "rates": {}, "situation": {}, "next": first}
    return Record.event("job", data | more, catalog="rig", unit=unit)


def repaired(*failed):
    return {"kind": "end", "outcome": "repaired", "failed": [*failed]}


def add_in_any_order(logbook, records, chance, *, indexing):
    """`indexing` is the chance that the index is brought up to date after a record."""
    chance.shuffle(records)
    with logbook.writing():
        for record in records:
            logbook.add(record)
            if chance.random() < indexing:
                Fleet(logbook, "rig")
