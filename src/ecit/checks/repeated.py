"""Distinguishing copied rows from rows that are equal only because their columns have few values.

If the values lie on a grid, rows that are one grid step apart are about as common as equal rows, however the columns
depend on each other. Copying makes equal rows, but makes no such neighbours.
"""

from functools import lru_cache

import numpy as np

from ecit._types import Array

_FEWEST_REPEATED = 4
_SMALLEST_REPEATED_FRACTION = 0.005
"""Copies in a smaller fraction of the rows are ignored, because they hardly change a p-value."""
_EXCESS_OVER_CHANCE = 2.5
_FEWEST_DISTINCT = 25
"""Fewer distinct rows than this are taken as the cells of a contingency table, unless they are half of all rows."""
_LARGEST_MEAN_COPIES_OF_FEW = 2
_GAPS_PER_STRETCH = 200
"""The grid step is estimated as the smallest of this many adjacent gaps, because it can vary along a column."""
_STEP_SLACK = 1.5
_MOST_LEVELS_OF_ONE_VARIABLE = 300


@lru_cache(maxsize=8)
def _multipliers(count: int) -> Array:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)


def _bits(values: Array) -> Array:
    """Return integers that are equal where the floats are equal, and whose low bits are well mixed."""
    bits = (values + 0.0).view(np.uint64)  # Adding 0.0 turns -0.0 into 0.0.
    bits ^= bits >> np.uint64(32)
    return bits


def _one_step_apart(levels: Array) -> Array:
    """For each of a column's sorted distinct values, decide whether the next one is one grid step away."""
    gaps = np.diff(levels)
    starts = np.arange(0, max(len(gaps) - _GAPS_PER_STRETCH, 0) + 1, _GAPS_PER_STRETCH)
    steps = np.repeat(np.minimum.reduceat(gaps, starts), np.diff(starts, append=len(gaps)))
    return gaps < _STEP_SLACK * steps


def _grid_explains(distinct: Array, keys: Array, copies: Array) -> bool:
    """Decide whether ties within the columns explain the repeated rows. ``keys`` are the rows' sorted hashes."""
    rows, unexplained = len(distinct), copies > 1
    chance, most_neighbours = np.full(rows, float(rows)), 0
    most_levels, finest_is_full = 0, False
    for column, multiplier in zip(distinct.T, _multipliers(distinct.shape[1]), strict=True):
        levels, level, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(levels) == 1:
            continue
        on_grid = _one_step_apart(levels)
        if len(levels) > most_levels:
            most_levels, finest_is_full = len(levels), bool(on_grid.mean() > 0.5)
        shared = counts > 1
        movable = np.flatnonzero(np.r_[on_grid | (shared[1:] & shared[:-1]), False][level])
        moved = keys[movable] + (np.diff(_bits(levels)) * multiplier)[level[movable]]
        landing = keys.searchsorted(moved).clip(max=rows - 1)
        found = keys[landing] == moved
        unexplained[movable[found]] = unexplained[landing[found]] = False
        most_neighbours = max(most_neighbours, found.sum())
        if unexplained.sum() < _FEWEST_REPEATED + _EXCESS_OVER_CHANCE * most_neighbours:
            return True
        chance *= (counts[level] - 1) / rows
    is_discrete = finest_is_full and most_levels <= _MOST_LEVELS_OF_ONE_VARIABLE
    if is_discrete and rows < copies[copies > 1].mean() * most_levels:
        # With so few distinct rows per level, the columns act as one discrete variable, so rows have no neighbours.
        return True
    return bool(unexplained.sum() < _FEWEST_REPEATED + _EXCESS_OVER_CHANCE * chance.clip(max=1).sum() / 2)


def _one_column_explains(distinct: Array, keys: Array, copies: Array) -> bool:
    """Decide whether the rows may repeat only because the column with the most values has ties of its own.

    That column need not lie on one grid. For example, it may be a count minus its group's mean. So other evidence of
    copying is needed. Either the repeated rows are also the only rows with their values in the other columns, or many
    rows repeat as evenly as in a bootstrap sample.
    """
    finest = np.argmax([len(np.unique(column)) for column in distinct.T])
    rest = keys - _bits(distinct[:, finest]) * _multipliers(distinct.shape[1])[finest]
    _, cells, sizes = np.unique(rest, return_inverse=True, return_counts=True)
    if np.mean(sizes[cells][copies > 1] == 1) > 0.5:
        return False
    values = distinct[np.lexsort((distinct[:, finest], cells)), finest]
    gap_counts = np.unique((np.diff(values) / np.ptp(values)).round(11), return_counts=True)[1]
    if _EXCESS_OVER_CHANCE * gap_counts.max() > np.count_nonzero(copies > 1):
        return True  # One gap recurs, so each cell has its own grid.
    # In a bootstrap sample, the numbers of copies are Poisson. Their rate then predicts the fraction of distinct rows.
    rate = copies @ (copies - 1) / copies.sum()
    distinct_fraction = len(copies) / copies.sum()
    return distinct_fraction > 0.8 or -np.expm1(-rate) / rate < 0.93 * distinct_fraction


def originals(values: Array, groups: Array | None = None) -> Array | None:
    """Return the position of each distinct row, or None if no rows were copied. Rows in different groups differ."""
    values = values if groups is None else np.column_stack([values, groups])
    if (is_blank := np.isnan(values)).any():
        values = np.where(is_blank, np.nanmin(values, axis=0) - 1, values)
    rows = len(values)
    fewest = max(_FEWEST_REPEATED, _SMALLEST_REPEATED_FRACTION * rows)
    first_column = np.sort(values[:, 0])
    if np.count_nonzero(first_column[1:] == first_column[:-1]) < fewest:
        return None
    hashes = _bits(values) @ _multipliers(values.shape[1])
    keys, positions, copies = np.unique(hashes, return_index=True, return_counts=True)
    is_small_table = len(keys) < _FEWEST_DISTINCT
    if rows - len(keys) < fewest or (is_small_table and rows > _LARGEST_MEAN_COPIES_OF_FEW * len(keys)):
        return None
    is_pasted_whole = not is_small_table and np.gcd.reduce(copies) > 1
    evidence = values[positions], keys, copies
    if not is_pasted_whole and (_one_column_explains(*evidence) or _grid_explains(*evidence)):
        return None
    return np.sort(positions)
