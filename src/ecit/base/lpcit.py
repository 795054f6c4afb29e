"""The Lp test on analytic kernel embeddings (Scetbon, Meunier and Romano, ICML 2022), with p = 2."""

import math

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import chdtrc

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.base.kcit import fewest_rows
from ecit.numerics.kernels.process import JITTER, fitted
from ecit.numerics.kernels.tuning import tune
from ecit.numerics.kernels.widths import median_distance, standardised

_REGRESSION_ROWS, _TUNING_ROWS = 1000, 200
"""The regressions are fitted on the first 1000 rows, and their hyper-parameters on the first 200."""
_LOCATION_RIDGE, _LOCATION_POWER = 1e-3, 0.9
"""The locations' covariance has the data's eigenvalues, plus this ridge and raised to this power."""
_COVARIANCE_RIDGE = 1e-10
"""This keeps the products' covariance invertible."""


def draw_locations(block: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw points from a normal distribution with the block's mean and a regularised form of its covariance."""
    mean = block.mean(axis=1)
    centred = block - mean[:, None]
    values, vectors = np.linalg.eigh(centred @ centred.T / (block.shape[1] - 1))
    flattened = (values.clip(0) + _LOCATION_RIDGE) ** _LOCATION_POWER + _LOCATION_RIDGE
    root = (vectors * np.sqrt(flattened)) @ vectors.T
    return mean + rng.standard_normal((count, len(block))) @ root


def bandwidth(block: Array) -> float:
    """Return the median distance between a block's rows. If that is 0, return the mean distance, or else 1."""
    sample = block[:, :_REGRESSION_ROWS]
    return median_distance(sample, skip_zeros=False) or float(pdist(sample.T).mean()) or 1.0


def kernel_features(block: Array, locations: Array, width: float) -> Array:
    """Evaluate a Gaussian kernel between each location and each row. The result has the shape (locations, rows)."""
    return np.exp(np.square((block - locations[:, :, None]) / width).sum(axis=1) / -2)


def hyper_parameters(targets: Array, z: Array, z_width: float) -> list[Array]:
    """For each row of ``targets``, return the logarithms of its regression's amplitude, length scales and noise."""
    known = min(z.shape[1], _REGRESSION_ROWS)
    start = np.array([0, *[math.log(z_width)] * len(z), -2 / 3 * math.log(known)])
    head = z[:, :_TUNING_ROWS].copy()
    return [tune(start, head, target[:_TUNING_ROWS]) for target in targets]


def residuals(targets: Array, z: Array, thetas: list[Array]) -> Array:
    """Subtract from each row of ``targets`` its Gaussian process regression on the block z."""
    known, out = min(z.shape[1], _REGRESSION_ROWS), targets.copy()
    for row, values in zip(out, np.exp(thetas), strict=True):
        amplitude, lengths, noise = values[0], values[1:-1], values[-1]
        row -= fitted(z / lengths[:, None], row, known, ridge=(noise + JITTER) / amplitude)
    return out


def chi_square_test(stacked: Array) -> tuple[float, float]:
    """Return the statistic and the p-value, from the residuals of x's features stacked above those of y's."""
    count, n = len(stacked) // 2, stacked.shape[1]
    products = stacked[:count] * stacked[count:]
    mean = products.mean(axis=1)
    covariance = products @ products.T / n + _COVARIANCE_RIDGE * np.eye(count)
    statistic = n * float(mean @ np.linalg.solve(covariance, mean))
    return statistic, float(chdtrc(count, max(statistic, 0.0)))


def on_raw_values(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, locations: int = 5
) -> tuple[float, float]:
    """Run the test as it was published, on kernel features of (x, z) and of y at random locations."""
    order = rng.permutation(len(x))  # The regressions use only the first rows.
    blocks = [np.ascontiguousarray(v[order].T) for v in (x, y, z) if v.shape[1]]
    widths = [bandwidth(block) for block in blocks]
    x_features, y_features, *z_features = (
        kernel_features(block, draw_locations(block, locations, rng), width)
        for block, width in zip(blocks, widths, strict=True)
    )
    if not z_features:  # The regression on an empty z is the mean.
        targets = np.vstack([x_features, y_features])
        return chi_square_test(targets - targets.mean(axis=1, keepdims=True))
    targets = np.vstack([x_features * z_features[0], y_features])
    return chi_square_test(residuals(targets, blocks[2], hyper_parameters(targets, blocks[2], widths[2])))


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, locations: int = 5
) -> tuple[float, float]:
    """Run the test on standardised columns, so that their units do not matter."""
    # Floating-point errors depend on the units, and the optimiser would magnify them. Rounding removes them.
    x, y, z = (standardised(values).T.round(7) for values in (x, y, z))
    return on_raw_values(x, y, z, rng, locations=locations)


TEST = LibraryTest(
    core,
    version=2,
    label="LPCIT",
    colour="#6a3d9a",
    marker="D",
    seconds=lambda rows, dz, **_: 5e-3 if dz < 2 else 0.06 + 3e-5 * rows,
    memory=lambda rows, dz: 500 * rows * (1 + dz / 4),
    fewest_rows=fewest_rows,
    most_tested_labels=2,
    most_given_labels=2,
)
