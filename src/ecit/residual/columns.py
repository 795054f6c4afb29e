"""One column of data, and the scales on which a regression reads it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual import ranks

_NORMAL_DECILE_RANGE = 2.563
"""From a standard normal law's first decile to its last."""
_SIGNATURE_DIGITS = 6
_TAME_REACH = 1.7
"""A tame column reaches at most this many times as far as a normal sample of its size and deciles."""
_TAME_CORRELATION = 0.93
"""With its normal scores. A uniform column has 0.98, an exponential one 0.90, and two tight clusters less."""


def standardised(values: Array) -> Array:
    """With mean 0 and variance 1, unless constant. Scaled first, so that no square overflows or underflows."""
    centred = values - values.mean()
    centred /= abs(centred).max() or 1.0
    centred -= centred.mean()
    return centred / (math.sqrt(centred @ centred / len(centred)) or 1.0)


@dataclass(frozen=True, eq=False)
class Column:
    values: Array
    codes: Array
    """How many distinct values lie below each one; for labels, how many are commoner or were met before it."""
    is_categorical: bool = False

    @classmethod
    def of(cls, values: Array, *, is_categorical: bool = False) -> "Column":
        codes = ranks.label_codes(values) if is_categorical else ranks.codes(values)
        return cls(values, codes, is_categorical and codes.max() > 1)  # two labels are as good as two numbers

    def reordered(self, order: Array) -> "Column":
        return Column(self.values[order], self.codes[order], self.is_categorical)

    @cached_property
    def levels(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def modal_share(self) -> float:
        """Of the rows, that of its commonest value."""
        return float(np.bincount(self.codes).max() / len(self.codes))

    @cached_property
    def signature(self) -> tuple[float, bytes]:
        """Tells columns apart, first by what the order of the rows does not affect."""
        skew = (
            0.0
            if self.is_categorical
            else round(float(np.mean(self.raw * self.raw * self.raw)), _SIGNATURE_DIGITS)
        )
        return skew, self.codes.tobytes()

    @cached_property
    def uniform(self) -> Array:
        return ranks.uniform(self.codes)

    @cached_property
    def raw(self) -> Array:
        return standardised(
            self.values if self.levels > 2 and not self.is_categorical else self.codes.astype(float)
        )

    @cached_property
    def score(self) -> Array:
        """Its normal scores, which no outlier or skew affects."""
        score = ndtri(self.uniform)
        return (score - score.mean()) / (score.std() or 1.0)

    @cached_property
    def is_tame(self) -> bool:
        """Whether its own values are spread evenly enough to place smooth functions on."""
        rows = len(self.raw)
        if self.raw @ self.score < _TAME_CORRELATION * rows:
            return False
        low, high = np.partition(self.raw, (rows // 10, -1 - rows // 10))[[rows // 10, -1 - rows // 10]]
        return (
            abs(self.raw).max() <= _TAME_REACH * ndtri(1 - 0.5 / rows) * (high - low) / _NORMAL_DECILE_RANGE
        )

    @property
    def coordinate(self) -> Array:
        """Its values where they are tame, since relations are simplest in those; otherwise its normal scores."""
        return self.raw if self.is_tame else self.score
