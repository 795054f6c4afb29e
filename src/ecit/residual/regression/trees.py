"""The search for jumps, which smooth terms follow badly: up to three cuts of z whose cells best explain a target."""

import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column

_FEWEST_ROWS_BESIDE_A_CUT = 5
TRIES_PER_COLUMN = 20
"""A search along one column is worth about this many independent tries."""


class Cut(NamedTuple):
    column: int
    code: int
    """The highest code below the cut."""
    gain: float = 0.0
    """The sum of squares that it explains, within the cells of the other cuts."""


class Cutter:
    """This searches the scanned rows of z for cuts. Each target is given on those rows, with a mean square of 1."""

    def __init__(self, columns: list[Column], rows: slice) -> None:
        self._codes = np.array([column.codes[rows] for column in columns])
        self._orders = np.array([ranks.order(codes) for codes in self._codes])
        self._sorted = np.take_along_axis(self._codes, self._orders, axis=1)
        count = self._codes.shape[1]
        below = np.arange(1, count + 1)
        self._allowed = np.diff(self._sorted, append=self._sorted[:, -1:]) > 0
        self._allowed &= np.minimum(below, count - below) >= _FEWEST_ROWS_BESIDE_A_CUT
        self._allowed[[column.is_categorical for column in columns]] = False
        self._precision = self._allowed * count / np.maximum(below * (count - below), 1)

    def _gains(self, target: Array, others: list[Cut], columns: slice) -> Array:
        """Return the gain of a cut after each row, in each column's order. The shape is (columns, rows)."""
        orders = self._orders[columns]
        if not others:
            return np.square((target - target.mean())[orders].cumsum(axis=1)) * self._precision[columns]
        cells = sum((self._codes[cut.column] > cut.code) << bit for bit, cut in enumerate(others))
        counts = np.bincount(cells)
        centred = (target - (np.bincount(cells, target) / np.maximum(counts, 1))[cells])[orders]
        sorted_cells, gains = np.asarray(cells)[orders], np.zeros(orders.shape)
        for cell, count in enumerate(counts):
            inside = sorted_cells == cell
            below = inside.cumsum(axis=1)
            gains += np.square((centred * inside).cumsum(axis=1)) * (
                count / np.maximum(below * (count - below), 1)
            )
        return gains * self._allowed[columns]

    def best_cut(self, target: Array, others: list[Cut], column: int | None = None) -> Cut:
        """Return the best further cut in that column, or in any column."""
        gains = self._gains(target, others, slice(None) if column is None else slice(column, column + 1))
        found, row = map(int, np.unravel_index(gains.argmax(), gains.shape))
        place = found if column is None else column
        return Cut(place, self._sorted[place, row], gains[found, row])

    def tree(self, target: Array, columns: list[int]) -> list[Cut]:
        """Start from cuts at these columns' medians, move each in turn to its best place, and add more."""
        cuts = [Cut(column, self._sorted[column, (len(target) - 1) // 2]) for column in columns]
        cuts = self._refined(target, cuts)
        while len(cuts) < 3:
            cut = self.best_cut(target, cuts)
            if cut.gain < 2 ** (len(cuts) + 1) + 2 * math.log(TRIES_PER_COLUMN * len(self._codes)):
                break
            cuts = self._refined(target, [*cuts, cut])
        return cuts

    def _refined(self, target: Array, cuts: list[Cut]) -> list[Cut]:
        for _ in range(2 * len(cuts) - 1):
            moved, *others = cuts
            cuts = [*others, self.best_cut(target, others, moved.column)]
        return cuts
