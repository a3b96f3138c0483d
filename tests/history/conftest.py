"""Laptops that are driven by commands alone, on a chain of fuse, psu and amp."""

import json

import pytest

from tests.support import make_catalog
from tests.sync.crews import Crews

MEASURE = {"quantity": "dc-voltage", "min": 9.0, "max": 11.0, "nominal": 10.0}


def radio(*parts, **keys):
    """Each part is an id, or the keys of a subsystem. Each feeds the next."""
    parts = [{"id": p} if isinstance(p, str) else p for p in parts or ("fuse", "psu", "amp")]
    ids = [part["id"] for part in parts]
    usual = {"failure_rate": 100.0, "repair_minutes": 5}
    subsystems = [usual | {"inputs": ids[:at][-1:]} | part for at, part in enumerate(parts)]
    subsystems[0]["parameter"] = f"at-{ids[0]}"
    checks = [{"id": f"at-{name}", "at": name, "minutes": 1, "measure": MEASURE} for name in ids]
    version = 2 if any("was" in part for part in parts) else 1
    keys = {"format": version, "inspection_hours": 100, **keys}
    return make_catalog(subsystem=subsystems, check=checks, **keys)


class Laptop:
    def __init__(self, crew, run):
        self.crew, self.bench, self._run = crew, crew.bench, run
        self.use(radio())

    def use(self, catalog):
        self.catalog, self.path = catalog, self.bench.folder() / "rig.toml"
        self.path.write_text(catalog.source, "utf-8")
        return self

    def run(self, *words, **options):
        return self._run(*words, env=self.crew.env, **options)

    def json(self, *words, **options):
        """The last line that a command prints."""
        return json.loads(self.run(*words, "--json", **options).stdout.splitlines()[-1])

    def units(self, verb, unit, *flags, **options):
        return self.run("units", verb, self.path, "--unit", unit, *flags, **options)

    def load(self, *rows, flags=(), header="unit,hours,subsystem,date"):
        log = self.bench.home / "log.csv"
        log.write_text("\n".join([header, *rows]), "utf-8")
        return self.json("import", self.path, log, *flags)

    def begin(self, unit, hours, *flags, command="diagnose", answers=""):
        """Run until the answers run out."""
        words = command, self.path, "--unit", unit, *(["--hours", hours] if hours else []), *flags
        return self.run(*words, "--json", input=answers, status=1)

    def repair(self, unit, hours, fault, *flags):
        """Answer one step a run, so that every step is also a resume."""
        ids, answer = [*self.catalog.subsystem], ""
        words = "diagnose", self.path, "--unit", unit, "--hours", hours, *flags, "--json"
        while True:
            last = self.run(*words, input=answer, status=0 if answer == "pass\n\n" else 1)
            step = json.loads(last.stdout.splitlines()[-1])
            if step["kind"] == "end":
                return
            answer = {"replace": "done\n", "verify": "pass\n\n"}.get(step["kind"])
            if answer is None:
                answer = "fail\n" if ids.index(fault) <= ids.index(step["id"][3:]) else "pass\n"

    @property
    def jobs(self):
        return sorted((job["hours"], job["failed"]) for job in self.json("history"))

    @property
    def last_job(self):
        return self.json("history")[-1]["job"]

    @property
    def hours(self):
        return {unit["unit"]: unit["hours"] for unit in self.json("units", "list", self.path)}

    def seen(self, *flags):
        """Each subsystem's failures and hours."""
        rates = self.json("rates", self.path, *flags)["subsystems"]
        return {rate["id"]: (rate["failures"], rate["hours"]) for rate in rates}

    @property
    def caveats(self):
        return {each["id"]: each["text"] for each in self.json("rates", self.path)["caveats"]}

    def doctor(self, status=0):
        """What it says that is not in order."""
        found = self.json("doctor", status=status)
        return [e["text"] for e in found if e["level"] != "ok" and e["subject"] != "clock"]

    def swap(self, other):
        """Carry a stick there and back, and give all that the syncs said."""
        return "\n".join(self.crew.give(other.crew).notes + other.crew.give(self.crew).notes)


@pytest.fixture
def laptops(tmp_path, run):
    crews = Crews(tmp_path)
    yield lambda names: [Laptop(crew, run) for crew in crews(names)]
    crews.close()


@pytest.fixture
def one(laptops):
    return laptops("one")[0]
