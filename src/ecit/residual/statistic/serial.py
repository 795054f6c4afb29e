"""Allowing for the order of the rows by a factor: Bartlett's inflation of the variance of a sum of products.

If two series are independent, the factor is the mean over frequencies of the product of their spectra, each scaled to a
mean of 1. So it is 1 unless both are autocorrelated.
"""

from collections.abc import Iterable
from itertools import chain, product

import numpy as np

from ecit._types import Array
from ecit.numerics.autoregression import Series
from ecit.residual.regression import Fit

_HARMLESS = 1.1
"""A factor up to this raises a Type I error of 0.05 to 0.06 at most, and is taken as 1."""
_ROWS_TO_SEPARATE = 25
"""With fewer effective rows, two unrelated slow series often resemble each other. This was tuned on random walks."""


def _series(side: list[Fit], frequency: int) -> list[Series]:
    parts = (fit.residuals.values[fit.frequencies == frequency] for fit in side)
    return [Series(part) for part in parts if len(part)]


def _slow(side: list[Fit]) -> Array:
    return np.vstack([fit.residuals.values[fit.frequencies <= 3] for fit in side])


def _factor(x: list[Fit], y: list[Fit], pairs: Iterable[tuple[Series, Series]]) -> float:
    """Return the largest factor of these pairs of a series of x and a series of y. It is at least 1.

    In a table that is sorted by a cause, its effect inherits the pattern. That is the dependence itself, so a factor is
    also computed with each side freed of the other's slow features, and the smallest counts if it leaves enough rows.
    """
    rows, largest = x[0].location.shape[1], _HARMLESS
    for one, other in pairs:
        if (factor := one.bartlett(other)) > largest:
            own = min(one.bartlett(other.without(_slow(x))), one.without(_slow(y)).bartlett(other), factor)
            largest = max(largest, own if rows / own >= min(_ROWS_TO_SEPARATE, rows / 4) else factor)
    if largest == _HARMLESS:
        return 1.0
    # The regression on z uses up effective rows too: half of its terms, since not all of them are slow, but never
    # more than three quarters of those rows.
    spent = max(fit.residuals.terms for fit in (*x, *y)) * (1 - 1 / largest) / 2
    return rows / max(rows / largest - spent, rows / largest / 4)


def inflation(x: list[Fit], y: list[Fit]) -> dict[str, float]:
    """Return the factor of each part of the test.

    It comes from the two locations. The part ``other`` also tests the spreads, which may have a longer memory, as
    the returns of shares do.
    """
    (x_location, x_spread), (y_location, y_spread) = ([_series(side, j) for j in (1, 2)] for side in (x, y))
    monotone = _factor(x, y, product(x_location, y_location))
    spreads = chain(product(x_spread, y_location + y_spread), product(x_location, y_spread))
    return {"monotone": monotone, "other": max(monotone, _factor(x, y, spreads))}
