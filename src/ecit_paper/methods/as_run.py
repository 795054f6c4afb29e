"""The ways in which the authors' released code differs from the library. A config selects each with ``as_run``."""

import math

import numpy as np
from scipy import special

from ecit import stable
from ecit._types import Array

SCIPY_QUANTILE_CAP = 254.87
"""At alpha 1.75, the quantiles of scipy.stats.levy_stable never exceed this value."""
_SMALLEST, _LARGEST = 1e-300, 1 - 2.0**-53
"""P-values are clipped to this range where their logarithm would otherwise be infinite."""


def as_returned(p: Array, test: str) -> Array:
    """Round as the authors' three tests from causal-learn did. They computed 1 - cdf, which is 0 below about 1e-16."""
    return 1 - (1 - p) if test in ("kcit", "rcit", "fisherz") else p


def unclipped_stable(p: Array, alpha: float) -> Array:
    """Combine by ``endpoints: as_run``. Any 0 makes the result 0, any 1 makes it 1, and both together make it NaN."""
    k = p.shape[-1]
    has_zero, has_one = (p == 0).any(axis=-1), (p == 1).any(axis=-1)
    cap = SCIPY_QUANTILE_CAP if alpha == 1.75 else 1e300
    quantiles = stable.ppf(p, alpha).clip(-cap, cap)
    pvalue = stable.cdf(quantiles.mean(axis=-1), alpha, gamma=k ** (1 / alpha - 1))
    return np.select([has_zero & has_one, has_zero, has_one], [np.nan, 0.0, 1.0], pvalue)


def _edgington_gamma(p: Array) -> Array:
    return special.gammainc(p.shape[-1], p.sum(axis=-1))


def _pearson_density(p: Array) -> Array:
    half, k = -np.log1p(-p.clip(max=_LARGEST)).sum(axis=-1), p.shape[-1]
    return np.exp(special.xlogy(k - 1, half) - half - special.gammaln(k)) / 2


def _mudholkar_two_sided(p: Array) -> Array:
    total = special.logit(p.clip(_SMALLEST, _LARGEST)).sum(axis=-1)
    return 2 * special.ndtr(-abs(total) / math.sqrt(p.shape[-1] * math.pi**2 / 3))


NULLS = {"edgington": _edgington_gamma, "pearson": _pearson_density, "mudholkar": _mudholkar_two_sided}
"""The tails for ``nulls: as_run``. The correct ones are Irwin-Hall, the lower chi-square tail, and one tail of a t."""


def flow_scores(kept: Array, missed: Array, independent: int) -> tuple[Array, Array]:
    """Return precision and recall by ``scoring: as_run``.

    ``kept`` counts the independent queries that were not rejected, and ``missed`` the dependent ones.
    """
    return kept / np.maximum(independent, 1), kept / np.maximum(kept + missed, 1)
