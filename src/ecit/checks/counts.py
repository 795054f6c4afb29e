"""Tables of counts, in which a row stands for several cases: recognising one, and listing its cases."""

import math
from typing import Any

import numpy as np

from ecit._types import Array
from ecit.checks import labels
from ecit.checks.diagnose import UntestableError

NONE = "none"
_MOST_ROWS, _MOST_COLUMNS = 20_000, 20
"""A larger table is not examined for counts."""
_MOST_CASES = 10_000_000
_MOST_LEVELS = 100
_FEWEST_COINCIDENCES = 7
"""Rows that all differ were made to differ, if chance would give this many pairs of equal rows."""


def is_column(counts: Any) -> bool:
    """Tell whether the argument ``counts`` names or holds a column."""
    return counts is not None and not (isinstance(counts, str) and counts == NONE)


def cases(counts: Any, rows: int, name: str, *, has_groups: bool) -> Array:
    """Return each row's position as many times as its count."""
    if has_groups:
        raise ValueError("counts makes each row into independent cases, so it cannot be combined with groups")
    if np.shape(counts) != (rows,):
        raise ValueError(f"counts must be {NONE!r}, or one column with a count for each of the {rows} rows")
    values = labels.as_numbers(np.where(counts.mask, np.nan, counts) if np.ma.is_masked(counts) else counts)
    if values is None:
        raise ValueError(f"{name} must hold whole numbers of cases, not text")
    if (is_bad := ~_is_count(values)).any():
        raise ValueError(
            f"{name} must hold whole numbers of cases, but has {values[is_bad][0]:g} at position {is_bad.argmax()}"
        )
    if values.sum() > _MOST_CASES:
        raise ValueError(f"{name} adds up to {values.sum():,.0f} cases, and the limit is {_MOST_CASES:,}")
    return np.repeat(np.arange(rows), values.astype(int))


def _is_count(values: Array) -> Array:
    return np.isfinite(values) & (values >= 0) & (values == values.round())


def _crossed(factors: dict[int, Array]) -> dict[int, Array]:
    """Leave out each factor that a finer one determines, as age determines the age group."""
    kept: dict[int, Array] = {}
    for j, codes in sorted(factors.items(), key=lambda item: -item[1].max()):
        if codes.max() >= _MOST_LEVELS:
            return {}
        if not any(
            len(np.unique(finer * _MOST_LEVELS + codes)) == finer.max() + 1 for finer in kept.values()
        ):
            kept[j] = codes
    return dict(sorted(kept.items()))


def _lists_combinations(factors: list[Array]) -> bool:
    """Decide whether no two rows agree in all the factors, although chance would have made some agree."""
    if len(factors) < 2:
        return False
    rows, sizes = len(factors[0]), [np.bincount(codes) for codes in factors]
    pairs = rows * (rows - 1)
    coincidences = pairs / 2 * math.prod(size @ (size - 1) / pairs for size in sizes)
    if coincidences < _FEWEST_COINCIDENCES and rows != math.prod(map(len, sizes)):
        return False
    return len(np.unique(np.column_stack(factors), axis=0)) == rows


def _varies_with_each(counts: Array, factors: list[Array]) -> bool:
    """Tell whether the numbers need every factor. A patient's age is the same at each visit, so it is no count."""

    def cells(columns: list[Array]) -> int:
        return len(np.unique(np.column_stack(columns), axis=0))

    subsets = (factors[:j] + factors[j + 1 :] for j in range(len(factors)))
    return all(cells([*rest, counts]) > cells(rest) or cells(rest) == len(counts) for rest in subsets)


def _is_share(column: Array | None, counts: Array) -> bool:
    """Tell whether the column is the counts themselves, or the same as fractions or percentages."""
    if column is None or not (np.isfinite(column).all() and column.sum() > 0):
        return False
    return bool(np.allclose(column / column.sum(), counts / counts.sum(), rtol=0.01, atol=0.1 / len(counts)))


def refuse_table(names: list[str], columns: list[Any]) -> None:
    """Refuse a table that has one row for each combination of its other columns, and one column of whole numbers.

    An experiment with one whole measurement for each combination looks the same, so the user must choose.
    """
    import pandas as pd

    if not (3 <= len(columns) <= _MOST_COLUMNS and 4 <= (rows := len(columns[0])) <= _MOST_ROWS):
        return
    numbers = [labels.as_numbers(np.asarray(column, dtype=object)) for column in columns]
    factors: dict[int, Array] = {}
    candidates = []
    for j, (column, values) in enumerate(zip(columns, numbers, strict=True)):
        codes = pd.factorize(pd.Series(column, dtype=object).map(str))[0]
        levels, is_whole = codes.max() + 1, values is not None and _is_count(values).all()
        if levels == rows and (values is None or (is_whole and np.ptp(values) < rows)):
            continue  # These are row names.
        if is_whole and levels > 2:
            candidates.append(j)
        factors[j] = codes
    for j in reversed(candidates):
        counts: Any = numbers[j]
        others = _crossed({k: codes for k, codes in factors.items() if not _is_share(numbers[k], counts)})
        crossed = list(others.values())
        if _lists_combinations(crossed) and _varies_with_each(counts, crossed):
            raise ValueError(
                f"the table has one row for each combination of {', '.join(repr(names[k]) for k in others)}, so it "
                f"may be a table of counts. If {names[j]!r} counts the cases in each row, pass --counts {names[j]!r}; "
                f"if it is a measurement, --counts {NONE} (counts= in Python)"
            )


def refuse_balanced(values: Array, names: list[str]) -> None:
    """Refuse columns of labels whose combinations are all equally frequent. No test could find a dependence in them."""
    cells = math.prod(len(np.unique(column)) for column in values.T)
    if (
        len(values) % cells == 0
        and (np.unique(values, axis=0, return_counts=True)[1] == len(values) // cells).all()
    ):
        raise UntestableError(
            f"every combination of {' and '.join(names)} occurs equally often, as in a table of counts. If a column "
            f"counts the cases in each row, name it with --counts; if the design is balanced, pass --counts {NONE} "
            "(counts= in Python)"
        )
