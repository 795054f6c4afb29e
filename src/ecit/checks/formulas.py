"""Recognising a column that was computed from other columns, and then perhaps rounded.

The recognised formulas are a linear sum, a product of powers, a maximum or minimum, a quadratic, and the square root of
a quadratic. On a few hundred rows, a nonparametric fit would be too inexact to tell a formula from a close relation.
"""

import math

import numpy as np

from ecit._types import Array

_MOST_SOURCES = 10
"""Nonlinear formulas are tried on at most this many columns, which are those most related to the tested one."""
_FINEST, _COARSEST = 1e-5, 0.025
"""A formula may be wrong by one unit of the column's last digit. That unit is clipped to these fractions of its range.
"""
_USED_FRACTION = 0.01
"""A term counts as part of the formula if it is larger than this fraction of the largest term."""
_NONE = np.empty(0, int)


def _unit(rows: Array) -> Array:
    """Centre each row, and scale it to length 1 unless it is constant."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    centred /= abs(centred).max(axis=-1, keepdims=True).clip(min=1e-300)
    return centred / np.sqrt(np.square(centred).sum(axis=-1, keepdims=True)).clip(min=1e-300)


def _slopes(terms: Array, targets: Array) -> Array:
    """Return the least-squares coefficients of terms of shape (terms, rows), which may be collinear."""
    gram = terms @ terms.T
    gram.flat[:: len(gram) + 1] += 1e-13 * gram.diagonal() + 1e-300
    return np.linalg.solve(gram, terms @ targets)


def _is_close(residuals: Array, tolerance: float, terms: int) -> bool:
    """Decide whether 90% of the residuals are within the tolerance, and 98% within four times the tolerance.

    Fitting many terms shrinks even the residuals of pure noise, so the tolerance is reduced by the same factor.
    """
    sizes, limit = abs(residuals), tolerance * (1 - terms / len(residuals))
    return bool(np.mean(sizes < limit) >= 0.9 and np.mean(sizes < 4 * limit) >= 0.98)


def _used(parts: Array) -> Array:
    return np.flatnonzero(abs(parts) > _USED_FRACTION * abs(parts).max())


def _linear(column: Array, units: Array, tolerance: float) -> Array:
    centred = column - column.mean()
    slopes = _slopes(units, centred)
    # Every row must agree, since a column may be mostly 0 and vary in a few rows alone.
    is_exact = abs(centred - slopes @ units).max() < 2 * tolerance * (1 - len(units) / len(column))
    return _used(slopes) if is_exact else _NONE


def _extreme(column: Array, others: Array, tolerance: float) -> Array:
    """Return the positions of the columns of which this one is the maximum or the minimum."""
    for gaps in (column - others, others - column):
        bounded = np.flatnonzero(gaps.min(axis=1) > -tolerance)
        if len(bounded) > 1 and abs(gaps[bounded].min(axis=0)).max() < tolerance:
            return np.unique(bounded[gaps[bounded].argmin(axis=0)])
    return _NONE


def _quadratic(column: Array, units: Array, tolerance: float) -> Array:
    """Return the positions of the columns in which this one, or its square, is quadratic."""
    factors = np.vstack([np.full(len(column), len(column) ** -0.5), units])
    first, second = np.nonzero(np.tri(len(factors), dtype=bool))
    terms, size, centred = factors[first] * factors[second], abs(column).max(), column - column.mean()
    slopes = _slopes(terms, np.column_stack([centred / size, (column / size) ** 2])).T
    plain, squared = slopes @ terms
    for coefficients, left in zip(
        slopes, (centred - size * plain, column - size * np.sqrt(abs(squared))), strict=True
    ):
        if _is_close(left, tolerance, len(terms)):
            used = _used(coefficients * terms.std(axis=1))
            return np.setdiff1d(np.r_[first[used], second[used]], [0]) - 1
    return _NONE


def _logs(values: Array) -> Array:
    """Return the logarithms of the absolute values. A zero counts as a quarter of the smallest nonzero value."""
    sizes = abs(values)
    return np.log(
        np.maximum(sizes, np.where(sizes > 0, sizes, sizes.max() + 1).min(axis=-1, keepdims=True) / 4)
    )


def _powers(column: Array, others: Array, tolerance: float) -> Array:
    """Return the positions of the columns whose powers multiply to give this one."""
    logs, terms = _logs(column), np.vstack([np.ones(len(column)), _logs(others)])
    terms[1:] -= terms[1:].mean(axis=1, keepdims=True)
    weights = np.exp((logs - logs.mean()).clip(max=0))  # Rounding spoils the logs of small values.
    powers = _slopes(terms * weights, logs * weights)
    fitted = np.exp((powers @ terms).clip(max=logs.max() + 1))
    if not _is_close(abs(column) - fitted, tolerance, len(terms)):
        return _NONE
    with_odd_power = others[powers[1:].round() % 2 == 1]
    signs = (np.sign(column) * np.sign(with_odd_power).prod(axis=0))[abs(column) > tolerance]
    if column.min() < 0 and abs(signs.sum()) < 0.98 * len(signs):
        return _NONE
    return _used(powers[1:] * terms[1:].std(axis=1))


def _most_related(column: Array, others: Array, count: int) -> Array:
    """Return the positions of the columns whose ranks, or absolute centred ranks, correlate most with this one's."""
    ranks = _unit(np.vstack([column, others]).argsort(axis=1).argsort(axis=1))
    folded = _unit(abs(ranks))
    scores = abs(np.array([ranks[1:] @ ranks[0], folded[1:] @ ranks[0], folded[1:] @ folded[0]])).max(axis=0)
    return np.sort(scores.argsort()[-count:])


def sources(column: Array, others: Array) -> Array:
    """Return the positions of the columns in ``others`` from which this one was computed. Usually there are none."""
    ordered, rows = np.sort(column), len(column)
    gaps, spread = np.diff(ordered), ordered[-1 - rows // 10] - ordered[rows // 10]
    if not gaps.any():
        return _NONE
    step = gaps[gaps > 0].min()
    tolerance = np.clip(step, _FINEST * spread, _COARSEST * spread) if spread else _FINEST * step
    units = _unit(others)
    used = _linear(column, units, tolerance) if rows > 2 * len(others) + 10 else _NONE
    # A quadratic needs three rows for each of its terms.
    count = min(_MOST_SOURCES, int(math.sqrt(2 * rows / 3)) - 2)
    if used.size or not spread or min(len(others), count) < 2:
        return used
    places = _most_related(column, others, count) if len(others) > count else np.arange(len(others))
    for form, values in ((_powers, others), (_extreme, others), (_quadratic, units)):
        if (used := form(column, values[places], tolerance)).size:
            break
    return places[used]
