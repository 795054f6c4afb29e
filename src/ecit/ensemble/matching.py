"""Putting the rows of a prepared sample into small groups, so that x can be permuted within each group."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks.diagnose import DeterminedError, UntestableError
from ecit.residual.matching import Prepared

GROUP = 4
"""The number of rows in a group. With pairs, a subset has only one permuted copy, which loses a third of the power."""
_TOLERATED_MISMATCH = 0.1
"""A bias of this many standard errors raises a Type I error of 0.05 to at most 0.06."""
_FEWEST_MOVED = 0.5
"""A query is refused if less than this fraction of the groups can be permuted within that tolerance."""


class Matching(NamedTuple):
    x: Array
    y: Array
    """These are the prepared columns, in the table's order of rows."""
    rows: Array
    """Every row number once, with the rows of each group next to each other."""
    sizes: Array
    """The sizes of the groups, in that order. Each divides `GROUP`, and a group of one row is never permuted."""
    matched_on: str
    mismatch: float = 0.0
    """The estimated bias from differences within the groups, in standard errors of a correlation."""


def _group_sizes(counts: list[int]) -> Array:
    """Divide each count of rows into full groups, and then into a pair and a single row if those are left."""
    return np.concatenate(
        [[GROUP] * (count // GROUP) + [2] * (count % GROUP // 2) + [1] * (count % 2) for count in counts]
    )


def _within_tolerance(matching: Matching, fitted: list[Array]) -> Matching:
    """Split the widest groups into single rows, if the fitted values of x and y covary too much within the groups."""
    rows, count = len(matching.rows), len(matching.rows) // GROUP
    groups, rest = matching.rows[: count * GROUP].reshape(count, GROUP), matching.rows[count * GROUP :]
    x, y = (side[:, groups] - side[:, groups].mean(axis=2, keepdims=True) for side in fitted)
    best_first = (np.square(x).sum(axis=(0, 2)) * np.square(y).sum(axis=(0, 2))).argsort(kind="stable")
    squares = sum(np.square((one * y).sum(axis=2)[:, best_first].cumsum(axis=1)).sum(axis=0) for one in x)
    mismatches = np.sqrt(squares) * GROUP / (GROUP - 1) / math.sqrt(rows)
    moved = 1 + int(np.flatnonzero(mismatches <= _TOLERATED_MISMATCH).max(initial=-1))
    if moved < _FEWEST_MOVED * count:
        raise UntestableError(
            "the rows cannot be matched well enough to calibrate the ensemble: neither x nor y is continuous, and z "
            "predicts both so closely that most rows have no similar row; use ci_test"
        )
    return matching._replace(
        rows=np.r_[groups[best_first].ravel(), rest],
        sizes=np.repeat([GROUP, 1], [moved, rows - moved * GROUP]),
        mismatch=float(mismatches[moved - 1]),
    )


def match(
    x: Array, y: Array, z: Array, rng: np.random.Generator, categorical: Sequence[bool] = ()
) -> Matching:
    """Prepare and group arrays of shape (rows, columns). ``categorical`` has a flag for each column of x, y and z."""
    prepared = Prepared(x, y, z, categorical)
    given, x, y = prepared.conditioning, prepared.x, prepared.y
    if determined := [name for name, side in (("x", x), ("y", y)) if prepared.centred and not side.any()]:
        raise DeterminedError(determined, "z")
    order = prepared.order(GROUP, rng)
    if given.is_discrete:
        return Matching(x, y, order, _group_sizes(np.bincount(given.cells).tolist()), "equal z")
    matched_on = "the order of z" if len(given.columns) == 1 else "fitted values"
    matching = Matching(x, y, order, _group_sizes([len(x)]), matched_on)
    return matching if prepared.has_centred_side else _within_tolerance(matching, prepared.fitted)
