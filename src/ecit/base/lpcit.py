"""The Lp test on analytic kernel embeddings (Scetbon, Meunier and Romano, ICML 2022), with p = 2."""

import math

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import chdtrc

from ecit._types import Array
from ecit.base import BaseTest
from ecit.kernels.process import fitted
from ecit.kernels.tuning import tune
from ecit.kernels.widths import median_distance

_REGRESSION_ROWS = 1000
_TUNING_ROWS = 200


def draw_locations(block: Array, count: int, rng: np.random.Generator) -> Array:
    """Points from a normal law with the block's mean, and a slightly flattened form of its covariance."""
    mean = block.mean(axis=1)
    centred = block - mean[:, None]
    values, vectors = np.linalg.eigh(centred @ centred.T / (block.shape[1] - 1))
    root = (vectors * np.sqrt((values.clip(0) + 1e-3) ** 0.9 + 1e-3)) @ vectors.T
    return mean + rng.standard_normal((count, len(block))) @ root


def bandwidth(block: Array) -> float:
    sample = block[:, :_REGRESSION_ROWS]
    return median_distance(sample, skip_zeros=False) or float(pdist(sample.T).mean()) or 1.0


def bumps(block: Array, locations: Array, width: float) -> Array:
    """A Gaussian bump at each location, evaluated at every row."""
    return np.exp(np.square((block - locations[:, :, None]) / width).sum(axis=1) / -2)


def hyper_parameters(targets: Array, z: Array, z_width: float) -> list[Array]:
    known = min(z.shape[1], _REGRESSION_ROWS)
    start = np.array([0, *[math.log(z_width)] * len(z), -2 / 3 * math.log(known)])
    head = z[:, :_TUNING_ROWS].copy()
    return [tune(start, head, target[:_TUNING_ROWS]) for target in targets]


def residuals(targets: Array, z: Array, thetas: list[Array]) -> Array:
    known, out = min(z.shape[1], _REGRESSION_ROWS), targets.copy()
    for row, values in zip(out, np.exp(thetas), strict=True):
        row -= fitted(z / values[1:-1, None], row, known, (values[-1] + 1e-10) / values[0])
    return out


def decide(both: Array) -> tuple[float, float]:
    """From the residuals of x's targets, stacked above y's."""
    count, n = len(both) // 2, both.shape[1]
    products = both[:count] * both[count:]
    mean = products.mean(axis=1)
    statistic = n * float(mean @ np.linalg.solve(products @ products.T / n + 1e-10 * np.eye(count), mean))
    return statistic, float(chdtrc(count, max(statistic, 0.0)))


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, locations: int = 5
) -> tuple[float, float]:
    order = rng.permutation(len(x))  # the first rows tune the regressions, and fit them
    blocks = [np.ascontiguousarray(v[order].T) for v in (x, y, z) if v.shape[1]]
    widths = [bandwidth(block) for block in blocks]
    a, b, *given = (
        bumps(v, draw_locations(v, locations, rng), w) for v, w in zip(blocks, widths, strict=True)
    )
    if not given:  # the regression on an empty z is the mean
        targets = np.vstack([a, b])
        return decide(targets - targets.mean(axis=1, keepdims=True))
    targets = np.vstack([a * given[0], b])
    return decide(residuals(targets, blocks[2], hyper_parameters(targets, blocks[2], widths[2])))


TEST = BaseTest(core, version=1)
