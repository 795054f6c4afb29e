"""Putting rows into small groups within which a column can be permuted without breaking its relation to z."""

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column, standardised
from ecit.residual.regression import Conditioning


def close_order(points: Array, size: int, rng: np.random.Generator) -> Array:
    """Order the rows so that each run of ``size`` rows lies close together.

    ``points`` has the shape (columns, rows). As in a k-d tree, each part is cut in two along its widest coordinate.
    """
    order, starts = rng.permutation(points.shape[1]), np.array([0])
    while (sizes := np.diff(starts, append=len(order))).max() > size:
        placed, parts = points[:, order], np.repeat(np.arange(len(starts)), sizes)
        spreads = (
            np.add.reduceat(placed**2, starts, axis=1) - np.add.reduceat(placed, starts, axis=1) ** 2 / sizes
        )
        order = order[np.lexsort((placed[spreads.argmax(axis=0)[parts], np.arange(len(order))], parts))]
        halves = size * np.ceil(sizes / (2 * size)).astype(int)
        starts = np.sort(np.r_[starts, (starts + halves)[sizes > size]])
    return order


def _centred(column: Column, conditioning: Conditioning) -> Array:
    if not (column.is_continuous and conditioning.columns):
        return column.coordinate
    return standardised(conditioning.regress(column).values[0])


def exchangeable(
    x: Array, y: Array, z: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the standardised sample, ordered so that y can be permuted within each run of ``size`` rows.

    A continuous column has its regression on z subtracted. That changes no conditional independence, and leaves z
    little effect that a permutation could break. The rows of a run are alike in what remains: the fitted values of y.
    """
    conditioning = Conditioning(Column.all_of(z), len(z))
    x_columns, y_columns = Column.all_of(x), Column.all_of(y)
    if conditioning.is_discrete or len(conditioning.columns) == 1:
        shuffled = rng.permutation(len(z))
        order = shuffled[ranks.order(conditioning.cells[shuffled])]
    else:
        fitted = np.vstack([conditioning.predict(column, held_out=True) for column in y_columns])
        order = close_order(fitted.round(9), size, rng)
    x, y = (np.column_stack([_centred(one, conditioning) for one in side]) for side in (x_columns, y_columns))
    z = np.array([column.coordinate for column in conditioning.columns]).reshape(-1, len(x)).T
    return x[order], y[order], z[order]
