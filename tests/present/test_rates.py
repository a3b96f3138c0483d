from dataclasses import replace

from fieldkit.present.caveats import cautions
from fieldkit.present.rates import rates_listing
from fieldkit.workbench.discrepancies import Discrepancies
from fieldkit.workbench.exposure import Seen
from fieldkit.workbench.rates import FieldRate, Rate, Rates
from tests.support import make_catalog


def rate(name, failures, hours):
    field = FieldRate(failures, hours, failures / hours * 1e6, 1, 9000)
    return Rate(name, failures, hours, 50, 5, 500, 10, field, None)


def rates_of(*rates):
    return Rates(0.9, 1, 1000, [*rates], 0, {}, Seen({}, {}), [], Discrepancies("rig"))


def test_shared_failures_keep_their_fraction_and_whole_ones_have_none():
    parts = [{"id": name, "failure_rate": 10, "repair_minutes": 1} for name in "abc"]
    rates = [rate("a", 3.0, 1000), rate("b", 2.25, 1000), rate("c", 100, 1000)]
    listing = rates_listing(make_catalog(subsystem=parts), rates)
    assert listing.only("field_failures").texts() == [["3"], ["2.25"], ["100"]]


def test_a_younger_subsystem_is_not_taken_for_history_that_the_catalog_holds():
    young, old = rate("a", 1, 200), rate("b", 2, 1000)
    assert cautions(rates_of(young, old)) == []
    (caution,) = cautions(rates_of(young, replace(old, hours=400)))
    assert "not learned twice" in caution
