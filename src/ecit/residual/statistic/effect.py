"""The strength of a dependence: the correlation of the two sides' residuals, with its confidence interval."""

import math

import numpy as np
from scipy.special import chdtri, stdtrit

from ecit._types import Array, Effect
from ecit.residual import ranks
from ecit.residual.statistic.units import Units

_LEVEL = 0.05
"""The interval has 95% coverage, and a part of the test counts as evidence below this p-value."""


def _variates(x: Array, y: Array) -> tuple[Array, Array, int]:
    """Return the first pair of canonical variates, and the number of correlations from which they were chosen."""
    x, y = ranks.uncorrelated(x.copy()), ranks.uncorrelated(y.copy())
    if len(x) == len(y) == 1:
        return x[0], y[0], 1
    left, _, right = np.linalg.svd(x @ y.T)
    return left[:, 0] @ x, right[0] @ y, len(x) * len(y)


def estimate(
    x: Array, y: Array, units: Units, *, free: float, is_signed: bool, parts: dict[str, float], pvalue: float
) -> Effect:
    """Estimate the correlation of x and y, which hold residuals with the shape (count, rows).

    ``free`` is the residual degrees of freedom of the regressions.
    The standard error comes from the correlation's influence function, so it does not assume normality. The interval is
    symmetric in Fisher's z. For a canonical correlation it has Scheffé's wider multiplier.
    """
    first, second, choices = _variates(x, y)
    correlation = float(np.clip(first @ second / units.rows, -1, 1))
    influence = first * second - correlation * (first**2 + second**2) / 2
    error = math.sqrt(np.square(units.sums(influence[None])).sum() / (units.rows * free))
    multiplier = stdtrit(units.count - 1, 1 - _LEVEL / 2) * math.sqrt(
        chdtri(choices, _LEVEL) / chdtri(1, _LEVEL)
    )
    bounded = min(abs(correlation), 1 - ranks.ROUNDING)
    reach = multiplier * error / (1 - bounded**2)
    low, high = (math.tanh(math.atanh(bounded) + side * reach) for side in (-1, 1))
    if not is_signed:
        correlation, low = abs(correlation), max(low, 0.0)
    elif correlation < 0:
        low, high = -high, -low
    holds_evidence = pvalue >= _LEVEL or parts.get("monotone", 1.0) < _LEVEL
    return Effect(correlation, low, high, is_signed, holds_evidence)
