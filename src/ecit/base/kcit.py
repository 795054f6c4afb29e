"""The kernel conditional independence test (Zhang, Peters, Janzing and Schölkopf, UAI 2011).

The n x n matrices of the published test are held as low-rank factors. The steps are separate functions so
that a search over many queries can reuse them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, dtrsm, ssyrk
from scipy.linalg.lapack import dpotrf

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.checks.limits import check_memory
from ecit.numerics.dense import cholesky, panels
from ecit.numerics.dense.spectrum import leading_rows
from ecit.numerics.kernels.factors import centred_factor, in_widths, low_rank_factor
from ecit.numerics.kernels.gram import centred_gram
from ecit.numerics.kernels.nulls import gamma_tail
from ecit.numerics.kernels.widths import median_distance, size_width, standardised

_RIDGE = 1e-3
_EIGEN_CUT = 1e-5
"""The null distribution ignores eigenvalues below this fraction of the largest. Both constants are causal-learn's."""
_MEDIAN_ROWS = 1000
"""A median width is taken from at most this many rows."""
_FINE_TOLERANCE, _COARSE_TOLERANCE = 1e-10, 1e-8
"""The largest error in a factor. The coarse one applies where the width comes from a sample, which is a larger error.
"""
_SLICE = 1280
"""A product of two factors is computed for this many rows at a time."""
_DENSE_ROWS, _DENSE_FRACTION = 300, 0.5
"""From this many rows on, dense algebra is faster once the rank of z's kernel exceeds this fraction of the rows."""
_NOT_POSITIVE = "the kernel matrix of z cannot be factorised"

Regression = Callable[[Array], Array]
"""A function that overwrites the factor of a kernel K with the factor of R K R, where R is the residual operator."""


class Residual(NamedTuple):
    """A kernel's factor after z has been regressed out. Both fields have the shape (rank, rows)."""

    whole: Array
    trimmed: Array
    """The same factor without its small eigenvalues, in single precision."""


