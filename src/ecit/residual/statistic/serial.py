"""Allowing for the order of the rows by one factor: Bartlett's inflation of the variance of a sum of products.

If two series are independent, the factor is the mean over frequencies of the product of their spectra, each scaled to a
mean of 1. So it is 1 unless both are autocorrelated.
"""

import itertools

import numpy as np

from ecit._types import Array
from ecit.numerics.autoregression import Series
from ecit.residual.regression import Fit

_HARMLESS = 1.1
"""A factor up to this raises a Type I error of 0.05 to 0.06 at most, and is taken as 1."""
_ROWS_TO_SEPARATE = 25
"""With fewer effective rows, two unrelated slow series often resemble each other. This was tuned on random walks."""


def _series(side: list[Fit]) -> list[Series]:
    """Return the residuals of each column's location, and those of its spread."""
    parts = (fit.residuals.values[fit.frequencies == frequency] for fit in side for frequency in (1, 2))
    return [Series(part) for part in parts if len(part)]


def _slow(side: list[Fit]) -> Array:
    return np.vstack([fit.residuals.values[fit.frequencies <= 3] for fit in side])


def inflation(x: list[Fit], y: list[Fit]) -> float:
    """Return the largest factor of any series of x with any series of y. It is at least 1.

    In a table that is sorted by a cause, its effect inherits the pattern. That is the dependence itself, so a factor is
    also computed with each side freed of the other's slow features, and the smallest counts if it leaves enough rows.
    """
    rows, largest = x[0].location.shape[1], 1.0
    for one, other in itertools.product(_series(x), _series(y)):
        if (factor := one.bartlett(other)) > max(largest, _HARMLESS):
            own = min(one.bartlett(other.without(_slow(x))), one.without(_slow(y)).bartlett(other), factor)
            largest = max(largest, own if rows / own >= min(_ROWS_TO_SEPARATE, rows / 4) else factor)
    if largest <= _HARMLESS:
        return 1.0
    # The regression on z uses up effective rows too: up to half of its terms, since not all of them are slow.
    spent = max(fit.residuals.terms for fit in (*x, *y)) * (1 - 1 / largest) / 2
    return rows / max(rows / largest - spent, 1)
