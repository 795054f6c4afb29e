"""The functions of a tested column from which z is regressed out. Arrays have the shape (features, rows)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import basis
from ecit.residual.regression.span import freedom

_MOST_LABELS = 32
"""Further labels share these features, which lowers the power but does not raise the Type I error."""
_MUCH_EXPLAINED = 0.25
"""If z explains more than this fraction of a column's variance, the features are made from its residual. A higher value
gains a little power on the paper's generator, and loses much on `pcm_interaction`."""


class Features(NamedTuple):
    values: Array
    """They are uncorrelated, with mean 0 and variance 1."""
    frequencies: Array
    """A feature of location has the frequency 1, as all of a label's do. The feature of spread has 2, and so on."""


def of_labels(column: Column) -> Features:
    values = ranks.uncorrelated(
        basis.indicators(column.codes % _MOST_LABELS, min(column.levels, _MOST_LABELS))
    )
    return Features(values, np.ones(len(values), int))


def kurtosis(centred: Array) -> float:
    """Return the kurtosis. It is 3 for normal data, and one over the probability for the indicator of a rare event."""
    squares = centred**2
    return len(centred) * (squares @ squares) / (squares.sum() ** 2 + ranks.ROUNDING**2)


def of_numbers(column: Column, location: Array, residual: Array, leverage: Array, count: int) -> Features:
    """Return the bounded residual of the column's ``location``, and then cosines that measure its spread and shape.

    Where z explains much, they are cosines of that residual: subtracting a function of z changes no conditional
    independence, and leaves z little to explain. Otherwise they are cosines of the column's own rank, through which an
    effect more often runs. A discrete column's residual is mostly a function of z, so it keeps its own values too.
    """
    scales = np.sqrt(freedom(leverage))
    spread = math.sqrt(math.pi / 2) * abs(residual).sum() / scales.sum()
    if spread**2 < ranks.ROUNDING:
        return Features(np.empty((0, len(residual))), np.empty(0, int))
    uses_residual = column.is_continuous and residual @ residual < (1 - _MUCH_EXPLAINED) * (scales @ scales)
    values = ranks.cosines(ndtr(residual / (spread * scales)) if uses_residual else column.uniform, count)
    if column.is_continuous:
        # The feature levels off at 4 standard deviations for normal noise, and as early as 1 for heavy tails.
        values[0] = np.tanh(residual / (np.clip(12 / kurtosis(residual / scales), 1, 4) * spread))
    else:
        values[0] = location
    values = ranks.uncorrelated(values)
    return Features(values, np.arange(1, len(values) + 1))