def median_width(block: Array, median_rows: str = "spread") -> float:
    """Return the square root of 2 times the median distance in a (columns, rows) block, or 1 if all rows are equal.

    A long block is sampled. ``median_rows`` chooses its ``"first"`` rows, or rows that are ``"spread"`` evenly.
    """
    n = block.shape[1]
    if n > _MEDIAN_ROWS:
        rows = np.arange(_MEDIAN_ROWS)
        block = block[:, rows if median_rows == "first" else rows * n // _MEDIAN_ROWS]
    return math.sqrt(2) * median_distance(block) or 1.0


def _width(block: Array, dz: int, widths: str, median_rows: str) -> float:
    columns, n = block.shape
    by_size = size_width(n, dz or columns, conditional=dz > 0)
    return median_width(block, median_rows) if widths == "median" else by_size


def _tolerance(rows: int) -> float:
    return _FINE_TOLERANCE if rows <= _MEDIAN_ROWS else _COARSE_TOLERANCE


def kernel_factor(block: Array, dz: int, widths: str = "median", median_rows: str = "spread") -> Array:
    """Return the centred kernel factor of x's or y's standardised block, in a test with dz columns in z."""
    return centred_factor(block, _width(block, dz, widths, median_rows), _tolerance(block.shape[1]))


def _dense_regression(z: Array) -> Regression:
    """Return the regression as a product with the dense matrix R. z is already divided by its kernel's width."""
    n = z.shape[1]
    check_memory(16 * n * n, f"a dense kernel on {n:,} rows")
    inverse = centred_gram(z, _RIDGE)
    if not cholesky.factorise(inverse):
        raise ValueError(_NOT_POSITIVE)
    cholesky.invert(inverse)
    inverse *= _RIDGE
    return lambda target: panels.unpacked(panels.product(panels.packed(target.T), inverse), *target.shape)


def regression(z: Array, widths: str = "median", median_rows: str = "spread") -> Regression:
    """Return the kernel ridge regression on a standardised z. Its residual operator is R = e (Kz + e I)^-1.

    The kernel of z is never replaced by a Nyström approximation. A coarser kernel on x or y only costs a little power,
    but a coarser kernel on z would raise the Type I error.
    """
    n, width = z.shape[1], _width(z, len(z), widths, median_rows)
    factor = low_rank_factor(z, width, _tolerance(n), n if n < _DENSE_ROWS else int(_DENSE_FRACTION * n))
    if factor is None:
        return _dense_regression(in_widths(z, width))
    inner = dsyrk(1.0, factor.T, trans=1, lower=True)
    inner.flat[:: len(inner) + 1] += _RIDGE
    root, status = dpotrf(inner, lower=True, overwrite_a=True, clean=False)
    if status:
        raise ValueError(_NOT_POSITIVE)
    # R = I - smooth smooth'
    smooth = dtrsm(1.0, root, factor.T, side=1, lower=True, trans_a=1, overwrite_b=True)
    return lambda target: dgemm(-1.0, smooth, smooth.T @ target.T, 1.0, target.T, overwrite_c=True).T


def _squares(rows: Array, axis: str) -> Array:
    """Return the sum of squares of each of a factor's rows (``axis="k"``) or columns (``axis="i"``)."""
    return np.einsum(f"ki,ki->{axis}", rows, rows).astype(float)


def _truncated(factor: Array, fraction: float) -> Array:
    """Rotate a factor to its principal axes, and drop those whose eigenvalue is below a fraction of the largest."""
    rows = leading_rows(factor, fraction)
    values = _squares(rows, "k")
    return rows[: np.count_nonzero(values > fraction * values.max(initial=0))]


def residual(factor: Array, regress: Regression) -> Residual:
    """Regress z out of a (rank, rows) factor, which is overwritten."""
    whole = regress(factor)
    return Residual(whole, _truncated(whole, fraction=_EIGEN_CUT))


def _product_square(a: Array, b: Array) -> float:
    """Return the sum of squares of (a.T @ a) * (b.T @ b). Single precision changes the p-value by about 1e-7."""
    n, pairs = a.shape[1], len(a) * len(b)
    scale_a, scale_b = float(np.linalg.norm(a[0])), float(np.linalg.norm(b[0]))
    a, b = a / scale_a, b / scale_b
    if 2 * pairs**2 < n * (len(a) + len(b)):  # Two Gram matrices have this norm, so the smaller one is used.
        upper = np.zeros((pairs, pairs))
        for i in range(0, n, _SLICE):
            rows = slice(i, i + _SLICE)
            upper += ssyrk(1.0, (a[:, None, rows] * b[:, rows]).reshape(pairs, -1).T, trans=1).T
        total = 2 * np.vdot(upper, upper) - np.vdot(upper.diagonal(), upper.diagonal())
    else:
        total = panels.square_of_grams(panels.packed(a, np.float32), panels.packed(b, np.float32))
    return float(total * (scale_a * scale_b) ** 4)


def conditional(x: Residual, y: Residual) -> tuple[float, float]:
    """Return the statistic, which is the trace of the product of the two residual kernels, and its gamma p-value."""
    (x_whole, x_trimmed), (y_whole, y_trimmed) = x, y
    if not (len(x_trimmed) and len(y_trimmed)):
        raise ValueError("x or y is constant")
    statistic = float(np.square(x_whole @ y_whole.T).sum())
    mean = float(_squares(x_trimmed, "i") @ _squares(y_trimmed, "i"))
    return statistic, gamma_tail(statistic, mean, 2 * _product_square(x_trimmed, y_trimmed))


def marginal(x_factor: Array, y_factor: Array) -> tuple[float, float]:
    """Return HSIC and its gamma p-value, from two centred factors of shape (rank, rows)."""
    n = x_factor.shape[1]
    statistic = float(np.square(x_factor @ y_factor.T).sum())
    xx, yy = x_factor @ x_factor.T, y_factor @ y_factor.T
    variance = 2 * np.vdot(xx, xx) * np.vdot(yy, yy) / n**2
    return statistic, gamma_tail(statistic, xx.trace() * yy.trace() / n, variance)


def core(
    x: Array,
    y: Array,
    z: Array,
    rng: np.random.Generator,
    *,
    widths: str = "median",
    median_rows: str = "spread",
) -> tuple[float, float]:
    """Return the statistic and the p-value. As in the published test, the kernel of x is a kernel on (x, z / 2)."""

    def factor(block: Array) -> Array:
        return kernel_factor(block, len(z), widths, median_rows)

    x, y, z = standardised(x), standardised(y), standardised(z)
    if not len(z):
        return marginal(factor(x), factor(y))
    regress = regression(z, widths, median_rows)
    return conditional(residual(factor(np.vstack([x, z / 2])), regress), residual(factor(y), regress))


def _seconds(rows: int, dz: int, widths: str = "median", **_: str) -> float:
    rank = min(rows, (180 if widths == "size" else 90) * 2 ** max(dz - 1, 0) * (rows / 1200) ** 0.3)
    return 5e-6 * rows + 1e-9 * rows * min(rows, 4000) + 2e-10 * rows * rank**2 + 1.5e-10 * rank**3


def _memory(rows: int, dz: int) -> float:
    """This assumes typical ranks. Heavy tails raise the rank of z's kernel, so its factor checks the limit again."""
    z_rank, side_rank = min(rows, 10 * 4**dz), min(rows, 400 if dz < 2 else 1000)
    return 8 * (2 * rows * z_rank + z_rank**2 + 4 * rows * side_rank)


def fewest_rows(dz: int) -> int:
    """With fewer rows than this, the Type I error exceeded 0.11 in simulations where z is a linear common cause."""
    return dz**3


TEST = LibraryTest(
    core,
    version=1,
    choices={"widths": ("median", "size"), "median_rows": ("spread", "first")},
    label="KCIT",
    colour="#0173b2",
    marker="o",
    seconds=_seconds,
    memory=_memory,
    fewest_rows=fewest_rows,
    most_tested_labels=10,  # Each category adds a dimension, and kernel regression works only in a few.
    most_given_labels=10,
)
