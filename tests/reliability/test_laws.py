import numpy as np
import pytest
from scipy import stats

from fieldkit.catalog.model import Life
from fieldkit.errors import FieldkitError
from fieldkit.reliability.laws import DN, Parallel, Weibull, law_of
from fieldkit.reliability.simulation import stream

PEERS = [
    (DN(1000, 1), stats.invgauss(1, scale=1000)),
    (DN(1000, 0.05), stats.invgauss(0.05**2, scale=1000 / 0.05**2)),
    (DN(1000, 3), stats.invgauss(9, scale=1000 / 9)),
    (Weibull(1000), stats.expon(scale=1000)),
    (Weibull(886.226925452758, 2), stats.weibull_min(2, scale=1000)),
    (Parallel(1500, 2), stats.exponweib(2, 1, scale=1000)),
]


@pytest.mark.parametrize(("law", "peer"), PEERS)
def test_distribution_and_draws_agree_with_scipy(law, peer):
    ages = np.geomspace(10, 20_000, 50)
    assert law.cdf(ages) == pytest.approx(peer.cdf(ages), abs=1e-10)
    assert law.mean == pytest.approx(peer.mean())
    assert stats.kstest(law.draw(stream(1), 40_000), peer.cdf).pvalue > 0.001


def test_a_small_spread_does_not_overflow():
    assert DN(1, 0.05).cdf(np.array([1.0]))[0] == pytest.approx(0.5099673, abs=1e-7)
    assert DN(1, 0.001).cdf(np.array([1e-9, 1e9])).tolist() == [0, 1]


def test_each_law_of_a_catalog():
    assert law_of(Life(law="dn", mean_hours=5, cv=0.5)) == DN(5, 0.5)
    assert law_of(Life(law="exponential", mean_hours=5)) == Weibull(5, 1)
    assert law_of(Life(law="parallel", mean_hours=5, shape=3)) == Parallel(5, 3)
    with pytest.raises(FieldkitError, match="shape must be from"):
        law_of(Life(law="weibull", mean_hours=5, shape=1e-4))
