"""The estimators against other packages' answers on published data."""

import csv
import json
from collections import defaultdict

import numpy as np
import pytest

from fieldkit.reliability.life_fits import Lives, NoFit, fit_dn, fit_weibull
from fieldkit.reliability.outliers import outliers, spread
from fieldkit.reliability.rates import Gamma, exact_limits
from fieldkit.reliability.trend import laplace, mean_cumulative, power_law
from tests.histories import history
from tests.support import shared


def exactly(value):
    return pytest.approx(value, rel=1e-8)


def nearly(value):
    return pytest.approx(value, rel=1e-3)


@pytest.fixture(scope="module")
def expected():
    return json.loads(shared("reliability/expected.json").read_text())


def rows(name):
    return list(csv.DictReader(shared(f"reliability/data/{name}.csv").read_text().splitlines()))


def fleet(name, hours, unit=None, *, ended=True):
    failures, ends = defaultdict(list), {}
    for row in rows(name):
        found = failures[row.get(unit)]
        if row.get("event") == "end":
            ends[row.get(unit)] = float(row[hours]) if ended else None
        else:
            found.append(float(row[hours]))
    watched = history(*((times, ends.get(key)) for key, times in failures.items()))
    return watched, watched.failures("s")


def test_exact_limits(expected):
    sets = expected["sets"].values()
    keys = ("pooled_rate", "exponential", "zero_failure_engine_E251")
    cases = [each[key] for each in sets for key in keys if key in each]
    assert len(cases) == 10
    for case in cases:
        given = case["failures"], case["exposure"], 0.9
        assert exact_limits(*given) == exactly(case["time_terminated_90"])


def test_posteriors(expected):
    for case in expected["gamma_poisson"].values():
        rate = Gamma(case["prior_shape"], case["prior_rate"]).after(
            case["failures"], case["exposure"]
        )
        assert (rate.mean, rate.quantile(0.5)) == exactly(
            (case["posterior_mean"], case["posterior_median"])
        )
        assert rate.interval(0.9) == exactly(case["equal_tailed_90"])


@pytest.mark.parametrize("ending", ["time_terminated", "failure_terminated"])
@pytest.mark.parametrize("name", ["grampus", "halfbeak", "nist_growth_test"])
def test_one_units_trend(expected, name, ending):
    case, data = expected["sets"][name][ending], fleet(name, "hours", ended=ending[0] == "t")
    test, law, formula = laplace(*data), power_law(*data), case["power_law"]["formula"]
    assert (test.statistic, test.p) == exactly(tuple(case["laplace"]["surpyval"].values()))
    keys = ("beta_mle", "beta_unbiased", "scale", "rocof_at_end_mle")
    assert [law.beta, law.beta_unbiased, law.scale, law.rate_at_end] == exactly(
        [*map(formula.get, keys)]
    )
    assert law.beta_limits == exactly(formula["beta_90"])


@pytest.mark.parametrize(
    "columns",
    [("valve_seats", "days", "engine"), ("proschan_aircon", "cumulative_hours", "aircraft")],
)
def test_a_fleets_trend(expected, columns):
    case, data = expected["sets"][columns[0]], fleet(*columns)
    assert laplace(*data).statistic == exactly(case["laplace_combined"]["formula"])
    law = power_law(*data)
    assert {"beta": law.beta, "scale": law.scale} == exactly(case["power_law_common"]["surpyval"])


def test_each_aircrafts_trend(expected):
    for name, case in expected["sets"]["proschan_aircon"]["per_aircraft"].items():
        times = [
            float(r["cumulative_hours"]) for r in rows("proschan_aircon") if r["aircraft"] == name
        ]
        data = (watched := history((times, None))), watched.failures("s")
        law = power_law(*data)
        assert laplace(*data).statistic == exactly(case["laplace_reliability"])
        assert law.beta == exactly(case["beta_mle_reliability"])
        assert (law.beta_unbiased or 0) == exactly(case["beta_unbiased_formula"] or 0)


def test_mean_cumulative_function(expected):
    case = expected["sets"]["valve_seats"]["mean_cumulative_function"]
    ages, means = mean_cumulative(*fleet("valve_seats", "days", "engine"))
    assert list(means[np.searchsorted(ages, case["days"], "right") - 1]) == exactly(
        case["surpyval"]
    )


def test_spread_between_units(expected):
    pumps = history(
        *(([1] * int(row["failures"]), float(row["hours"])) for row in rows("farley_pumps"))
    )
    aircraft, _failures = fleet("proschan_aircon", "cumulative_hours", "aircraft")
    for watched, case in (
        (aircraft, expected["sets"]["proschan_aircon"]["between_aircraft"]),
        (pumps, expected["sets"]["farley_pumps"]["between_pumps"]),
    ):
        found, peer = spread(watched, watched.failures("s")), case["empirical_bayes_gamma_scipy"]
        assert found.pearson == exactly(case["pearson_equal_rates"]["statistic"])
        assert found.pearson_p == exactly(case["pearson_equal_rates"]["p"])
        assert (found.rates.shape, found.rates.hours) == nearly((peer["shape"], peer["rate_hours"]))
    assert found.differ
    assert outliers(pumps, pumps.failures("s"))[0].unit == "U9"


def life_case(sets, name):
    if name == "proschan_aircon":
        ages = [float(row["interval_hours"]) for row in rows(name)]
        return sets[name]["intervals_as_iid_lives"], Lives.of(ages, [True] * len(ages))
    if case := sets[name].get("threshold_lives"):
        ends = {unit: float(age) for unit, age, _value in map(dict.values, rows(name))}
        crossed = case["crossing_times"]
        return case, Lives.of([*(ends | crossed).values()], [unit in crossed for unit in ends])
    items = [row for row in rows(name) for _copy in range(int(row.get("count", 1)))]
    ages = [float(row.get("km") or row["hours"]) for row in items]
    return sets[name], Lives.of(ages, [row["failed"] == "1" for row in items])


@pytest.mark.parametrize(
    "name",
    [
        *("proschan_aircon", "shock_absorbers", "generator_fans"),
        *("bearing_cages", "gaas_laser", "alloy_a_cracks"),
    ],
)
def test_life_fits(expected, name):
    case, lives = life_case(expected["sets"], name)
    fit, peer, wald = fit_weibull(lives), case["weibull"]["scipy"], case["weibull"]["reliability"]
    assert (fit.shape, fit.scale) == nearly((peer["shape"], peer["scale"]))
    assert fit.log_likelihood == pytest.approx(peer["loglik"], abs=1e-4)
    assert [*fit.shape_limits, *fit.scale_limits] == nearly(
        wald["shape_90_wald_log"] + wald["scale_90_wald_log"]
    )
    if case["inverse_gaussian"]["finite_mle_exists"]:
        fit, peer = fit_dn(lives), case["inverse_gaussian"]["scipy"]
        assert (fit.mean, fit.cv) == nearly((peer["mean"], peer["cv"]))
        assert fit.log_likelihood == pytest.approx(peer["loglik"], abs=1e-4)
    else:
        with pytest.raises(NoFit, match="no bound on the mean"):
            fit_dn(lives)
