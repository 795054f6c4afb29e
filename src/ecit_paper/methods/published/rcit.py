"""RCIT as published. Its null distribution ignores the degrees of freedom that the regression on z uses."""

import numpy as np

from ecit._types import Array
from ecit.base import BaseTest, rcit
from ecit.numerics.kernels.nulls import lpb_tail


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, z_features: int = 100, features: int = 5
) -> tuple[float, float]:
    statistic, weights, _ = rcit.statistic_and_weights(x, y, z, rng, z_features, features)
    return statistic, lpb_tail(statistic, weights)


TEST = BaseTest(core, version=1)
