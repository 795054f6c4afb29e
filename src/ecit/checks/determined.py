"""Refusing a tested column that is a function of the conditioning columns, up to the rounding of its values.

These checks are fast, and every test uses them. They recognise a function of one column, a function of a few discrete
columns, and the formulas in `formulas`. `ci_test` also refuses any other column that its regression fits exactly.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ecit._types import Array
from ecit.checks import formulas
from ecit.checks.diagnose import DeterminedError

_SAMPLED_ROWS = 400
"""The search uses this many evenly spaced rows. A function that it finds is then confirmed on more rows."""
_CONFIRMING_ROWS = 20_000
_FEWEST_EVENTS = 6
"""A column's lack of changes is evidence of a function only if chance would give at least this many changes."""
_ROWS_PER_GROUP = 8
"""In smaller groups than this, a column can be constant although the grouping column is only a rounded measurement."""


@lru_cache(maxsize=8)
def _spread_rows(rows: int, most: int) -> Array:
    """Return evenly spaced rows in a fixed random order, so that the order of the table does not break ties."""
    count = min(rows, most)
    return np.random.default_rng(0).permutation(np.arange(count) * rows // count)


def _direction_changes(values: Array) -> int:
    """Count how often the sequence changes between rising and falling."""
    steps = np.diff(values)
    is_rising = steps[steps != 0] > 0
    return int(np.count_nonzero(is_rising[1:] != is_rising[:-1]))


def _is_discrete(values: Array) -> bool:
    return 4 * len(np.unique(values)) < len(values)


def _turns_briefly(values: Array) -> bool:
    """Tell whether a discrete sequence turns back after only a few rows, as where two classes overlap a little."""
    places = np.flatnonzero(np.diff(values))
    is_rising = np.diff(values)[places] > 0
    return _is_discrete(values) and bool(
        (np.diff(places)[is_rising[1:] != is_rising[:-1]] < _FEWEST_EVENTS).any()
    )


def _is_function(column: Array, source: Array, *, most_groups: float, allowed_changes: int) -> bool:
    """Decide whether the column is a function of the source, either on a few groups or along a smooth curve."""
    order = source.argsort()
    is_tied, along = np.diff(source[order]) == 0, column[order]
    if (is_tied & (along[1:] != along[:-1])).any():
        return False
    # Ties at the column's median do not count, because two columns may merely share their zeros.
    informative_ties = np.count_nonzero(is_tied & (along[1:] != np.median(column))) if is_tied.any() else 0
    is_nested = np.count_nonzero(~is_tied) < most_groups and informative_ties >= 2 * _FEWEST_EVENTS
    return bool(is_nested) or (_direction_changes(along) <= allowed_changes and not _turns_briefly(along))


def _sources(column: Array, others: Array, is_ordered: Sequence[bool], most_groups: float) -> Array:
    """Return the positions of the columns that determine this one. ``is_ordered`` has its flag first, then theirs."""
    by_chance, allowed = _direction_changes(column), -1
    if is_ordered[0] and by_chance >= _FEWEST_EVENTS:
        # Noise changes direction at two rows in three. A discrete column may do so rarely without being determined.
        allowed = min(2, by_chance // _FEWEST_EVENTS) if _is_discrete(column) else max(by_chance // 20, 1)
    for place, other in enumerate(others):
        if _is_function(
            column, other, most_groups=most_groups, allowed_changes=allowed if is_ordered[1 + place] else -1
        ):
            return np.array([place])
    ordered = np.flatnonzero(is_ordered[1:])
    if is_ordered[0] and len(ordered) and (used := formulas.sources(column, others[ordered])).size:
        return ordered[used]
    is_coarse = all(len(np.unique(other)) < most_groups for other in others)
    cells = np.unique(others, axis=1, return_inverse=True)[1] if is_coarse and len(others) > 1 else None
    is_in_cells = cells is not None and _is_function(
        column, cells, most_groups=most_groups, allowed_changes=-1
    )
    return np.arange(len(others) if is_in_cells else 0)


def refuse_determined(
    column: Array, name: str, z: Array, z_names: list[str], is_ordered: Sequence[bool]
) -> None:
    """Raise an error if z determines the column. ``is_ordered`` has a flag for the column, then one for each of z's."""
    used = np.arange(z.shape[1])
    for most in (_SAMPLED_ROWS, _CONFIRMING_ROWS):
        rows = _spread_rows(len(column), most)
        if len(used):
            flags = [is_ordered[0], *(is_ordered[1 + j] for j in used.tolist())]
            used = used[_sources(column[rows], z[rows].T[used], flags, len(column) / _ROWS_PER_GROUP)]
    if len(used):
        raise DeterminedError([name], " and ".join(z_names[j] for j in used))
