"""One column of data, and the scales on which a regression reads it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual import ranks

_LONGEST_TAIL = 1.7
"""A regular column reaches at most this many times as far as a normal sample with the same size and deciles."""
_LEAST_NORMALITY = 0.93
"""A regular column has this correlation with its normal scores. Uniform data have 0.98, exponential 0.90."""
FEW_LEVELS = 15
"""A column with at most this many values, such as a rating scale, is discrete."""


def standardised(values: Array) -> Array:
    """Scale the values to mean 0 and variance 1, unless they are constant. No square overflows or underflows."""
    centred = values - values.mean()
    centred /= abs(centred).max() or 1.0
    centred -= centred.mean()
    return centred / (math.sqrt(centred @ centred / len(centred)) or 1.0)


def _shifted_logarithm(values: Array) -> Array:
    """Take logarithms from the origin that puts the median halfway between the extremes, and standardise them.

    The result does not depend on the values' own origin or unit. A long left tail is treated like a long right one.
    """
    centred = values - np.median(values)
    below, above = -centred.min(), centred.max()
    if min(below, above, abs(above - below)) < 1e-9:
        return values
    rate = (above - below) / (above * below)
    return standardised(np.log(np.maximum(1 + rate * centred, ranks.ROUNDING)) / rate)


@dataclass(frozen=True, eq=False)
class Column:
    values: Array
    codes: Array
    """The rank of each value among the distinct values. Labels are ranked from the commonest."""
    has_labels: bool = False

    @classmethod
    def of(cls, values: Array, *, is_categorical: bool = False) -> "Column":
        return cls(
            values, ranks.label_codes(values) if is_categorical else ranks.codes(values), is_categorical
        )

    @classmethod
    def all_of(cls, values: Array, categorical: Sequence[bool] = ()) -> list["Column"]:
        """Return the columns of a (rows, columns) array. By default none of them holds labels."""
        flags = categorical or [False] * values.shape[1]
        return [
            cls.of(column.copy(), is_categorical=flag) for column, flag in zip(values.T, flags, strict=True)
        ]

    def reordered(self, order: Array) -> "Column":
        return Column(self.values[order], self.codes[order], self.has_labels)

    @cached_property
    def levels(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def is_categorical(self) -> bool:
        """Whether the column's values have no order. Two labels can be treated like the numbers 0 and 1."""
        return self.has_labels and self.levels > 2

    @cached_property
    def is_continuous(self) -> bool:
        """Whether the column has many values, none of which fills more than a tenth of the rows."""
        has_many = not self.has_labels and self.levels > FEW_LEVELS
        return has_many and 10 * np.bincount(self.codes).max() <= len(self.codes)

    @cached_property
    def sort_key(self) -> tuple[int, bool, float, bytes]:
        """A key that sorts columns regardless of their names and units and, where possible, of the rows' order."""
        skew = 0.0 if self.is_categorical else round(float(np.mean(self.raw * self.raw * self.raw)), 6)
        return self.levels, self.is_categorical, skew, self.codes.tobytes()

    @cached_property
    def uniform(self) -> Array:
        return ranks.uniform(self.codes)

    @cached_property
    def raw(self) -> Array:
        """The column's standardised values."""
        return standardised(
            self.values if self.levels > 2 and not self.has_labels else self.codes.astype(float)
        )

    @cached_property
    def score(self) -> Array:
        """The column's normal scores, which neither outliers nor skew affect."""
        score = ndtri(self.uniform)
        return (score - score.mean()) / (score.std() or 1.0)

    def _is_even(self, values: Array) -> bool:
        """Return whether these standardised values are spread evenly enough to carry smooth basis functions."""
        rows = len(values)
        if values @ self.score < _LEAST_NORMALITY * rows:
            return False
        deciles = [rows // 10, -1 - rows // 10]
        low, high = np.partition(values, deciles)[deciles]
        normal_extreme = ndtri(1 - 0.5 / rows) * (high - low) / (2 * ndtri(0.9))
        return abs(values).max() <= _LONGEST_TAIL * normal_extreme

    @cached_property
    def is_regular(self) -> bool:
        return self._is_even(self.raw)

    @cached_property
    def coordinate(self) -> Array:
        """The column on the first scale that spreads it evenly: its values, their logarithm, or its normal scores.

        Normal scores come last because their sampling error makes a smooth relation rough.
        """
        if self.is_regular:
            return self.raw
        logarithm = _shifted_logarithm(self.raw)
        return logarithm if self._is_even(logarithm) else self.score

    @property
    def scale(self) -> str:
        """The name of the coordinate's scale. It is empty for the values, and two values are alike on every scale."""
        if self.levels == 2 or self.coordinate is self.raw:
            return ""
        return "normal scores" if self.coordinate is self.score else "logarithm"
