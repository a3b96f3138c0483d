import json

import pytest

from fieldkit import load_cases, load_catalog
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases
from tests.cli.test_spoilt_logbook import execute
from tests.histories import repair
from tests.support import ROOT, chain

CATALOG = chain(3)
TABLE = "subsystem,fault,at-s0,at-s1\n,,5,5\ns1,R1 open,5,0.1\ns1,R1 open,5,0.1\ns0,,low,\n"
BUNDLED = ROOT / "catalogs" / "intercom-cases.csv"


class Laptop:
    def __init__(self, run, folder, name, catalog=None):
        self.home, self._run = folder / name, run
        self.catalog, self.table = catalog or folder / "rig.toml", folder / "bench.csv"
        (folder / "rig.toml").write_text(CATALOG.source)
        self.table.write_text(TABLE)

    def run(self, *words, status=0):
        return self._run(*words, status=status, env={"FIELDKIT_HOME": str(self.home)})

    def cases(self, verb, *words, status=0):
        return self.run("cases", verb, self.catalog, *words, status=status)

    def load(self, *flags, file=None):
        counts = json.loads(self.cases("import", file or self.table, *flags, "--json").stdout)
        return {key: count for key, count in counts.items() if count and key != "rows"}

    def listed(self, *flags):
        return json.loads(self.cases("list", *flags, "--json").stdout)

    def on_bench(self, work, *arguments):
        bench = Workbench(self.home)
        try:
            return work(bench, CATALOG, *arguments)
        finally:
            bench.close()

    def give(self, other):
        (stick := self.home.parent / "stick").mkdir(exist_ok=True)
        self.run("sync", "export", stick)
        other.run("sync", "import", stick, "--trust")


@pytest.fixture
def one(run, tmp_path):
    return Laptop(run, tmp_path, "home")


@pytest.fixture
def other(run, tmp_path):
    return Laptop(run, tmp_path, "other")


def test_a_table_counts_once_and_never_in_the_rates(one):
    rates = one.run("rates", one.catalog, "--json").stdout
    assert one.load("--dry-run") == {"added": 4, "dry_run": True}
    assert one.load("--undo") == {} and one.listed() == []
    assert not (one.home / "logbook.sqlite").exists()
    assert "New cases: 4." in one.cases("import", one.table).stdout
    assert one.load() == {"known": 4}
    assert [(c["source"], c["subsystem"], c["fault"], c["readings"]) for c in one.listed()] == [
        ("imported", None, "", {"at-s0": 5, "at-s1": 5}),
        ("imported", "s0", "", {"at-s0": "low"}),
        *[("imported", "s1", "R1 open", {"at-s0": 5, "at-s1": 0.1})] * 2,
    ]
    assert sorted(load_cases(CATALOG), key=repr) == sorted(load_cases(CATALOG, one.table), key=repr)
    assert one.run("rates", one.catalog, "--json").stdout == rates
    assert json.loads(one.run("units", "list", one.catalog, "--json").stdout) == []


def test_one_bad_row_stores_nothing(one):
    one.table.write_text(TABLE + "s9,,5,5\n")
    assert "line 6" in one.cases("import", one.table, status=1).stderr
    assert one.listed() == []


def test_the_lists_fit_80_columns(one):
    one.load()
    job = one.on_bench(repair, "A-1", 100, "s1")
    summary, each = one.cases("list").stdout, one.cases("list", "--each").stdout
    assert ["s1", "3", "1", "2", "0", "1"] in [line.split() for line in summary.splitlines()]
    assert f"{job.id[:10]}  s1 (job on A-1 at 100 h)" in each and "at-s1=100mV" in each
    assert max(map(len, (summary + each).splitlines())) <= 80
    assert len(one.listed("--subsystem", "s1")) == 3
    assert "Did you mean" in one.cases("list", "--subsystem", "s11", status=1).stderr


def test_taking_back_a_case_and_a_table(one):
    one.load()
    name = one.listed()[0]["id"]
    assert "only be voided" in one.run("correct", name[:10], "--failed", "s0", status=1).stderr
    one.run("correct", name[:10], "--void")
    assert [case["id"] for case in one.listed("--void")] == [name]
    assert "still void: 1" in one.cases("import", one.table).stdout
    assert one.load("--undo") == {"undone": 3} and one.listed() == []
    assert one.load() == {"restored": 3, "void": 1}
    one.run("correct", name[:10], "--restore")
    assert len(one.listed()) == 4


