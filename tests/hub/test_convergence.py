"""Any mix of work, sticks, hub, seal, clones, restores and wrong clocks ends in one history."""

import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from fieldkit.errors import FieldkitError
from fieldkit.logbook import record
from fieldkit.workbench import trust
from fieldkit.workbench.corrections import correct, find_record
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.publishing import seal
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.units import arrive
from tests.logged import find_jobs
from tests.support import chain
from tests.sync.conftest import small_bundles  # noqa: F401 - a fixture
from tests.sync.crews import Crews, is_sealed

CATALOG = chain(3)
laptops = st.sampled_from(["designer", "a", "b"])
picks = st.integers(0, 50)


def work_on(job, fault, steps=20):
    for _step in range(steps):
        step = job.job.step
        if step.kind == "check":
            job.answer("fail" if fault <= step.id.removeprefix("at-") else "pass")
        elif step.kind == "verify":
            job.answer("pass" if fault in job.log.renewed else "fail")
        elif step.kind == "replace":
            job.answer("done")


def begin(crew, unit="u1", hours=100):
    return start_job(crew.bench, arrive(crew.bench, CATALOG, unit, hours, earlier=True))


def view(crew):
    return crew.work, find_jobs(crew.bench), learned_rates(crew.bench, CATALOG)


class Unit(RuleBasedStateMachine):
    def __init__(self, hub, run, patch, folder):
        super().__init__()
        self.hub, self.run, self.patch = hub, run, patch
        self.crews = Crews(Path(tempfile.mkdtemp(dir=folder)))
        self.sticks, self.hub_backup, self.sealed = [], [], False
        # The model: what each laptop, backup, stick and the hub must hold, by plain set algebra.
        self.held = {"designer": set(), "a": set(), "b": set(), "hub": set(), "hub backup": set()}
        hub.restore([])
        hub.enrol(*self.crews("designer a b"))
        self.crews["a"].enrol(self.crews["designer"], designer=True)

    def worked(self, name):
        assert self.held[name] <= self.crews[name].work
        self.held[name] = self.crews[name].work

    def received(self, name, report, records):
        assert not report.refusals
        assert report.received.records == len(records - self.held[name])
        self.held[name] = self.held[name] | records
        assert self.crews[name].work == self.held[name]
        view(self.crews[name])  # so that the derived tables are updated piecemeal

    @rule(name=laptops, number=picks, steps=st.sampled_from([0, 1, 2, 20]))
    def repair(self, name, number, steps):
        bench = self.crews[name].bench
        if jobs := find_jobs(bench, only_open=True):
            job = resume_job(bench, jobs[number % len(jobs)]["job"])
        else:
            job = begin(self.crews[name], f"u{number % 2}", 100 + number)
        work_on(job, f"s{number % 3}", steps)
        self.worked(name)

    @rule(name=laptops, rows=st.lists(picks, min_size=1, max_size=3))
    def import_log(self, name, rows):
        catalog, log = self.crews.folder / "rig.toml", self.crews.folder / "log.csv"
        catalog.write_text(CATALOG.source)
        lines = (f"u{row % 2},{row % 4 * 300 + 50},s{row % 3}" for row in rows)
        log.write_text("\n".join(["unit,hours,subsystem", *lines]))
        self.run("import", catalog, log, "--separate", "changed", env=self.crews[name].env)
        self.worked(name)

    @rule(name=laptops, number=picks)
    def correct(self, name, number):
        crew = self.crews[name]
        roots = [job["job"] for job in find_jobs(crew.bench) if job["outcome"]]
        if roots := roots + sorted(crew.ids("kind = 'entry'")):
            correct(crew.bench, roots[0], hours=10.0 + number, void=number % 4 == 0)
            self.worked(name)

    @rule(year=st.sampled_from([2001, 2026, 2040]))
    def set_clocks(self, year):
        self.patch.setattr(record, "now", lambda: f"{year}-01-01T00:00:00.000000+00:00")

    @precondition(lambda self: not self.sealed)
    @rule()
    def seal(self):
        for name in ("a", "b", "designer"):
            self.sync(name)
        trust.this_laptop(self.crews["designer"].bench, designer=True)  # it may have been restored
        seal(self.crews["designer"].bench)
        self.carry("designer", "a")
        self.sealed = is_sealed(self.sticks[-1][0])
        assert self.sealed

    @rule(name=laptops, other=laptops)
    def carry(self, name, other):
        report = self.crews[name].write()
        self.sticks.append(
            (report.written, set() if report.export.introduction else self.held[name])
        )
        self.read_old_stick(other, -1)

    @rule(name=laptops, number=picks)
    def read_old_stick(self, name, number):
        if self.sticks:
            path, records = self.sticks[number % len(self.sticks)]
            report = self.crews[name].read(path, trusting=True)
            if not report.for_others:
                self.received(name, report, records)

    @rule(name=laptops)
    def sync(self, name):
        self.received(name, self.crews[name].sync(self.hub.url, trusting=True), self.held["hub"])
        self.held["hub"] = self.held[name]

    @rule(name=laptops, other=st.sampled_from(["a", "b", "backup"]))
    def clone_or_back_up(self, name, other):
        if name != other:
            self.crews[other].become(self.crews[name])
            self.held[other] = self.held[name]

    @rule(name=laptops)
    def restore(self, name):
        if "backup" in self.held:
            self.clone_or_back_up("backup", name)

    @rule()
    def swap_the_hub_with_its_backup(self):
        rows, self.hub_backup = self.hub_backup, self.hub.backup()
        self.hub.restore(rows)
        self.held["hub"], self.held["hub backup"] = self.held["hub backup"], self.held["hub"]

    def teardown(self):
        for name in ("designer", "a", "b", "designer", "a"):
            self.sync(name)
        # One that gets everything at once must agree with those that got it piecemeal.
        self.crews["b"].exchange(self.crews["newcomer"])
        first, *others = map(view, self.crews("designer a b newcomer"))
        assert others == [first] * 3
        self.crews.close()
        shutil.rmtree(self.crews.folder)


