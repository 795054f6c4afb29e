"""The statistic: is the mean of the products of the two sides' residuals zero? docs/methods.md has the equations.

The part ``monotone`` tests the products of the features of location, and keeps nearly the power of a partial
correlation. The part ``other`` tests the remaining products (``shape``), and products weighted by functions of z
(``sign``).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc

from ecit._types import Array
from ecit.checks.limits import check_memory
from ecit.numerics.kernels.nulls import lpb_tail
from ecit.residual.ranks import ROUNDING
from ecit.residual.regression import Fit
from ecit.residual.regression.features import kurtosis
from ecit.residual.regression.span import freedom
from ecit.residual.statistic.units import Units
from ecit.residual.statistic.weights import Weights

SHARES = {"monotone": 0.6, "other": 0.4, "shape": 0.75, "sign": 0.25, "products": 0.5, "counts": 0.5}
"""Three pairs of tests divide the level like this. Where Fisher's z has a power of 0.9, this test has about 0.8."""
_NORMAL_JOINT_KURTOSIS = 9
"""The product of two independent normal residuals has this kurtosis."""
_FEW_JOINT_ROWS = 5
"""If no more rows are expected to have both residuals large, a sample may well have none."""
_JOINT_ROWS_TO_WEIGHT = 30
"""With fewer such rows, the covariance of products that are weighted by z is far too small in some directions. This
was tuned on pairs of rare events."""
TINY = float(np.finfo(float).tiny)


class Side(NamedTuple):
    """The residuals of all the features of x, or of y."""

    values: Array
    """Each is divided by the root of its frequency, so that slow features count most."""
    frequencies: Array
    freedom: Array

    @classmethod
    def of(cls, fits: list[Fit]) -> "Side":
        values = np.vstack([fit.residuals.values for fit in fits])
        frequencies = np.concatenate([fit.frequencies for fit in fits])
        values /= np.sqrt(frequencies)[:, None]
        return cls(values, frequencies, freedom(np.mean([fit.residuals.leverage for fit in fits], axis=0)))


def joined(pvalues: dict[str, float]) -> float:
    """Combine p-values by Šidák's rule with unequal shares of the level. The parts are asymptotically uncorrelated."""
    total = sum(SHARES[name] for name in pvalues)
    return min(
        -math.expm1(math.log1p(-p) * total / SHARES[name]) if p < 1 else 1.0 for name, p in pvalues.items()
    )


def _kronecker(left: Array, right: Array) -> Array:
    """Return the Kronecker product of square matrices. `np.kron` would take a tenth of a small test's time."""
    size = len(left) * len(right)
    return (left[:, None, :, None] * right[:, None]).reshape(size, size)


def _covariance_floor(x: Side, y: Side, inflation: Array, joint_kurtosis: float) -> Array:
    """Return what must be added to the products' sample covariance when values are rare.

    The variance then lies in the few rows where both residuals are large, and a sample may have none of them. So a
    sample variance that is below the one under independence is raised to it: fully if five such rows are expected, and
    hardly at all if many are. Normal residuals need nothing.
    """
    rows = len(inflation)
    weight = min(1.0, _FEW_JOINT_ROWS * joint_kurtosis / rows) ** 2
    weight *= max(1 - _NORMAL_JOINT_KURTOSIS / joint_kurtosis, 0.0)
    independent = _kronecker(x.values @ x.values.T, y.values @ y.values.T) / rows
    seen = (np.square(x.values * inflation) @ np.square(y.values).T).ravel() if weight > 1e-6 else 0.0
    shortfall = np.sqrt(np.maximum(1 - seen / independent.diagonal(), 0))
    return weight * independent * np.outer(shortfall, shortfall)


def _tail(sums: Array, covariance: Array, self_products: float = 0.0, spare: float = 0.0) -> float:
    """Refer the squared norm of the sums to its weighted chi-square distribution.

    Each unit's product with itself is in the estimated covariance, but does not vary in the statistic.
    ``self_products``, the sum of their squares, is subtracted from the null variance. ``spare`` is a part of the
    covariance's trace that should raise the null variance, but not the null mean.
    """
    weights = np.linalg.eigvalsh(covariance)
    mean, variance = weights.sum(), weights @ weights
    if not mean > ROUNDING:
        return 1.0
    stretch = math.sqrt(variance / max(variance - self_products, variance / 2))
    return lpb_tail(mean + (sums @ sums + spare - mean) * stretch, weights[weights > ROUNDING * mean])


class _Moments(NamedTuple):
    """The moments of the products of all pairs of features, and then of slow pairs times slow functions of z."""

    sums: Array
    covariance: Array
    self_products: Array
    """The sum of each unit's squared product with itself: for the monotone products, and for the others."""
    is_monotone: Array


