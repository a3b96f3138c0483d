"""Truncated fits, posteriors, demand and growth, against scipy and plain simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from fieldkit.reliability.demand import failures_per_part
from fieldkit.reliability.growth import growth
from fieldkit.reliability.law_choice import choose_law
from fieldkit.reliability.law_doubt import Posterior
from fieldkit.reliability.laws import DN, Parallel, Weibull
from fieldkit.reliability.life_fits import Lives, fit_dn, fit_weibull
from fieldkit.reliability.rates import Gamma, ratio_limits, sum_limits
from tests.reliability import fleets

PEERS = {
    Weibull(900, 2.5): fleets.weibull(2.5, 900),
    DN(900, 0.6): stats.invgauss(0.36, scale=2500),
    Parallel(900, 3): fleets.with_mean(stats.exponweib, 3, 1, mean=900),
}


@pytest.mark.parametrize("law", PEERS)
def test_a_law_agrees_with_scipy(law):
    ages, chances = np.array([20.0, 500, 3000]), np.array([0.001, 0.3, 0.999])
    assert law.log_density(ages) == pytest.approx(PEERS[law].logpdf(ages))
    assert law.log_survival(ages) == pytest.approx(PEERS[law].logsf(ages))
    assert law.quantiles(chances) == pytest.approx(PEERS[law].ppf(chances), rel=2e-3)


@pytest.mark.parametrize(("fit", "family"), [(fit_weibull, "weibull_min"), (fit_dn, "invgauss")])
def test_a_truncated_fit_is_the_maximum_of_scipys_likelihood(fit, family):
    random, truth = np.random.default_rng(1), fleets.weibull(3, 1000)
    entries = random.uniform(0, 900, 200)
    lives = truth.isf(truth.sf(entries) * random.random(200))
    ages, failed = np.minimum(lives, entries + 400), lives < entries + 400

    def misfit(logs):
        law = getattr(stats, family)(np.exp(logs[0]), scale=np.exp(logs[1]))
        lasted = np.where(failed, law.logpdf(ages), law.logsf(ages))
        return (law.logsf(entries) - lasted).sum()

    best = optimize.minimize(misfit, [0, 7], method="Nelder-Mead", options={"fatol": 1e-7})
    assert fit(Lives.of(ages, failed, entries)).log_likelihood == pytest.approx(-best.fun, abs=1e-4)


def test_with_many_failures_the_possible_shapes_are_those_of_walds_limits():
    ages = fleets.weibull(2, 1000).rvs(3000, random_state=1)
    lives = Lives.of(np.minimum(ages, 1200), ages < 1200)
    laws = Posterior(lives, Weibull(5000), 1).draws(Gamma(1, 1), np.random.default_rng(1), False)
    found = np.quantile([law.shape for law in laws], [0.05, 0.95])
    assert found == pytest.approx(fit_weibull(lives).shape_limits, rel=0.01)


@pytest.mark.parametrize(
    ("truth", "source"),
    [
        ((3, 1000), "catalog"),
        ((3, 1600), "rescaled"),
        ((1, 1000), "learned-rate"),
        ((6, 1000), "field"),
    ],
)
def test_the_simplest_law_that_stands_is_chosen(truth, source):
    samples = fleets.weibull(*truth).rvs((12, 80), random_state=1)
    lives = (Lives.of(np.minimum(ages, 1500), ages < 1500) for ages in samples)
    chosen = [choose_law(each, Weibull(1000, 3), 1).source for each in lives]
    assert chosen.count(source) >= 10


@pytest.mark.parametrize("hours", [100, 900, 6000])
@pytest.mark.parametrize("law", PEERS)
def test_the_demand_of_aged_parts_is_that_of_a_simulation(law, hours):
    random, peer, ages = np.random.default_rng(1), PEERS[law], np.array([0.0, 400, 1100])
    starts = np.repeat(ages, 3000)
    grid = np.linspace(0, 20_000, 20_001)
    firsts = np.interp(-peer.sf(starts) * random.random(len(starts)), -peer.sf(grid), grid) - starts
    lives = fleets.Lives(peer, random)
    simulated = np.mean([len(lives.failures(hours, first)) for first in firsts])
    assert failures_per_part(law, ages, hours) == pytest.approx(simulated, rel=0.02, abs=0.008)


def test_the_present_mtbf_has_crows_limits():
    # Crow's factors for 10 failures at 90%, when the test ends at a set time.
    found = growth(1000 * ((np.arange(10) + 0.5) / 10) ** 2, 1000)
    assert np.divide(found.present_mtbf_limits, found.present_mtbf) == pytest.approx(
        [0.476, 2.575], abs=0.002
    )


def test_limits_on_a_sum_and_a_ratio():
    exact = stats.chi2.ppf([0.05, 0.95], [14, 16]) / 2 / 500
    assert sum_limits([(3, 500), (4, 500), (0, 500)], 0.9) == pytest.approx(exact)
    shares = np.array(stats.binomtest(6, 26).proportion_ci(0.9))
    assert ratio_limits((6, 100), (20, 300), 0.9) == pytest.approx(3 * shares / (1 - shares))
