"""The independent units of a sample: its rows, or the user's groups."""

from collections.abc import Iterator

import numpy as np

from ecit._types import Array

_CHUNK_ROWS = 1024
"""Products are formed for about this many rows at a time, which fit the CPU's cache."""


class Units:
    """Variances are estimated from the sums within units, so that the rows of a unit may depend on each other."""

    def __init__(self, rows: int, codes: Array | None = None) -> None:
        """``codes`` numbers each row's unit from 0, with no gaps. Without it each row is a unit."""
        self.rows, self.codes = rows, codes
        self.count = rows if codes is None else int(codes.max()) + 1

    def sums(self, values: Array) -> Array:
        """Sum an array of shape (count, rows) within the units."""
        if self.codes is None:
            return values
        return np.array([np.bincount(self.codes, row) for row in values])

    def chunks(self) -> Iterator[tuple[slice | Array, Array | None]]:
        """Yield the rows of some whole units, and where each unit starts among them."""
        if self.codes is None:
            yield from (
                (slice(start, start + _CHUNK_ROWS), None) for start in range(0, self.rows, _CHUNK_ROWS)
            )
            return
        order, edges = self.codes.argsort(kind="stable"), np.r_[0, np.bincount(self.codes).cumsum()]
        step = max(_CHUNK_ROWS * self.count // self.rows, 1)
        for first in range(0, self.count, step):
            local = edges[first : first + step + 1]
            yield order[local[0] : local[-1]], local[:-1] - local[0]
