"""How each kind of number is written."""

from functools import partial

from fieldkit import quantities

figure = partial(quantities.figure, trim=True)


def per_million(rate: float) -> str:
    return figure(rate * 1e6)


def percent(share: float) -> str:
    return f"{share:.1%}"


def chance(probability: float) -> str:
    return f"{probability:.6f}"
