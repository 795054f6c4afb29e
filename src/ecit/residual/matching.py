"""Preparing a sample so that x or y can be permuted within small groups of rows without breaking its relation to z."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column, standardised
from ecit.residual.regression import Conditioning, Kind

_WEIGHT_OF_Z = 0.1
"""Rows are matched on z itself only once their fitted values differ by less than about this fraction of the noise."""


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
        widest = spreads.round(6).argmax(axis=0)  # Standardised columns tie, up to rounding errors.
        order = order[np.lexsort((placed[widest[parts], np.arange(len(order))], parts))]
        halves = size * np.ceil(sizes / (2 * size)).astype(int)
        starts = np.sort(np.r_[starts, (starts + halves)[sizes > size]])
    return order


class Prepared:
    """In this sample, each continuous column of x and y is *centred*: it is replaced by its bounded residual given z.

    That changes no conditional independence, and leaves z little effect that a permutation could break. Other columns
    keep their values, because their residuals would be mostly a function of z. Without z, every column does.
    """

    def __init__(self, x: Array, y: Array, z: Array, categorical: Sequence[bool] = ()) -> None:
        columns = Column.all_of(np.hstack([x, y, z]), categorical)
        dx, tested = x.shape[1], x.shape[1] + y.shape[1]
        self.sides = columns[:dx], columns[dx:tested]
        self.conditioning = given = Conditioning(columns[tested:], len(z))
        fits = {one: given.fit(one, 1) for one in columns[:tested] if one.is_continuous and given.columns}
        centred = [found for side in self.sides if (found := [one for one in side if one in fits])]
        # As in `ci_test`, a bias that both sides may share is taken out of the one that z explains less.
        if centred and all(any(fits[one].may_be_biased for one in side) for side in centred):
            side = max(centred, key=lambda side: min(fits[one].unexplained for one in side))
            fits |= {one: given.fit(one, 1, "undersmoothed") for one in side}
        self._leverages = [fit.residuals.leverage for fit in fits.values()]
        # A fit has one residual, or none if z determines the column. The sum is then 0.
        self.centred = {one: fit.residuals.values.sum(axis=0) for one, fit in fits.items()}
        self.x, self.y = (
            np.column_stack([self.centred.get(one, one.values) for one in side]) for side in self.sides
        )

    @property
    def has_centred_side(self) -> bool:
        """Whether all of x or all of y is centred. A bias needs z to predict something of both."""
        return any(all(one in self.centred for one in side) for side in self.sides)

    @cached_property
    def fitted(self) -> list[Array]:
        """For x and for y, what z predicts of the columns that are not centred, with the shape (count, rows)."""
        kind: Kind = "plain" if self.has_centred_side else "undersmoothed"
        predict, none = self.conditioning.predict, np.empty((0, len(self.x)))
        kept = ([one for one in side if one not in self.centred] for side in self.sides)
        return [np.vstack([none, *(predict(one, kind) for one in side)]) for side in kept]

    def order(self, size: int, rng: np.random.Generator) -> Array:
        """Order the rows so that z has nearly the same effect throughout each run of ``size`` rows."""
        given = self.conditioning
        if given.is_discrete or len(given.columns) == 1:
            shuffled = rng.permutation(given.rows)  # Ties are broken at random, and not by the table's order.
            return shuffled[ranks.order(given.cells[shuffled])]
        sizes = [Column.of(abs(values).round(9)) for values in self.centred.values() if values.any()]
        spreads = [one.coordinate - given.regress(one).values for one in sizes]
        z = [_WEIGHT_OF_Z * one.coordinate for one in given.columns]
        return close_order(np.vstack([*self.fitted, *spreads, *self._leverages, *z]).round(9), size, rng)


def exchangeable(
    x: Array, y: Array, z: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the prepared sample, standardised, and ordered so that y can be permuted within runs of ``size`` rows."""
    prepared = Prepared(x, y, z)
    order, centred = prepared.order(size, rng), prepared.centred
    x, y, z = (
        np.array([standardised(centred[one]) if one in centred else one.coordinate for one in block])
        .reshape(-1, len(order))
        .T[order]
        for block in (*prepared.sides, prepared.conditioning.columns)
    )
    return x, y, z
