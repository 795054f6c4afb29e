"""From the two sides' residuals to p-values: is the mean of their products zero?

``monotone`` tests the products of the features of location, and keeps nearly the power of a partial correlation.
``other`` tests the products of the remaining features, and those of location weighted by functions of z.
"""

import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks.limits import check_memory
from ecit.kernels.nulls import lpb_tail
from ecit.residual.conditioning import Fit
from ecit.residual.modulators import Modulators
from ecit.residual.span import freedom

MONOTONE_SHARE = 0.6
_SHARES = {"monotone": MONOTONE_SHARE, "other": 1 - MONOTONE_SHARE}
_SHARES_OF_OTHER = {"shape": 0.75, "sign": 0.25}
"""How the level is divided. With these, a linear effect that Fisher's z finds 9 times in 10 is found over 8 times."""
_SHARES_WITH_COUNTS = {"products": 0.5, "counts": 0.5}
_MODULATED_FEATURES = 4
"""Of each side's features of location, how many are weighted by functions of z."""
SLOW_FREQUENCY, _MOST_SLOW_PAIRS = 3, 40
_FEW_PRODUCTS = 9
_CHUNK = 1024
_LEAST_VARIANCE = 1e-12
"""A feature, or a share of the null law, with less than this is rounding error."""
RANK_TOLERANCE = 1e-10
"""The share of a covariance under which a direction counts as empty."""
_FEW_JOINT_ROWS = 5
"""With no more rows expected to have both residuals large, a sample may well have none."""
_NORMAL_KURTOSIS = 9
"""Of a product of two independent normal residuals."""
_TINY = float(np.finfo(float).tiny)


class Side(NamedTuple):
    values: Array
    """(features, rows): the residuals, each divided by the root of its frequency."""
    frequencies: Array
    freedom: Array


def side(fits: list[Fit]) -> Side:
    """Features that z explains exactly are dropped."""
    values = np.vstack([fit.residuals.values for fit in fits])
    frequencies = np.concatenate([fit.frequencies for fit in fits])
    kept = np.einsum("ki,ki->k", values, values) > _LEAST_VARIANCE * values.shape[1]
    values = values if kept.all() else values[kept]
    values /= np.sqrt(frequencies[kept])[:, None]
    return Side(values, frequencies[kept], freedom(np.mean([fit.residuals.leverage for fit in fits], axis=0)))


def kurtosis(tested: Side) -> float:
    """Of its first feature. For a rare event, this is one over its chance."""
    squares = tested.values[0] ** 2
    return len(squares) * (squares @ squares) / squares.sum() ** 2


def unseen_share(joint_kurtosis: Array | float, rows: int) -> Array:
    """How much of the covariance that independence would give to add to the products' sample covariance.

    When values are rare, the variance lies in the few rows where both residuals are large, and a sample may have
    none. So add all of it if five such rows are expected, and next to nothing if many are.
    """
    rarity = np.minimum(1.0, _FEW_JOINT_ROWS * joint_kurtosis / rows)
    return rarity**2 * np.maximum(1 - _NORMAL_KURTOSIS / joint_kurtosis, 0.0)


def _kronecker(left: Array, right: Array) -> Array:
    """Of square matrices. NumPy's general one spends a tenth of a small test's time on their shapes."""
    size = len(left) * len(right)
    return (left[:, None, :, None] * right[:, None]).reshape(size, size)


def _tail(sums: Array, covariance: Array, self_products: float = 0.0, spare: float = 0.0) -> float:
    """The squared norm of the sums, against its weighted chi-square law.

    Each row's product with itself is in the estimated covariance, but does not vary in the statistic.
    ``self_products``, the sum of their squares, takes it out of the law's variance. ``spare`` is a part of
    the covariance's trace that is there to widen the law, not to move it.
    """
    weights = np.linalg.eigvalsh(covariance)
    mean, variance = weights.sum(), weights @ weights
    stretch = math.sqrt(variance / max(variance - self_products, variance / 2))
    return lpb_tail(mean + (sums @ sums + spare - mean) * stretch, weights[weights > _LEAST_VARIANCE * mean])


def _joined(pvalues: dict[str, float], shares: dict[str, float]) -> float:
    """Šidák's rule with unequal shares of the level. The parts are uncorrelated in large samples."""
    total = sum(shares[name] for name in pvalues)
    return min(
        -math.expm1(math.log1p(-p) * total / shares[name]) if p < 1 else 1.0 for name, p in pvalues.items()
    )


def named_parts(monotone: float, sign: float, shape: float) -> dict[str, float]:
    """``monotone`` and ``other``, from p-values that are NaN where the data do not allow them."""
    found = {} if math.isnan(monotone) else {"monotone": monotone}
    if other := {name: p for name, p in (("sign", sign), ("shape", shape)) if not math.isnan(p)}:
        found["other"] = _joined(other, _SHARES_OF_OTHER)
    return found