@pytest.mark.parametrize("name", ["out.csv", "out.XLSX"])
def test_an_export_never_adds_a_second_copy(one, other, tmp_path, name):
    one.load()
    job = one.on_bench(repair, "A-1", 100, "s1")
    one.run("correct", one.listed("--subsystem", "s0")[0]["id"], "--void")
    one.cases("export", "--output", file := tmp_path / name)
    before = one.listed()
    assert one.load(file=file) == {"known": 4} and one.listed() == before
    assert other.load(file=file) == {"added": 4}
    other.cases("export", again := tmp_path / "again.csv")
    assert one.load(file=again) == other.load(file=again) == {"known": 4}
    one.give(other)
    other.give(one)
    assert one.listed() == other.listed() == before
    one.run("correct", job.id, "--void")
    assert one.load(file=file) == {"known": 3, "void": 1} and len(one.listed()) == 3


def test_an_edited_row_of_an_export_is_reported(one, tmp_path):
    one.load()
    one.cases("export", file := tmp_path / "out.csv")
    file.write_text(file.read_text("utf-8").replace("low", "high"), "utf-8")
    assert one.load(file=file) == {"known": 3, "differing": 1}
    assert ".csv or .xlsx" in one.cases("export", tmp_path / "out.ods", status=1).stderr
    one.cases("export", status=2)


def test_cases_and_their_corrections_travel_by_stick(one, other):
    one.load()
    job = one.on_bench(repair, "A-1", 100, "s1")
    one.give(other)
    assert other.on_bench(known_cases) == one.on_bench(known_cases)
    assert other.load() == {"known": 4} and len(other.listed()) == 5
    other.run("correct", job.id, "--failed", "s2")
    other.run("correct", other.listed()[0]["id"], "--void")
    other.give(one)
    assert sorted(case.subsystem for case in one.on_bench(known_cases)) == ["s0", "s1", "s1", "s2"]
    assert other.on_bench(known_cases) == one.on_bench(known_cases)


def test_bundled_cases_count_once_and_only_for_the_bundled_catalog(run, tmp_path):
    laptop, catalog = Laptop(run, tmp_path, "home", "intercom"), load_catalog("intercom")
    count = len(load_cases(catalog, BUNDLED))
    assert len(load_cases(catalog)) == count
    assert max(map(len, laptop.cases("list", "--each").stdout.splitlines())) <= 80
    laptop.cases("export", file := tmp_path / "out.csv")
    refused = laptop.run("correct", laptop.listed()[0]["id"][:10], "--hours", 5, status=1)
    assert "only be voided" in refused.stderr and laptop.listed()[0]["source"] == "bundled"
    laptop.run("correct", laptop.listed()[0]["id"][:10], "--void")
    assert laptop.load(file=BUNDLED) == {"added": count - 1, "void": 1, "bundled": count}
    assert laptop.load(file=file) == {"known": count - 1, "void": 1, "bundled": count}
    assert len(load_cases(catalog)) == count - 1
    laptop.load("--undo", file=BUNDLED)
    assert [case["source"] for case in laptop.listed()] == ["bundled"] * (count - 1)
    (edited := tmp_path / "edited.toml").write_text(catalog.source + "\n# edited\n", "utf-8")
    assert load_cases(load_catalog(edited)) == []


def test_the_doctor_rebuilds_the_cases(one, bench):
    one.load()
    before = one.listed()
    execute(bench, "UPDATE index_cases SET about = '{'")
    assert "doctor --rebuild" in one.cases("list", status=1).stderr
    one.run("doctor", "--rebuild")
    assert one.listed() == before


def test_a_table_and_its_rounded_save_count_once(one, tmp_path):
    head, save = "subsystem,at-s0,at-s1\n", tmp_path / "save.csv"
    one.table.write_text(head + "s1,4.987,0.1249\ns1,4.991,0.118\ns0,low,4712.3\n,5.02,5\n")
    one.load()
    save.write_text(head + "s1,4.99,0.12\ns1,4.99,0.12\ns0,low,4.71E+03\ns1,4.99,0.13\n")
    assert one.load(file=save) == {"known": 3, "rounded": 3, "added": 1}
    assert one.load("--undo", file=save) == {"undone": 1}
    assert one.load("--separate", file=save) == {"added": 3, "restored": 1}
    save.write_text(head + ",5,5\ns0,1,1\ns0,2,2\n")  # one like row is chance
    assert one.load(file=save) == {"added": 3}
