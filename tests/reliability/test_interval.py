import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from fieldkit.reliability.interval import STRATEGIES, Optimum, WorkPrices, compare_strategies
from fieldkit.reliability.laws import DN, Parallel, Weibull


def optima(law, failure, planned=50, opening=50):
    prices = WorkPrices(opening, replace=failure, planned_replace=planned)
    return compare_strategies(law, prices).optima


@pytest.mark.parametrize(
    ("failure", "row"),
    [
        (450, [462.545, 0.520929, 0.693147, 1022.73, 0.312311]),
        (950, [281.789, 0.793548, 1.386294, 500.03, 0.508276]),
    ],
)
def test_the_computed_table(failure, row):
    found = optima(Parallel(1500, 2), failure)
    cycle, long_run = (vars(found[name]["replace-or-age"]) for name in ("cycle", "long-run"))
    figures = [*cycle.values(), found["cycle"]["replace"].cost_per_hour, *long_run.values()]
    assert figures == pytest.approx(row, rel=5e-6)


@given(st.floats(1e-5, 0.1), st.floats(1, 100), st.floats(1, 100), st.floats(100, 5000))
def test_the_optimiser_agrees_with_the_closed_form_for_two_paths(alpha, opening, planned, extra):
    def closed(age):
        left = math.exp(-alpha * age)
        return (opening + planned) * (2 - left) / (2 * alpha * extra * (1 - left)) - age

    found = optima(Parallel(1.5 / alpha, 2), planned + extra, planned, opening)
    age = optimize.brentq(closed, 1e-6 / alpha, 100 / alpha)
    assert found["cycle"]["replace-or-age"].age == pytest.approx(age, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (DN(1000, 0.5), stats.invgauss(0.25, scale=4000)),
        (Weibull(1000 * math.gamma(1 + 1 / 1.8), 1.8), stats.weibull_min(1.8, scale=1000)),
    ],
)
def test_other_laws_against_the_formulas_integrated_by_scipy(law, peer):
    def cycle(age):
        early = integrate.quad(lambda t: peer.pdf(t) / t, 0, age)[0]
        return 1000 * early + 100 * peer.sf(age) / age

    def long_run(age):
        return (1000 * peer.cdf(age) + 100 * peer.sf(age)) / integrate.quad(peer.sf, 0, age)[0]

    for name, cost in (("cycle", cycle), ("long-run", long_run)):
        best = optima(law, 950)[name]["replace-or-age"]
        assert best.cost_per_hour == pytest.approx(cost(best.age), rel=1e-6)
        assert best.cost_per_hour < min(map(cost, best.age * np.array([0.99, 1.01, 3])))


@pytest.mark.parametrize("law", [Weibull(1000), Weibull(1000, 0.6), Parallel(1000, 1)])
def test_without_wear_prevention_never_pays_and_the_cycle_cost_is_infinite(law):
    found = optima(law, 450)
    assert found["long-run"]["replace-or-age"] == Optimum(None, pytest.approx(0.5))
    assert set(found["cycle"].values()) == {Optimum(None, None)}


@pytest.mark.parametrize(
    ("prices", "best"),
    [
        ((100, 200, 100, 200), "replace"),
        ((200, 100, 200, 100), "restore"),
        ((500, 600, 20, 90), "replace-or-age"),
        ((600, 500, 90, 20), "restore-or-age"),
        ((500, 600, 90, 20), "replace-restore"),
    ],
)
def test_each_strategy_wins_at_its_own_prices(prices, best):
    comparison = compare_strategies(Weibull(1000, 3), WorkPrices(10, *prices))
    assert list(comparison.optima["cycle"]) == list(STRATEGIES)
    assert comparison.best("cycle") == comparison.best("long-run") == best
