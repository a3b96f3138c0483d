"""Histories for the tests of the fleet and its estimates."""

import json

import numpy as np

from fieldkit.logbook.record import Record
from fieldkit.reliability.history import Events, History
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from tests.support import chain


def history(*units):
    """Of subsystem "s". A unit is its failures' hours, its end (None: the last), and any start."""
    rows = [(at, hours) for at, unit in enumerate(units) for hours in sorted(unit[0])]
    events = Events(
        np.array([row[0] for row in rows], np.intp),
        np.array([row[1] for row in rows], float),
        np.ones(len(rows), bool),
    )
    return History(
        [f"U{at}" for at in range(len(units))],
        np.array([unit[2] if len(unit) > 2 else 0 for unit in units], float),
        np.array([max(unit[0]) if unit[1] is None else unit[1] for unit in units], float),
        np.array([-1 if unit[1] is None else unit[1] for unit in units], float),
        *np.zeros((2, len(units)), bool),
        {"s": events},
    )


def entry(unit, hours, subsystem=None, **more):
    data = {"hours": float(hours), **({"subsystem": subsystem} if subsystem else {}), **more}
    return Record.fact("entry", data, catalog="rig", unit=unit)


def repair(bench, catalog, unit, hours, *faults, **answers):
    """Walk a real logged job on a unit with these faults."""
    work, faults = start_job(bench, arrive(bench, catalog, unit, hours, **answers)), set(faults)
    while (step := work.job.step).kind != "end":
        if step.kind == "replace":
            faults.discard(step.id)
            work.answer("done")
        else:
            mask = catalog.detected_by(catalog.check[step.id]) if step.kind == "check" else -1
            work.answer("fail" if mask & catalog.links.mask(faults) else "pass")
    return work.log


class Desk:
    """The commands, on a catalog of four subsystems and a log written from text."""

    def __init__(self, run, folder):
        self.run, self.catalog, self.log = run, folder / "rig.toml", folder / "log.csv"
        named = 'id = "s1"\nname = { en = "Amplifier", uk = "Підсилювач" }\npart_number = "PA-7"'
        self.catalog.write_text(chain().source.replace('id = "s1"', named), "utf-8")

    def load(self, content, *flags, status=0):
        self.log.write_bytes(content.encode() if isinstance(content, str) else content)
        return self.run("import", self.catalog, self.log, *flags, status=status).output

    def units(self, verb, *flags, status=0):
        return self.run("units", verb, self.catalog, *flags, status=status).output

    def rates(self, *flags):
        return json.loads(self.run("rates", self.catalog, "--json", *flags).stdout)

    def totals(self, *flags):
        rates = self.rates(*flags)["subsystems"]
        return {r["id"]: r["failures"] for r in rates if r["failures"]}, rates[0]["hours"]
