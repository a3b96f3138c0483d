import contextlib
import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fieldkit.reliability.laws import dn_log_survival
from fieldkit.reliability.life_fits import Lives, NoFit, fit_dn, fit_weibull
from fieldkit.reliability.lives import field_lives
from fieldkit.reliability.outliers import outliers
from fieldkit.reliability.rates import Gamma, exact_limits, posteriors, spares
from fieldkit.reliability.trend import laplace, mean_cumulative, power_law
from fieldkit.workbench.patterns import failure_pattern
from tests.histories import history
from tests.support import chain


def lives(failed, running=()):
    return Lives.of([*failed, *running], [True] * len(failed) + [False] * len(running))


@pytest.mark.parametrize("fit", [fit_weibull, fit_dn])
@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (([10, 10, 10],), "spread cannot be estimated"),
        (([10, 10, 10.000001],), "spread cannot be estimated"),
        (([13760], [13467, 12011, 7798, 7928]), "needs 3 failures"),
        (([], [761]), "needs 3 failures"),
    ],
)
def test_data_that_support_no_life_law(fit, data, reason):
    with pytest.raises(NoFit, match=reason):
        fit(lives(*data))


def test_the_rate_stands_where_no_life_law_does():
    for failures, hours in ((3, 30), (1, 54964)):
        low, high = exact_limits(failures, hours, 0.9)
        assert stats.poisson.sf(failures - 1, low * hours) == pytest.approx(0.05)
        assert stats.poisson.cdf(failures, high * hours) == pytest.approx(0.05)
    assert exact_limits(0, 761, 0.9) == pytest.approx((0, 1 / 254.028), rel=1e-5)


def test_heavy_censoring_at_one_time():
    fit = fit_weibull(lives([1, 2, 3, 4, 5], [6] * 100))
    assert (fit.shape, fit.scale) == pytest.approx((1.2155, 71.83), rel=1e-4)


def test_a_negative_life_is_named_and_a_zero_one_is_counted_apart():
    with pytest.raises(NoFit, match="Life 1 is -1"):
        lives([-1, 2, 3])
    watched = history(([0, 2, 5, 9], 9))
    found = failure_pattern(watched, "s", lives=field_lives(watched, "s").lives)
    assert (found.failures, found.zero_lives) == (4, 1)
    assert found.weibull == fit_weibull(lives([2, 3, 4]))


def test_the_dn_law_holds_with_a_small_spread_and_far_in_the_tail():
    assert -math.expm1(dn_log_survival(np.array([1.0]), 1, 400)[0]) == pytest.approx(0.5099673)
    far = dn_log_survival(np.array([8.286427728546843e-06]), 1e9, 1)[0]
    assert far == pytest.approx(-4.142213924637e12, rel=1e-9)


def test_a_censored_dn_fit_agrees_with_scipy():
    ages = np.random.default_rng(1).wald(1000, 1000 / 0.36, 60)
    failed, running = ages[ages < 1200], [1200] * int((ages >= 1200).sum())
    mu, _zero, shape = stats.invgauss.fit(
        stats.CensoredData(failed, right=running), 0.4, floc=0, scale=2500
    )
    fit = fit_dn(lives(failed, running))
    assert (fit.mean, fit.cv) == pytest.approx((mu * shape, math.sqrt(mu)), rel=1e-3)


def test_trends_by_hand():
    watched = history(([60, 90], 100), ([100, 150, 200], None, 100))
    failures = watched.failures("s")
    # The second unit's first failure opened its record, and its last one closed it.
    assert laplace(watched, failures).statistic == pytest.approx(50 / math.sqrt(3 * 100**2 / 12))
    assert [list(part) for part in mean_cumulative(watched, failures)] == [
        [60, 90, 150, 200],
        [1, 2, 3, 4],
    ]
    assert power_law(watched, failures).beta == pytest.approx(
        4 / math.log(200**4 / (60 * 90 * 150 * 200))
    )


def test_rate_intervals_cover_nine_times_in_ten():
    chance, catalog, runs = np.random.default_rng(2), chain(1, prior_failures=2), 3000
    posterior = exact = 0
    for rate in chance.gamma(2, 10e-6 / 2, runs):
        hours = chance.uniform(1e5, 2e7)
        failures = int(chance.poisson(rate * hours))
        low, high = posteriors(catalog, {"s0": failures}, {"s0": hours})["s0"].interval(0.9)
        posterior += low <= rate <= high
        low, high = exact_limits(failures, hours, 0.9)
        exact += low <= rate <= high
    assert posterior / runs == pytest.approx(0.9, abs=0.015)
    assert 0.9 <= exact / runs < 0.93  # exact limits on a count can only err on the safe side


def test_trend_and_shape_intervals_cover_nine_times_in_ten():
    chance, runs, covered = np.random.default_rng(3), 400, np.zeros(2)
    for _run in range(runs):
        units = []
        for start, end in ((0, 3), (0, 5), (2, 6)):
            means = chance.uniform(
                start**1.5, end**1.5, chance.poisson(2 * (end**1.5 - start**1.5))
            )
            units.append((means ** (1 / 1.5), end, start))
        watched, ages = history(*units), chance.weibull(1.5, 80)
        limits = (
            power_law(watched, watched.failures("s")).beta_limits,
            fit_weibull(Lives.of(np.minimum(ages, 1), ages < 1)).shape_limits,
        )
        covered += [low <= 1.5 <= high for low, high in limits]
    assert covered / runs == pytest.approx([0.9, 0.9], abs=0.04)


def test_a_bad_unit_stands_out_and_luck_seldom_does():
    watched = history(([5] * 9, 100), ([5], 100), ([5], 200), ([], 0))
    (unit,) = outliers(watched, watched.failures("s"))
    assert (unit.unit, unit.expected) == ("U0", pytest.approx(2 / 3))
    assert unit.p == pytest.approx(3 * stats.binom.sf(8, 11, 0.25))
    chance = np.random.default_rng(4)
    fleets = (history(*(([5] * n, 100) for n in chance.poisson(4, 30))) for _run in range(300))
    assert sum(bool(outliers(fleet, fleet.failures("s"))) for fleet in fleets) <= 15


@pytest.mark.parametrize(("shape", "hours"), [(1, 1e5), (0.5, 200), (49, 3e4), (1e6, 1e9)])
def test_spares_follow_the_negative_binomial(shape, hours):
    assert spares(Gamma(shape, hours), 2e4, 0.95) == stats.nbinom.ppf(
        0.95, shape, hours / (hours + 2e4)
    )
    assert spares(Gamma(0, hours), 2e4, 0.95) == 0


HOURS = st.sampled_from([0, 1e-6, 1, 2, 2.000001, 500, 9_999_999, 1e7])


@pytest.mark.filterwarnings("error")
@given(
    st.lists(
        st.tuples(st.lists(HOURS, min_size=2, max_size=7), st.booleans(), st.booleans()), max_size=3
    )
)
def test_any_history_gives_finite_estimates_or_reasons(units):
    watched = history(
        *(
            (hours, max(hours) if closed else None, min(hours) * late)
            for hours, closed, late in units
        )
    )
    found = failure_pattern(watched, "s", lives=field_lives(watched, "s").lives)
    json.dumps(asdict(found), allow_nan=False)
    for name in ("laplace", "power_law", "weibull", "dn"):
        assert (getattr(found, name) is None) == (name in found.refusals)
    with contextlib.suppress(NoFit):
        assert fit_weibull(field_lives(watched, "s").lives).law().mean > 0
