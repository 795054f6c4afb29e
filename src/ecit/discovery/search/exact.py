"""Finding columns that were computed from others, such as a total, a logarithm or a second coding of labels."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ecit._types import Array
from ecit.checks.labels import Reading

Relation = dict[str, float]
"""The columns of an exact relation, with weights. The column that was computed usually has the largest."""

_TOLERANCE = 1e-3
"""A relation is exact if no row misses it by this fraction of a small deviation from the column's median."""
_SPARE_ROWS = 10
"""An exact linear fit is evidence only if it has at least this many more rows than columns."""


def _standardised(column: Array) -> Array:
    centred = (column - np.nanmean(column)) / (np.nanmax(column) - np.nanmin(column) or 1)
    return centred / (np.sqrt(np.nansum(centred**2)) or 1)


def _is_linear(target: Array, sources: list[Array]) -> bool:
    """Tell whether the target is linear in the sources in every row, on a scale that a heavy tail cannot inflate."""
    rows = np.column_stack([*map(_standardised, sources), np.ones(len(target)), _standardised(target)])
    rows = rows[~np.isnan(rows).any(axis=1)]
    design, target = rows[:, :-1], rows[:, -1]
    deviations = abs(target - np.median(target))
    if len(rows) < len(sources) + _SPARE_ROWS or not deviations.any():
        return False
    misses = abs(target - design @ np.linalg.lstsq(design, target)[0])
    return bool(misses.max() < _TOLERANCE * np.quantile(deviations[deviations > 0], 0.1))


def _recodings(readings: Mapping[str, Reading]) -> Iterator[Relation]:
    """Find columns that put the rows in the same groups."""
    first_with: dict[bytes, str] = {}
    for name, reading in readings.items():
        codes, levels = pd.factorize(reading.values)
        has_groups = reading.labels or 2 * len(levels) <= np.count_nonzero(codes >= 0)
        if has_groups and (other := first_with.setdefault(codes.tobytes(), name)) != name:
            yield {column: 0.0 if readings[column].labels else 1.0 for column in (other, name)}


def _transforms(numbers: Mapping[str, Array], transformed: Mapping[str, Array]) -> Iterator[Relation]:
    """Find columns that are linear in another column's transform."""
    if not transformed:
        return
    targets, sources = (
        np.nan_to_num([*map(_standardised, side.values())]) for side in (numbers, transformed)
    )
    for j, k in np.argwhere(abs(targets @ sources.T) > 1 - _TOLERANCE):
        target, source = list(numbers)[j], list(transformed)[k]
        if target != source and _is_linear(numbers[target], [transformed[source]]):
            yield {target: 1.0, source: 0.0}


def _sums(numbers: Mapping[str, Array]) -> Iterator[Relation]:
    """Find columns that are linear in several others. Those with most blanks are skipped if too few rows remain."""
    names = sorted(numbers, key=lambda name: np.isnan(numbers[name]).sum())
    complete = np.logical_and.accumulate([~np.isnan(numbers[name]) for name in names])
    names = [name for j, name in enumerate(names) if complete[j].sum() > j + _SPARE_ROWS]
    if len(names) < 2:
        return
    columns = np.column_stack([_standardised(numbers[name][complete[len(names) - 1]]) for name in names])
    factor = np.asarray(np.linalg.qr(columns, mode="r"))
    for j in np.flatnonzero(abs(factor.diagonal()) < _TOLERANCE):
        slopes = np.linalg.lstsq(factor[:j, :j], factor[:j, j])[0]
        sources = {
            name: abs(slope) for name, slope in zip(names, slopes, strict=False) if abs(slope) > _TOLERANCE
        }
        if sources and _is_linear(numbers[names[j]], [numbers[name] for name in sources]):
            yield sources | {names[j]: 1.0}


def relations(readings: Mapping[str, Reading]) -> Iterator[Relation]:
    """Yield the exact relations among the columns: recodings, sums, squares, logarithms and products of powers."""
    numbers = {name: reading.values for name, reading in readings.items() if len(reading.labels) <= 2}
    # A transform of two values is only a recoding.
    varied = {
        name: column for name, column in numbers.items() if len(np.unique(column[~np.isnan(column)])) > 2
    }
    logs = {name: np.log(column) for name, column in varied.items() if np.nanmin(column) > 0}
    squares = {name: (column / np.nanmax(abs(column))) ** 2 for name, column in varied.items()}
    yield from _transforms(numbers, squares)
    yield from _transforms(numbers, logs)
    yield from _recodings(readings)
    yield from _sums(numbers)
    yield from _sums(logs)