def test_everything_converges(hub, run, monkeypatch, tmp_path):
    run_state_machine_as_test(
        lambda: Unit(hub, run, monkeypatch, tmp_path),
        settings=settings(max_examples=6, stateful_step_count=30),
    )


@pytest.mark.parametrize("steps", [1, 20])
def test_two_laptops_that_continue_one_job_keep_both_and_hide_no_repair(crews, steps):
    a, b = crews("a b")
    job = begin(a)
    a.give(b)
    work_on(job, "s0")
    work_on(resume_job(b.bench, job.log.id), "s2", steps)
    both = a.work | b.work
    for report in (a.give(b), b.give(a)):
        assert [*report.received.forks] == [job.log.id]
        assert "Both versions are kept" in "".join(report.notes)
    assert view(a) == view(b) and a.work == both and not a.give(b).received.forks
    failed = sorted(summary["failed"] for summary in find_jobs(a.bench))
    assert failed == ([["s0"]] if steps == 1 else [["s0"], ["s2"]])


def test_two_corrections_of_one_record_are_both_kept_and_one_counts(crews, run):
    a, b = crews("a b")
    work_on(job := begin(a), "s0")
    assert not a.give(b).received.forks
    correct(a.bench, job.log.id, hours=200), correct(b.bench, job.log.id, hours=300)
    assert a.give(b).received.forks and b.give(a).received.forks
    assert len(a.ids("kind = 'correction'")) == 2 and view(a) == view(b)
    assert find_record(a.bench, job.log.id).hours in (200, 300)
    assert job.log.id[:12] in run("sync", "status", env=a.env).stdout


def test_a_clock_that_jumps_during_a_job_changes_no_order(crews, monkeypatch):
    a, b = crews("a b")
    job = begin(a)
    for year in (2040, 2001, 2026, 2001, 1999):
        monkeypatch.setattr(record, "now", lambda year=year: f"{year}-01-01T00:00:00+00:00")
        work_on(job, "s1", 1)
        a.give(b)
    assert find_record(b.bench, job.log.id).answers == job.log.answers
    assert view(a) == view(b) and job.log.failed == ["s1"]


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_hub_without_tls_that_brings_the_seal_gets_no_work(crews, hub, monkeypatch):
    designer, a, stranger = crews("designer a stranger")
    hub.enrol(designer, a, stranger)
    a.enrol(designer)
    seal(designer.bench)
    work = designer.log()
    designer.sync(hub.url)
    monkeypatch.setattr("fieldkit.sync.hub_opening.is_exposed", lambda url: True)
    before = hub.backup()
    for crew in (a, stranger):
        own = crew.log()
        with pytest.raises(FieldkitError, match="has no TLS"):
            crew.sync(hub.url, trusting=True)
        assert hub.backup() == before and crew.work == own and designer.work == work
    assert is_sealed(a.export()) and stranger.write().export.introduction
    monkeypatch.setattr("fieldkit.sync.transfer.Transfer.compare", None)  # it must not ask
    with pytest.raises(FieldkitError, match="has no TLS"):
        a.sync(hub.url)


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
@pytest.mark.usefixtures("small_bundles")
def test_a_laptop_that_uses_only_the_hub_does_not_keep_sticks_large(crews, hub):
    a, b = crews("a b")
    hub.enrol(a, b)
    a.log(3)
    for crew in (a, b, b):
        crew.sync(hub.url, trusting=True)
    assert not b.ids("kind = 'sync.holdings'")
    assert a.write().sent == 3
    for crew in (a, b, b, a):
        crew.sync(hub.url, trusting=True)
    assert a.write().sent == 0
