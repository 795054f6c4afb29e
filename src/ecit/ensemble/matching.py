"""Putting the rows into small groups with similar z, so that x can be permuted within each group."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import Column, ranks
from ecit.residual.matching import close_order
from ecit.residual.regression import Conditioning

GROUP = 4
"""The number of rows in a group. With pairs, a subset has only one permuted copy, which loses a third of the power."""
_TOLERATED_MISMATCH, _TOLERATED_COST = 0.1, 0.2
"""The bias that all groups together may cause, and that one group may cause. The second limit is a hundredth of a
subset's standard error, because a single subset can decide the combined p-value.
"""
_MOST_UNPERMUTED = 0.25
"""To stay within those limits, up to this fraction of the groups is left unpermuted, starting with the worst matched.
"""


class Matching(NamedTuple):
    rows: Array
    """Every row number once, with the rows of each group next to each other."""
    sizes: Array
    """The sizes of the groups, in that order. Each divides `GROUP`, and a group of one row is never permuted."""
    matched_on: str
    mismatch: float
    """The estimated bias from differences within the groups, in standard errors of a correlation."""


def _group_sizes(count: int) -> list[int]:
    """Divide this many rows into full groups, and then into a pair and a single row if those are left."""
    return [GROUP] * (count // GROUP) + [2] * (count % GROUP // 2) + [1] * (count % 2)


def _costs(fitted: list[Array], groups: Array) -> Array:
    """For each group, bound the covariance of x's and y's fitted values within it, times the group's size."""
    x_squares, y_squares = (side[:, groups].var(axis=2, ddof=1).sum(axis=0) for side in fitted)
    return GROUP * np.sqrt(x_squares * y_squares)


def _without_worst(order: Array, fitted: list[Array], matched_on: str) -> Matching:
    """Group consecutive rows of this order. The few wide groups, where z is sparse, are split into single rows."""
    count = len(order) // GROUP
    groups = order[: count * GROUP].reshape(count, GROUP)
    costs = _costs(fitted, groups)
    best_first = costs.argsort(kind="stable")
    mismatches = costs[best_first].cumsum() / math.sqrt(len(order))
    is_tolerated = (mismatches <= _TOLERATED_MISMATCH) & (costs[best_first] <= _TOLERATED_COST)
    moved = max(int(is_tolerated.sum()), math.ceil((1 - _MOST_UNPERMUTED) * count))
    is_moved = np.zeros(count, bool)
    is_moved[best_first[:moved]] = True
    rows = np.concatenate([groups[is_moved].ravel(), groups[~is_moved].ravel(), order[count * GROUP :]])
    sizes = np.repeat([GROUP, 1], [moved, len(order) - moved * GROUP])
    return Matching(rows, sizes, matched_on, float(mismatches[moved - 1]))


def match(
    x: Array, y: Array, z: Array, rng: np.random.Generator, categorical: Sequence[bool] = ()
) -> Matching:
    """Group the rows of arrays of shape (rows, columns). ``categorical`` has a flag for each column of x, y and z."""
    columns, rows = Column.all_of(np.hstack([x, y, z]), categorical), len(x)
    dx, dy = x.shape[1], y.shape[1]
    conditioning = Conditioning(columns[dx + dy :], rows)
    cells = conditioning.cells
    shuffled = rng.permutation(rows)  # Ties are broken at random, and not by the order of the table.
    by_z = shuffled[ranks.order(cells[shuffled])]
    if conditioning.is_discrete:
        sizes = [size for count in np.bincount(cells).tolist() for size in _group_sizes(count)]
        return Matching(by_z, np.array(sizes), matched_on="equal z", mismatch=0.0)
    is_one_column = len(conditioning.columns) == 1
    fitted = [
        np.vstack([conditioning.predict(column, held_out=not is_one_column) for column in side])
        for side in (columns[:dx], columns[dx : dx + dy])
    ]
    if is_one_column:
        return _without_worst(by_z, fitted, "the order of z")
    return _without_worst(close_order(np.vstack(fitted), GROUP, rng), fitted, "fitted values")
