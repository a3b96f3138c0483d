"""How many spares cover a mission, allowing for what is not known of the rate."""

from bisect import bisect_left

from fieldkit.reliability.rates import Gamma


def spares(rate: Gamma, unit_hours: float, confidence: float) -> int:
    """The fewest that meet the demand with this chance, by the negative binomial law."""
    from scipy.special import betainc

    if not rate.mean * unit_hours:
        return 0
    known = rate.hours / (rate.hours + unit_hours)

    def enough(count: int) -> bool:
        return bool(betainc(rate.shape, count + 1, known) >= confidence)

    return bisect_left(range(2**53), True, key=enough)
