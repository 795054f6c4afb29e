"""Fisher's z test of a zero partial correlation."""

import math

import numpy as np
from scipy.special import ndtr

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.numerics.kernels.widths import standardised

_LEAST_RESIDUAL_VARIANCE = 1e-26
"""The residuals of a standardised column are only rounding errors if their variance is smaller than this."""
_LARGEST_CORRELATION = 1 - 2.0**-52
"""This bound keeps the statistic finite."""


def core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Return the z statistic of the residuals' correlation, and its two-sided p-value."""
    if x.shape[1] != 1 or y.shape[1] != 1:
        raise ValueError("fisherz takes one column for x and one for y")
    block = standardised(np.hstack([x, y, z])).T
    pair, conditioning, rank = block[:, :2], block[:, 2:], 0
    if z.shape[1]:
        slopes, _, rank, _ = np.linalg.lstsq(conditioning, pair)  # type: ignore[assignment]
        pair = pair - conditioning @ slopes
    (xx, xy), (_, yy) = pair.T @ pair
    if min(xx, yy) < _LEAST_RESIDUAL_VARIANCE * len(x):
        raise ValueError("x or y is constant, or is a linear function of z")
    correlation = min(max(xy / math.sqrt(xx * yy), -_LARGEST_CORRELATION), _LARGEST_CORRELATION)
    statistic = math.sqrt(len(x) - rank - 3) * math.atanh(correlation)
    return statistic, float(2 * ndtr(-abs(statistic)))


TEST = LibraryTest(
    core,
    version=1,
    label="FisherZ",
    colour="#7f7f7f",
    marker="v",
    seconds=lambda rows, dz, **_: 2e-4,
    memory=lambda rows, dz: 40 * rows * (2 + dz),
    fewest_rows=lambda dz: 0,
    most_tested_labels=2,
    most_given_labels=math.inf,
)
