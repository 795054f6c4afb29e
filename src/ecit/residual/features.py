"""The functions of a tested column that z is regressed out of. Arrays of them are (features, rows)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ecit._types import Array
from ecit.residual import atoms, ranks
from ecit.residual.columns import Column
from ecit.residual.span import freedom

_MOST_LABELS = 32
"""More labels share these features, which costs power but not the level."""
_FEW_LEVELS, _COMMON_SHARE = 15, 0.1
"""A column with so few values, or with one so common, is treated as discrete."""
_EXPLAINED_SHARE = 0.35
"""Of a column's variance: what counts as z explaining much."""
_EXACT = 1e-7
"""A fit of a standardised column that leaves less is exact."""
_WIDEST_LIMIT, _NARROWEST_LIMIT = 4, 1
"""In standard deviations: where the first feature levels off, so that no few rows decide a test."""
_NORMAL_KURTOSIS = 3


class Features(NamedTuple):
    values: Array
    """Uncorrelated, with mean 0 and variance 1."""
    frequencies: Array
    """1 for those of location, which all of a label's are; 2 for that of spread; and so on."""


def is_continuous(column: Column) -> bool:
    return not column.is_categorical and column.levels > _FEW_LEVELS and column.modal_share <= _COMMON_SHARE


def of_labels(column: Column) -> Features:
    values = ranks.uncorrelated(
        atoms.indicators(column.codes % _MOST_LABELS, min(column.levels, _MOST_LABELS))
    )
    return Features(values, np.ones(len(values), int))


def _soft_limit(noise: Array) -> float:
    """The heavier the tails, the sooner."""
    squares = noise**2
    kurtosis = len(noise) * (squares @ squares) / squares.sum() ** 2
    return max(_WIDEST_LIMIT * min(_NORMAL_KURTOSIS / kurtosis, 1), _NARROWEST_LIMIT)


def of_numbers(column: Column, location: Array, residual: Array, leverage: Array, count: int) -> Features:
    """The residual of the column's ``location``, and then cosines that follow spread and shape.

    Where z explains much, they are cosines of that residual: subtracting a function of z changes no conditional
    independence, and leaves z little to explain in them. Otherwise they are cosines of the column's own rank, through
    which an effect more often runs. A discrete column's residual is mostly a function of z, so it keeps its value too.
    """
    scales = np.sqrt(freedom(leverage))
    spread = math.sqrt(math.pi / 2) * abs(residual).sum() / scales.sum()
    if spread < _EXACT:
        return Features(np.empty((0, len(residual))), np.empty(0, int))
    is_explained = residual @ residual < (1 - _EXPLAINED_SHARE) * (scales @ scales)
    values = ranks.cosines(
        ndtr(residual / (spread * scales)) if is_explained and is_continuous(column) else column.uniform,
        count,
    )
    values[0] = (
        np.tanh(residual / (_soft_limit(residual / scales) * spread)) if is_continuous(column) else location
    )
    values = ranks.uncorrelated(values)
    return Features(values, np.arange(1, len(values) + 1))
