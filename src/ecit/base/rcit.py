"""The randomised conditional independence test (Strobl, Zhang and Visweswaran, 2019)."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dgeqrf, dposv, dtrtri

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.numerics.compiled.elementary import cos_turns
from ecit.numerics.compiled.options import checked
from ecit.numerics.kernels.nulls import lpb_tail
from ecit.numerics.kernels.widths import median_distance, standardised

_MEDIAN_ROWS = 500
"""A kernel's width is computed from this many rows at the top of the table."""
_RIDGE = 1e-10
_LEAST_FEATURE_VARIANCE = 1e-26
"""A feature with a smaller variance is constant apart from rounding errors, and is set to 0."""
_MAX_DEGREE_FRACTION = 0.7
"""Polynomials save time only while their degree is below this fraction of the number of features."""


@checked
def _fourier_features(block: Array, frequencies: Array, phases: Array, out: Array) -> None:
    """Fill each row of ``out`` with one standardised feature cos(2 pi (frequencies @ block + phases)).

    ``block`` has the shape (columns, rows), and ``frequencies`` (features, columns).
    """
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
        scale = math.sqrt((n - 1) / square) if square > _LEAST_FEATURE_VARIANCE * n else 0.0
        for i in range(n):
            row[i] *= scale


def _draw(block: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw the frequencies and phases of random features, in units of a full turn."""
    width = median_distance(block[:, :_MEDIAN_ROWS]) or 1.0
    return rng.normal(size=(count, len(block))) / (2 * math.pi * width), rng.uniform(size=count)


@checked
def _chebyshev(t: Array, out: Array) -> None:
    """Fill the rows of ``out`` with the centred Chebyshev polynomials of degree 1, 2, ..., evaluated at t."""
    before, current, ones = np.ones(t.size), t.copy(), np.ones(t.size)
    for k in range(len(out)):
        mean = np.dot(current, ones) / t.size
        for i in range(t.size):
            out[k, i] = current[i] - mean
            before[i] = 2 * t[i] * current[i] - before[i]
        before, current = current, before


@lru_cache(maxsize=128)
def _interpolation(degree: int) -> tuple[Array, Array]:
    """Return Chebyshev nodes, and the matrix that maps a function's values there to its coefficients from degree 1."""
    angles = np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)
    return np.cos(angles), 2 / (degree + 1) * np.cos(np.outer(angles, np.arange(1, degree + 1)))


def _degree_for(frequency: float) -> int:
    """Return the degree of a polynomial that equals cos(frequency * t) on [-1, 1], up to rounding errors.

    The coefficients are Bessel functions, which decay beyond ``frequency`` on the scale of its cube root.
    """
    return int(frequency + 9 * frequency ** (1 / 3)) + 6


def _span(z: Array, frequencies: Array, phases: Array, spare: int) -> tuple[Array, Array | None]:
    """Return a basis for z's features, followed by ``spare`` empty rows, and the features' coefficients in that basis.

    If z is one column, a few polynomials span all the features. Otherwise the features are their own basis, and the
    coefficients are None.
    """
    n, middle, half = z.shape[1], (z.max() + z.min()) / 2, (z.max() - z.min()) / 2
    degree = _degree_for(2 * math.pi * abs(frequencies).max() * half)
    if len(z) > 1 or not half or degree > _MAX_DEGREE_FRACTION * len(phases):
        rows = np.empty((len(phases) + spare, n))
        _fourier_features(z, frequencies, phases, rows[: len(phases)])
        return rows, None
    rows, (nodes, transform) = np.empty((degree + spare, n)), _interpolation(degree)
    _chebyshev((z[0] - middle) / half, rows[:degree])
    values = np.empty((len(phases), degree + 1))
    _fourier_features((middle + half * nodes)[None], frequencies, phases, values)
    return rows, values @ transform


def statistic_and_weights(
    x: Array, y: Array, z: Array, rng: np.random.Generator, z_features: int, features: int
) -> tuple[float, Array, Array]:
    """Return the statistic, the weights of its chi-square null distribution, and the regression's Cholesky factor."""
    n, x, y, z = len(x), standardised(x), standardised(y), standardised(z)
    if len(z):
        rows, coefficients = _span(z, *_draw(z, z_features, rng), spare=2 * features)
    else:
        rows, coefficients = np.empty((2 * features, n)), None
    z_terms = len(rows) - 2 * features
    z_basis, xy_features = rows[:z_terms], rows[z_terms:]
    for block, out in ((x, xy_features[:features]), (np.vstack([y, z]), xy_features[features:])):
        _fourier_features(block, *_draw(block, features, rng), out)
    gram = rows @ rows.T
    inner, links = gram[:z_terms, :z_terms], gram[:z_terms, z_terms:]
    cross = gram[z_terms : z_terms + features, z_terms + features :]
    if coefficients is not None:
        # Ridge regression depends only on inner products, so the square factor R of a QR decomposition is enough.
        coefficients /= np.sqrt(np.einsum("ij,ij->i", coefficients @ inner, coefficients) / (n - 1))[:, None]
        coefficients = np.triu(dgeqrf(coefficients)[0][:z_terms])
        inner, links = coefficients @ inner @ coefficients.T, coefficients @ links
    root = np.empty((0, 0))
    if z_terms:
        root, slopes, failed = dposv(inner + _RIDGE * (n - 1) * np.eye(z_terms), links)
        if failed:
            raise ValueError("the covariance of z's random features cannot be factorised")
        cross -= links[:, :features].T @ slopes[:, features:]
        dgemm(
            -1.0,
            z_basis.T,
            slopes if coefficients is None else coefficients.T @ slopes,
            1.0,
            xy_features.T,
            overwrite_c=True,
        )
    statistic = n * float(np.vdot(cross, cross)) / (n - 1) ** 2
    products = (xy_features[:features, None] * xy_features[features:]).reshape(-1, n)
    return statistic, np.linalg.eigvalsh(products @ products.T / n), root


def _without_linear_effect(tested: Array, z: Array) -> Array:
    """Return standardised linear residuals. A column with up to 15 values is kept, as it is easier to fit as it is."""
    block, given = standardised(tested), standardised(z)
    slopes = np.linalg.solve(given @ given.T + 1e-9 * np.eye(len(given)), given @ block.T)
    slopes[:, [len(np.unique(column)) <= 15 for column in block]] = 0
    return standardised(block.T - given.T @ slopes).T


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, z_features: int = 100, features: int = 5
) -> tuple[float, float]:
    """Test ``features`` random features of x and of (y, z), after regressing out up to ``z_features`` features of z.

    Unlike the published test, this one uses at most one feature of z for every four rows, and its null distribution
    allows for their degrees of freedom. So few features may miss a linear effect of z, so that is subtracted first.
    """
    rows, dz = z.shape
    x, y = (_without_linear_effect(side, z) for side in (x, y))
    statistic, weights, root = statistic_and_weights(x, y, z, rng, min(z_features, rows // 4), features)
    inverse = dtrtri(np.triu(root))[0] if root.size else root
    used = len(root) - _RIDGE * (rows - 1) * np.vdot(inverse, inverse)  # This is the trace of the hat matrix.
    return statistic, lpb_tail(statistic, weights * rows / max(rows - used - dz - 1, 1))


TEST = LibraryTest(
    core,
    version=2,
    label="RCIT",
    colour="#029e73",
    marker="s",
    seconds=lambda rows, dz, **_: 5e-4 + 1e-6 * rows,
    memory=lambda rows, dz: 1300 * rows,
    fewest_rows=lambda dz: 0,
    most_tested_labels=10,
    most_given_labels=10,
)
