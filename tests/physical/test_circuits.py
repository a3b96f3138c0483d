"""The simulated units fit their catalogs, and the reference technician is a fair baseline."""

import csv

import pytest

from fieldkit.catalog import read_catalog
from tests.physical.reference import CIRCUITS, Reference, read_cases


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_healthy_units_pass_every_check_and_faulty_ones_do_not(circuit):
    path, *tables = CIRCUITS[circuit]
    limits = {check.id: check.measure for check in read_catalog(path).checks}
    for table in tables:
        for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
            passes = all(m.min <= float(row[check]) <= m.max for check, m in limits.items())
            assert passes == (not row["subsystem"]), row


def test_a_failure_rate_of_the_servo_is_the_sum_of_the_modules_weights():
    path, *tables = CIRCUITS["servo"]
    for cases in map(read_cases, tables):
        for module, rate in read_catalog(path).rates.items():
            total = sum(case.weight for case in cases if case.subsystem == module)
            assert total == pytest.approx(rate, abs=0.05)


def test_the_reference_comes_near_the_minutes_of_an_independent_implementation():
    path, bench, units = CIRCUITS["intercom"]
    catalog, units = read_catalog(path), read_cases(units)
    assert Reference(catalog).score(units).minutes == pytest.approx(62.3, rel=0.05)
    taught = Reference(catalog, read_cases(bench))
    assert taught.score(units).minutes == pytest.approx(35.4, rel=0.05)
