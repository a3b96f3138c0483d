"""A count of hits in some trials, and the chances that luck alone gives so many or more."""

from typing import NamedTuple, Self

import numpy as np

from fieldkit.diagnosis.bits import Flags

_DECLARED_WORTH = 20  # in trials


def _log_choose(n: float | np.ndarray, k: float | np.ndarray) -> np.ndarray:
    from scipy.special import gammaln

    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


class Tally(NamedTuple):
    """scipy.stats has these tests too, but takes longer to load than a report can spare."""

    hits: int = 0
    trials: int = 0

    @classmethod
    def of(cls, flags: Flags) -> Self:
        return cls(int(flags.sum()), len(flags))

    @property
    def share(self) -> float:
        return self.hits / max(self.trials, 1)

    def chance_at(self, rate: float) -> float:
        """At a known rate: the binomial tail."""
        from scipy.special import bdtrc

        return float(bdtrc(self.hits - 1, self.trials, rate))

    def chance_beside(self, declared: float, others: "Tally") -> float:
        """At a rate that is known only from its declaration and from others: beta-binomial."""
        a = _DECLARED_WORTH * declared + others.hits
        b = _DECLARED_WORTH + others.trials - a
        hits = np.arange(self.hits, self.trials + 1)
        misses = self.trials - hits
        ways = _log_choose(hits + a - 1, hits) + _log_choose(misses + b - 1, misses)
        return float(np.exp(ways - _log_choose(self.trials + a + b - 1, self.trials)).sum())

    def chance_among(self, others: "Tally") -> float:
        """At whatever rate the others have: Fisher's exact test."""
        total = self.hits + others.hits
        hits = np.arange(self.hits, min(total, self.trials) + 1)
        ways = _log_choose(self.trials, hits) + _log_choose(others.trials, total - hits)
        return float(np.exp(ways - _log_choose(self.trials + others.trials, total)).sum())
