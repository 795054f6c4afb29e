"""Basis functions of one column, ordered from slow to fast. Arrays have the shape (terms, rows)."""

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column

JITTER = 1e-9
"""This tiny ridge penalty lets the Gram matrix of collinear terms be inverted."""


def smooth(coordinate: Array, count: int, bounds: tuple[float, float] | None = None) -> Array:
    """Return three powers of a standardised column, which fit its tails, and then cosines over its range."""
    low, high = bounds or (coordinate.min(), coordinate.max())
    terms = np.empty((max(count, 3), len(coordinate)))
    terms[0] = coordinate
    for power in (1, 2):
        np.multiply(terms[power - 1], coordinate, out=terms[power])
    if count > 3:
        terms[3:] = ranks.cosines((coordinate - low) / (high - low or 1.0), count - 2)[1:]
    return terms[:count]


def indicators(codes: Array, count: int) -> Array:
    """Return the indicator of each of the first ``count`` codes."""
    return (codes == np.arange(count)[:, None]).astype(float)


def of_column(column: Column, count: int, rows: slice = slice(None)) -> Array:
    if column.is_categorical:
        return indicators(column.codes[rows], count)
    coordinate = column.coordinate
    return smooth(coordinate[rows], count, (coordinate.min(), coordinate.max()))


def whitener(centred: Array) -> Array:
    """For each block, return the lower triangle W such that W @ block is uncorrelated with variance 1."""
    covariance = centred @ centred.swapaxes(-1, -2) / centred.shape[-1]
    return np.linalg.inv(np.linalg.cholesky(covariance + JITTER * np.eye(centred.shape[-2])))
