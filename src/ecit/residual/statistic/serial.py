"""Finding serial dependence in residuals, and the length of the blocks that allow for it.

A test is misled only if both x and y are autocorrelated. A table of independent rows that is sorted by one of its
columns is autocorrelated too, but only through a slow trend or a few steps. Those are told apart by comparing adjacent
rows with rows that are a little further apart.
"""

import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual.ranks import ROUNDING

_CRITICAL_SCORE = 3.6
"""An autocorrelation is significant if it differs from 0 by this many standard errors."""
_HARMLESS_PRODUCT = 0.02
"""If the two autocorrelations have a smaller product, they inflate the statistic's variance by less than 4%."""
_MOST_TURNS = 24
"""A column counts as sorted if it changes direction at most this often. That admits a sort within a dozen classes."""


def is_sorted(column: Array) -> bool:
    steps = np.diff(column)
    is_rising = steps[steps != 0] > 0
    return int(np.count_nonzero(is_rising[1:] != is_rising[:-1])) <= min(_MOST_TURNS, 2 * (len(column) // 20))


def is_predictable(column: Array) -> bool:
    """Return whether the column is sorted, or counts in equal steps as the year does within each unit of a panel."""
    steps, counts = np.unique((np.diff(column) / np.ptp(column)).round(9), return_counts=True)
    return is_sorted(column) or bool(2 * counts[steps != 0].max() >= len(column))


class Series(NamedTuple):
    """One tested column, in the order of the rows."""

    values: Array
    residuals: Array
    """The residuals of its first features, with the shape (features, rows)."""
    leverage: float
    """The mean leverage. If z sorts the rows, the fit gives adjacent residuals about this negative correlation."""


def _autocorrelations(residuals: Array) -> Array:
    """Return the autocorrelations at lag 1. The first and last rows count half, so a linear trend gets nearly 1."""
    sums = np.einsum("ki,ki->k", residuals[:, 1:], residuals[:, :-1])
    ends = np.square(residuals[:, [0, -1]]).sum(axis=1)
    return sums / (np.einsum("ki,ki->k", residuals, residuals) - ends / 2 + ROUNDING)


def _beyond_fit(autocorrelations: Array, series: Series) -> Array:
    """Discount the negative autocorrelation that the fit itself may have caused."""
    return autocorrelations - autocorrelations.clip(-1.5 * series.leverage, 0)


def _clear_autocorrelations(series: Series) -> Array:
    """Return the autocorrelations at lag 1, with 0 for those that chance or a few adjacent outliers could explain."""
    products = series.residuals[:, 1:] * series.residuals[:, :-1]
    is_clear = abs(products.sum(axis=1)) > _CRITICAL_SCORE / 2 * np.linalg.norm(products, axis=1)
    return _beyond_fit(_autocorrelations(series.residuals), series) * is_clear


def _own_autocorrelations(series: Series, other: Series) -> Array:
    """Return the autocorrelations that remain without each feature of the other column, with a row for each.

    An outcome with independent errors inherits the pattern of its cause, such as a treatment that alternates. That
    is evidence of their dependence, and does not make the rows dependent.
    """
    remainders = (
        series.residuals - np.outer(series.residuals @ feature / (feature @ feature), feature)
        for feature in other.residuals
    )
    return np.array([_clear_autocorrelations(series._replace(residuals=left)) for left in remainders])


def _local_autocorrelations(residuals: Array, runs: Array) -> Array:
    """Return one minus the ratio of the variogram at lag 1 to that at about lag √n / 2, both within runs."""

    def variogram(lag: int) -> Array:
        is_within = runs[lag:] == runs[:-lag]
        return np.square(residuals[:, lag:] - residuals[:, :-lag]) @ is_within / max(is_within.sum(), 1)

    first = max(round(math.sqrt(len(runs)) / 2), 2)
    far = np.mean([variogram(lag) for lag in range(first, first + 4)], axis=0)
    return (far - variogram(1)) / np.where(far > ROUNDING, far, np.inf)


def _runs(columns: list[Array]) -> tuple[Array, list[bool]]:
    """Number the runs of the sorted columns that have few values, and say which columns those are."""
    changes = [np.r_[False, column[1:] != column[:-1]] for column in columns]
    is_class = [
        is_sorted(column) and change.sum() < max(math.sqrt(len(column)), _MOST_TURNS * (len(column) > 200))
        for column, change in zip(columns, changes, strict=True)
    ]
    breaks = np.zeros(len(columns[0]), bool)
    for change, flag in zip(changes, is_class, strict=True):
        breaks |= change & flag
    return breaks.cumsum(), is_class


def are_dependent(x: Series, y: Series) -> bool:
    rows = len(x.values)
    chance = _CRITICAL_SCORE / math.sqrt(rows)
    of_x, of_y = _clear_autocorrelations(x), _clear_autocorrelations(y)
    is_harmful = np.outer(of_x, of_y) > _HARMLESS_PRODUCT
    if not is_harmful.any():
        return False
    is_harmful &= of_x[:, None] * _own_autocorrelations(y, x) > _HARMLESS_PRODUCT
    is_harmful &= of_y * _own_autocorrelations(x, y).T > _HARMLESS_PRODUCT
    runs, is_class = _runs([x.values, y.values])
    x_shows, y_shows = (
        (abs(_beyond_fit(_local_autocorrelations(series.residuals, runs), series)) > chance) & (not flag)
        for series, flag in zip((x, y), is_class, strict=True)
    )
    # A sorted column is smooth whatever the rows are, so it is evidence only beside another smooth column.
    x_alone, y_alone = x_shows & (not is_sorted(x.values)), y_shows & (not is_sorted(y.values))
    return bool((is_harmful & (np.outer(x_shows, y_shows) | x_alone[:, None] | y_alone)).any())


def block_length(x: Array, y: Array) -> int:
    """Return the number of rows in a block. It is √n, or more if the products of these residuals have a long memory."""
    rows = x.shape[1]
    product = np.outer(_autocorrelations(x), _autocorrelations(y)).max().clip(0, 1 - 1 / rows)
    # For two autoregressions, this is five times the sum of the products' autocorrelations.
    memory = 10 * product / (1 - product)
    return math.floor(max(min(math.sqrt(rows), rows / 10), memory))
