"""A made-up fleet's history, and a browser to look at its reports with."""

import os
import random
import shutil
import subprocess
from html.parser import HTMLParser

from fieldkit.logbook.kinds import Observation
from fieldkit.logbook.record import Record
from fieldkit.reliability.wear import value_at
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import Arrival
from tests.diagnosis.crews import Unit
from tests.logged import thread

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def repair(bench, catalog, fault, unit="R-1", hours=100.0, technician=""):
    """Log a whole job on a unit with one fault."""
    job, faulty = (
        start_job(bench, Arrival(catalog, unit, hours, technician)),
        Unit(catalog, {fault}),
    )
    while (step := job.job.step).kind != "end":
        job.answer(getattr(faulty, step.kind)(step.id))
    return job


def inspect(bench, catalog, worn, unit="R-1", hours=100.0):
    """Log an inspection that finds the wear `worn(id)`, and does any service that is due."""
    walk = start_inspection(bench, Arrival(catalog, unit, hours))
    while (step := walk.step).kind != "end":
        if step.kind == "service":
            walk.answer("done")
            continue
        measure, share = walk.check.measure, worn(step.subsystem)
        values = (value_at(measure, share, rising=rising) for rising in (False, True))
        value = next((v for v in values if v not in (None, measure.nominal)), measure.nominal)
        walk.accept(Observation(value, measure.unit))
    return walk


def again(records, unit, hours, seconds):
    """A thread's records once more, on another unit. `seconds(step)` times each step."""
    root, *answers = records
    last = Record.event(root.kind, {**root.data, "hours": hours}, catalog=root.catalog, unit=unit)
    yield last
    for answer in answers:
        timed = {"seconds": seconds(last.data["next"])} if "seconds" in answer.data else {}
        yield (last := last.child(answer.kind, {**answer.data, **timed}))


def fleet(bench, catalog, units, true_rates, hours=8000.0, inspected=0, seed=1):
    """Units that fail at `true_rates` per 10^6 h, with steps a fifth slower than the catalog's."""
    rng, threads, records = random.Random(seed), {}, []

    def seconds(step):
        minutes = catalog.verify_minutes
        if step["kind"] == "check":
            minutes = catalog.check[step["id"]].minutes
        elif step["kind"] == "replace":
            minutes = catalog.subsystem[step["id"]].repair_minutes
        return 72 * minutes

    with bench.logbook.writing():
        for unit in (f"R-{number}" for number in range(units)):
            age = 0
            while (age := age + rng.expovariate(sum(true_rates.values()) / 1e6)) < hours:
                (fault,) = rng.choices([*true_rates], true_rates.values())
                if fault not in threads:
                    threads[fault] = _specimen(bench, catalog, fault)
                records += again(threads[fault], unit, round(age, 1), seconds)
            records.append(Record.event("reading", {"hours": hours}, catalog=catalog.id, unit=unit))
        for unit in (f"W-{number}" for number in range(inspected)):
            for age in range(500, 4001, 500):
                lives = {name: 7000 + 900 * n for n, name in enumerate(catalog.subsystem)}
                worn = {name: age / life * rng.uniform(0.8, 1.2) for name, life in lives.items()}
                inspect(bench, catalog, worn.get, unit, age)
        bench.logbook.add(*records)


def _specimen(bench, catalog, fault):
    """The records of a real job, made in a logbook of its own."""
    apart = type(bench)(bench.home / "specimens")
    try:
        with apart.logbook.writing():
            records = thread(apart, (job := repair(apart, catalog, fault)).log.id)
            bench.logbook.add(apart.logbook.get(job.log.start.revision))
        return records
    finally:
        apart.close()
        apart.logbook_path.unlink()


def chromium(page, profile, *flags):
    """Open a local file in a headless browser that has no business on the network."""
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, "--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    command += [*root, f"--user-data-dir={profile}", *flags, page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout


class Page(HTMLParser):
    """The elements, the text and the table rows of a report."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts, self.rows, self._cell = [], [], [], False
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self.rows += [[]] * (tag == "tr")
        if tag == "td":
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell = self._cell and tag != "td"

    def handle_data(self, data):
        if self.lasttag != "style":
            self.texts.append(data)
        if self._cell:
            self.rows[-1][-1] += data.strip()

    def assert_self_contained(self):
        for tag, attributes in self.elements:
            assert tag not in ("script", "link", "img", "iframe", "object")
            embedded = "data:image/" if tag == "image" else "#"
            assert attributes.get("href", "#").startswith(embedded)
            assert not any(name == "src" or name.startswith("on") for name in attributes)
            assert not {"nan", "inf"} & {*str(attributes.get("points")).replace(",", " ").split()}