def _moments(x: Side, y: Side, inflation: Array, floor: Array, weights: Array, units: Units) -> _Moments:
    highest = np.maximum.outer(x.frequencies, y.frequencies).ravel()
    plain, slow = len(highest), np.flatnonzero(highest <= 3)
    if len(slow) > 40:  # Two columns with many labels have too many slow pairs to weight.
        weights = weights[:0]
    size = plain + len(weights) * len(slow)
    is_monotone, covariance = np.zeros(size, bool), np.zeros((size, size))
    is_monotone[:plain], covariance[:plain, :plain] = highest == 1, floor
    covariance[plain:, plain:] = _kronecker(weights @ weights.T / units.rows, floor[slow][:, slow])
    sums, self_products = np.zeros(size), np.zeros(2)
    parts = np.array([is_monotone, ~is_monotone], float)
    for rows, starts in units.chunks():
        count = len(inflation[rows])
        products = np.empty((size, count))
        by_pair, by_weight = products[:plain], products[plain:]
        np.multiply(x.values[:, None, rows], y.values[:, rows], out=by_pair.reshape(len(x.values), -1, count))
        np.multiply(
            weights[:, None, rows], by_pair[slow], out=by_weight.reshape(len(weights), len(slow), count)
        )
        sums += products.sum(axis=1)
        products *= inflation[rows]
        if starts is not None:
            products = np.add.reduceat(products, starts, axis=1)
        covariance += products @ products.T
        self_products += np.square(parts @ np.square(products, out=products)).sum(axis=1)
    return _Moments(sums, covariance, self_products, is_monotone)


def _sign(x: Side, y: Side, inflation: Array, floor: Array, weights: Weights, units: Units) -> float:
    """Weight the products of location by many functions of z, and those of location with spread by the simplest."""
    floors = floor.diagonal().reshape(len(x.values), -1) / units.rows

    def products(*frequencies: tuple[int, int]) -> tuple[Array, Array]:
        pairs = [
            (i, j)
            for of_x, of_y in frequencies
            for i in np.flatnonzero(x.frequencies == of_x)[:4]
            for j in np.flatnonzero(y.frequencies == of_y)[:4]
        ]
        left, right = np.array(pairs, int).reshape(-1, 2).T
        return x.values[left] * y.values[right], floors[left, right]

    found = weights.pvalues(*products((1, 1)), inflation, units)
    found += weights.pvalues(*products((1, 2), (2, 1)), inflation, units, only_columns=True)
    return min([len(found) * pvalue for pvalue in found] + [1.0])


def parts(x: Side, y: Side, weights: Weights, units: Units, factor: float = 1.0) -> dict[str, float]:
    """Return the p-values of ``monotone`` and ``other``, where the data allow each. ``factor`` scales variances."""
    size = len(x.values) * len(y.values)
    largest_unit = 1024 if units.codes is None else max(np.bincount(units.codes).max(), 1024)
    what = f"ci_test on {size:,} products of these columns"
    check_memory(40 * size**2 + 64 * size * largest_unit, what, is_linear=True)
    # A residual is smaller than the noise that it stands for, the more so the higher its row's leverage.
    inflation = (x.freedom * y.freedom) ** -0.25
    # For rare events, about one row in this many has both of them.
    joint_kurtosis = kurtosis(x.values[0]) * kurtosis(y.values[0])
    floor = factor * _covariance_floor(x, y, inflation, joint_kurtosis)
    inflation *= math.sqrt(factor)
    is_sparse = _JOINT_ROWS_TO_WEIGHT * (joint_kurtosis - _NORMAL_JOINT_KURTOSIS) > units.rows
    slowest = weights.slowest[:0] if is_sparse else weights.slowest
    sums, covariance, self_products, first = _moments(x, y, inflation, floor, slowest, units)
    inner, cross, rest = (covariance[a][:, b] for a, b in ((first, first), (~first, first), (~first, ~first)))
    found, other = {}, {}
    if len(inner) == 1 and units.codes is not None:  # This is the t-test on the units' sums.
        ratio = sums[first][0] ** 2 / (units.count * inner[0, 0] + ROUNDING)
        found["monotone"] = float(betaincc(0.5, (units.count - 1) / 2, min(ratio, 1.0)))
    elif len(inner):
        # With many products, as for two sets of labels, some have too few rare rows and others have too many.
        # So the floor should not raise the mean of their total.
        spare = floor.diagonal()[first[:size]].sum() * max(1 - 3 / math.sqrt(len(inner)), 0)
        found["monotone"] = _tail(sums[first], inner, self_products[0], spare)
    if len(inner) and len(rest):  # The other products are made uncorrelated with the monotone ones.
        slopes = cross @ (
            1 / (inner + ROUNDING) if len(inner) == 1 else np.linalg.pinv(inner, 1e-10, hermitian=True)
        )
        rest -= slopes @ cross.T
        sums[~first] -= slopes @ sums[first]
    if not weights.is_empty:
        other["sign"] = _sign(x, y, inflation, floor, weights, units)
    if rest.trace() > 1e-10 * covariance.trace():
        other["shape"] = _tail(sums[~first], rest, self_products[1])
    return found | ({"other": joined(other)} if other else {})
