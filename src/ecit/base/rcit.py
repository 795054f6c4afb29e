"""The randomised conditional independence test (Strobl, Zhang and Visweswaran, 2019)."""

import math

import numpy as np
from numba import njit
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from ecit._types import Array
from ecit.base import BaseTest
from ecit.kernels.elementary import cos_turns
from ecit.kernels.widths import median_distance, standardised
from ecit.nulls import lpb_tail

_MEDIAN_ROWS = 500
_RIDGE = 1e-10


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc", "nsz"})
def _standardised_waves(block: Array, frequencies: Array, phases: Array) -> Array:
    n = block.shape[1]
    out = np.zeros((phases.size, n))
    for k in range(phases.size):
        row, phase = out[k], phases[k]
        for d in range(len(block)):
            column, frequency = block[d], frequencies[k, d]
            for i in range(n):
                row[i] += frequency * column[i]
        for i in range(n):
            row[i] = cos_turns(row[i] + phase)
        total = square = 0.0
        for i in range(n):
            total += row[i]
        mean = total / n
        for i in range(n):
            row[i] -= mean
            square += row[i] ** 2
        scale = math.sqrt((n - 1) / square) if square > 1e-26 * n else 0.0
        for i in range(n):
            row[i] *= scale
    return out


def _features(block: Array, count: int, rng: np.random.Generator) -> Array:
    width = median_distance(block[:, :_MEDIAN_ROWS]) or 1.0
    frequencies = rng.normal(size=(count, len(block))) / (2 * math.pi * width)
    return _standardised_waves(block, frequencies, rng.uniform(size=count))


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, z_features: int = 100, features: int = 5
) -> tuple[float, float]:
    n = len(x)
    x, y, z = standardised(x), standardised(y), standardised(z)
    given = _features(z, z_features, rng) if len(z) else None
    both = np.vstack([_features(x, features, rng), _features(np.vstack([y, z]), features, rng)])
    cross = both[:features] @ both[features:].T
    if given is not None:
        inner, links = dsyrk(1.0, given.T, trans=1), given @ both.T
        inner.flat[:: z_features + 1] += _RIDGE * (n - 1)
        _, slopes, failed = dposv(inner, links, overwrite_a=True)
        if failed:
            raise ValueError("the covariance of z's random features cannot be factorised")
        cross -= links[:, :features].T @ slopes[:, features:]
        both -= slopes.T @ given
    statistic = n * float(np.vdot(cross, cross)) / (n - 1) ** 2
    products = (both[:features, None] * both[features:]).reshape(-1, n)
    return statistic, lpb_tail(statistic, np.linalg.eigvalsh(products @ products.T / n))


TEST = BaseTest(core, version=1)
