"""The randomised conditional independence test (Strobl, Zhang and Visweswaran, 2019)."""

import math

import numpy as np
from numba import njit
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dposv

from ecit._types import Array
from ecit.base import BaseTest
from ecit.kernels.elementary import cos_turns
from ecit.kernels.widths import median_distance, standardised
from ecit.nulls import lpb_tail

_MEDIAN_ROWS = 500
_RIDGE = 1e-10


@njit(cache=True, nogil=True)
def _standardised_waves(block: Array, frequencies: Array, phases: Array, out: Array) -> None:
    n, ones = block.shape[1], np.ones(block.shape[1])
    for k in range(phases.size):
        row, phase, column, frequency = out[k], phases[k], block[0], frequencies[k, 0]
        for i in range(n):
            row[i] = phase + frequency * column[i]
        for d in range(1, len(block)):
            column, frequency = block[d], frequencies[k, d]
            for i in range(n):
                row[i] += frequency * column[i]
        for i in range(n):
            row[i] = cos_turns(row[i])
        mean = np.dot(row, ones) / n
        for i in range(n):
            row[i] -= mean
        square = np.dot(row, row)
        scale = math.sqrt((n - 1) / square) if square > 1e-26 * n else 0.0
        for i in range(n):
            row[i] *= scale


def _features(block: Array, out: Array, rng: np.random.Generator) -> None:
    width = median_distance(block[:, :_MEDIAN_ROWS]) or 1.0
    frequencies = rng.normal(size=(len(out), len(block))) / (2 * math.pi * width)
    _standardised_waves(block, frequencies, rng.uniform(size=len(out)), out)


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, z_features: int = 100, features: int = 5
) -> tuple[float, float]:
    n, k = len(x), z_features if z.shape[1] else 0
    x, y, z = standardised(x), standardised(y), standardised(z)
    waves = np.empty((k + 2 * features, n))
    given, both = waves[:k], waves[k:]
    for block, out in ((z, given), (x, both[:features]), (np.vstack([y, z]), both[features:])):
        if len(out):
            _features(block, out, rng)
    gram = waves @ waves.T
    cross = gram[k : k + features, k + features :]
    if k:
        _, slopes, failed = dposv(gram[:k, :k] + _RIDGE * (n - 1) * np.eye(k), gram[:k, k:])
        if failed:
            raise ValueError("the covariance of z's random features cannot be factorised")
        cross -= gram[:k, k : k + features].T @ slopes[:, features:]
        dgemm(-1.0, given.T, slopes, 1.0, both.T, overwrite_c=True)
    statistic = n * float(np.vdot(cross, cross)) / (n - 1) ** 2
    products = (both[:features, None] * both[features:]).reshape(-1, n)
    return statistic, lpb_tail(statistic, np.linalg.eigvalsh(products @ products.T / n))


TEST = BaseTest(core, version=1, memory=lambda rows, dz: 1300 * rows)