def with_counts(parts: dict[str, float], counts: float) -> dict[str, float]:
    """The parts, with the G-test's p-value, unless it is NaN, given a share of ``other``."""
    if math.isnan(counts):
        return parts
    joined = {"counts": counts} | ({"products": parts["other"]} if "other" in parts else {})
    return parts | {"other": _joined(joined, _SHARES_WITH_COUNTS)}


def statistic(parts: dict[str, float]) -> float:
    return abs(math.log(max(min(parts.values()), _TINY)))


def pvalue(parts: dict[str, float]) -> float:
    return max(_joined(parts, _SHARES), _TINY)


class _Moments(NamedTuple):
    """Of the products of all pairs of features, and then of the slow pairs times each of z's slowest functions."""

    sums: Array
    covariance: Array
    self_products: float
    is_monotone: Array


def _moments(x: Side, y: Side, inflation: Array, unseen: Array, weights: Array) -> _Moments:
    highest = np.maximum.outer(x.frequencies, y.frequencies).ravel()
    plain, slow = len(highest), np.flatnonzero(highest <= SLOW_FREQUENCY)
    if len(slow) > _MOST_SLOW_PAIRS:
        weights = weights[:0]
    size = plain + len(weights) * len(slow)
    is_monotone, covariance = np.zeros(size, bool), np.zeros((size, size))
    is_monotone[:plain], covariance[:plain, :plain] = highest == 1, unseen
    covariance[plain:, plain:] = _kronecker(weights @ weights.T / len(inflation), unseen[slow][:, slow])
    sums, self_products = np.zeros(size), 0.0
    for start in range(0, len(inflation), _CHUNK):
        rows = slice(start, start + _CHUNK)
        count = len(inflation[rows])
        products = np.empty((size, count))
        np.multiply(
            x.values[:, None, rows], y.values[:, rows], out=products[:plain].reshape(len(x.values), -1, count)
        )
        np.multiply(
            weights[:, None, rows],
            products[slow],
            out=products[plain:].reshape(len(weights), len(slow), count),
        )
        sums += products.sum(axis=1)
        products *= inflation[rows]
        covariance += products @ products.T
        self_products += np.square(~is_monotone @ np.square(products, out=products)).sum()
    return _Moments(sums, covariance, self_products, is_monotone)


def _sign_pvalue(x: Side, y: Side, inflation: Array, unseen: Array, modulators: Modulators) -> float:
    if modulators.is_empty:
        return math.nan
    x_places, y_places = (np.flatnonzero(tested.frequencies == 1)[:_MODULATED_FEATURES] for tested in (x, y))
    products = (x.values[x_places, None] * y.values[y_places]).reshape(-1, len(inflation))
    floors = unseen.diagonal()[(x_places[:, None] * len(y.values) + y_places).ravel()] / len(inflation)
    variances = np.square(products * inflation) + floors[:, None]
    found = modulators.families(products, variances)
    return min(found.size * float(found.min()), 1.0)


def parts(x: Side, y: Side, modulators: Modulators) -> dict[str, float]:
    """The p-values of ``monotone`` and ``other``, where the data allow each."""
    size = len(x.values) * len(y.values)
    check_memory(
        40 * size**2 + 2**16 * size,
        f"ci_test on {size:,} products of these many columns",
        suggest_ci_test=False,
    )
    # A residual is smaller than the noise that it stands for, the more so the higher its row's leverage.
    inflation = (x.freedom * y.freedom) ** -0.25
    share = unseen_share(kurtosis(x) * kurtosis(y), rows=len(inflation))
    unseen = share * _kronecker(x.values @ x.values.T, y.values @ y.values.T) / len(inflation)
    sums, covariance, self_products, first = _moments(x, y, inflation, unseen, modulators.slowest)
    inner, cross, rest = (covariance[a][:, b] for a, b in ((first, first), (~first, first), (~first, ~first)))
    monotone = sign = shape = math.nan
    if first.any():
        # Among many products, as of two sets of labels, the rows that a sample lacks cannot be lacking from all.
        spare = unseen.diagonal()[first[:size]].sum() * max(1 - math.sqrt(_FEW_PRODUCTS / len(inner)), 0)
        monotone = _tail(sums[first], inner, spare=spare)
        if len(rest):
            inverse = 1 / inner if len(inner) == 1 else np.linalg.pinv(inner, RANK_TOLERANCE, hermitian=True)
            slopes = cross @ inverse
            rest -= slopes @ cross.T
            sums[~first] -= slopes @ sums[first]
        sign = _sign_pvalue(x, y, inflation, unseen, modulators)
    if rest.trace() > RANK_TOLERANCE * covariance.trace():
        shape = _tail(sums[~first], rest, self_products)
    return named_parts(monotone, sign, shape)
