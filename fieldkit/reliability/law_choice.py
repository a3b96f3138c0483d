"""Choosing a subsystem's life law: the simplest that its lives do not reject."""

import contextlib
import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.reliability.law_doubt import Posterior
from fieldkit.reliability.laws import DN, Law
from fieldkit.reliability.life_fits import DnFit, Lives, NoFit, WeibullFit, fit_dn, fit_weibull

LEVEL = 0.05
"""The chance of rejecting a right law, among all the subsystems together."""
LEAST_FAILURES = 5
"""With fewer, no shape is fitted."""
FAR_SHORTER = 0.4
FITS: dict[str, Callable[[Lives], DnFit | WeibullFit]] = {"dn": fit_dn, "weibull": fit_weibull}

Source = Literal["catalog", "rescaled", "learned-rate", "field"]


class Choice(NamedTuple):
    source: Source
    law: Law | None = None
    """None for a constant rate, which the learned rate gives."""


def _best_fit(lives: Lives, stated: Law | None) -> tuple[float, Law | None]:
    """The better fit and its log-likelihood. The family that was not expected must win by 1."""
    best: tuple[float, Law | None] = -math.inf, None
    expected = "dn" if isinstance(stated, DN) else "weibull"
    for family, fit in FITS.items() if lives.failures >= LEAST_FAILURES else ():
        with contextlib.suppress(NoFit):
            fitted = fit(lives)
            if (score := fitted.log_likelihood - (family != expected)) > best[0]:
                best = score, fitted.law()
    return best


def _log_likelihood(lives: Lives, law: Law) -> float:
    return float(lives.log_likelihoods(law, np.ones(1))[0])


def choose_law(lives: Lives, stated: Law | None, weight: float, level: float = LEVEL) -> Choice:
    """By likelihood ratios. `stated` is the catalog's law, unless that is a constant rate."""
    from scipy.special import chdtrc

    count = lives.failures
    constant = count * (math.log(count / lives.hours) - 1) if count else 0.0
    # Each candidate has its log-likelihood, and how many parameters fewer than a free fit it has.
    candidates = [(Choice("learned-rate"), constant, 1)]
    if stated:
        law = Posterior(lives, stated, weight).rescaled()
        rescaled = Choice("rescaled", law), _log_likelihood(lives, law), 1
        # Failures that come far too early are no reason to expect the catalog's wear-out sooner.
        candidates.insert(int(law.mean < FAR_SHORTER * stated.mean), rescaled)
        candidates.insert(0, (Choice("catalog", stated), _log_likelihood(lives, stated), 2))
    free, fitted = _best_fit(lives, stated)
    best = max(free, *(score for _choice, score, _fewer in candidates))
    small_sample = 1 + 1 / max(count, 1)
    for choice, score, fewer in candidates:
        if chdtrc(fewer, 2 * (best - score) / small_sample) >= level:
            return choice
    return Choice("field", fitted)
