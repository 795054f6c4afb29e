"""The terms of a Gaussian process's likelihood and gradient, from a kernel's low-rank factor or its dense matrix.

A block is already divided by its length scales. B stands for K + ridge I. The tests go through `process`.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.options import helper, lean
from ecit.numerics.compiled.simd import aligned_empty, fused, load, store, total, zeros
from ecit.numerics.dense import cholesky, panels
from ecit.numerics.dense.panels import WIDTH
from ecit.numerics.kernels.gram import fill_gram, padded_block

Terms = tuple[float, float, float, float]
"""The terms are log det B, u'B^-1 u, |B^-1 u|^2 and tr B^-1, for a target u. The first is NaN if B is not definite."""


@helper
def _dot(a: Array, b: Array) -> float:
    whole, sums, rest = a.size - a.size % WIDTH, zeros(a), 0.0
    for i in range(0, whole, WIDTH):
        sums = fused(load(a, i), load(b, i), sums)
    for i in range(np.uint64(whole), np.uint64(a.size)):
        rest = fused(a[i], b[i], rest)
    return total(sums) + rest


@lean
def smoother(factor: Array, ridge: float, lower: Array, smooth: Array) -> float:
    """Return log det B, or NaN. Fill ``smooth``, which has the factor's shape, so B^-1 = (I - smooth' smooth) / ridge.

    ``lower`` receives the Cholesky factor of factor @ factor.T + ridge I, with reciprocals on its diagonal.
    """
    rank, n = factor.shape
    log_det, whole = (n - rank) * math.log(ridge), n - n % WIDTH
    for k in range(rank):
        row = lower[k]
        for q in range(k + 1):
            row[q] = _dot(factor[k], factor[q])
        row[k] += ridge
        for q in range(k + 1):
            value = row[q]
            for p in range(q):
                value -= row[p] * lower[q, p]
            row[q] = value * lower[q, q] if q < k else value
        if not row[k] > 0:
            return np.nan
        log_det, row[k] = log_det + math.log(row[k]), 1 / math.sqrt(row[k])
        for i in range(0, whole, WIDTH):
            rest = load(factor, k * n + i)
            for q in range(k):
                rest = fused(-row[q], load(smooth, q * n + i), rest)
            store(smooth, k * n + i, rest * row[k])
        for i in range(np.uint64(whole), np.uint64(n)):
            value = factor[k, i]
            for q in range(k):
                value -= row[q] * smooth[q, i]
            smooth[k, i] = value * row[k]
    return log_det


def factorised(gram: Array) -> float:
    """Overwrite B's panels with its Cholesky factor. Return log det B, or NaN."""
    return 2 * np.log(panels.diagonal(gram)).sum() if cholesky.factorise(gram) else math.nan


@lean
def _low_rank_gradient(
    factor: Array, block: Array, target: Array, ridge: float, amplitude: float, space: Array, out: Array
) -> tuple[float, float, float]:
    """Return the last three `Terms`, and write the objective's gradient in the log length scales to ``out``.

    ``space`` has the shape (rank + 5, rows). It starts with the rows that `smoother` wrote, followed by zeros.
    """
    rank, n = factor.shape
    smooth, weights, leverage, diagonal = space[:rank], space[rank], space[rank + 1], space[rank + 2]
    scaled_factor, scaled_weights = space[rank + 3], space[rank + 4]
    for k in range(rank):
        along = _dot(smooth[k], target)
        for i in range(n):
            weights[i] += along * smooth[k, i]
            leverage[i] += smooth[k, i] * smooth[k, i]
            diagonal[i] += factor[k, i] * factor[k, i]
    inverse_trace = float(n)
    for i in range(n):
        weights[i], inverse_trace = (target[i] - weights[i]) / ridge, inverse_trace - leverage[i]
    for d in range(len(block)):
        # (w_i - w_j)^2 K_ij = (W^2 K + K W^2 - 2 W K W)_ij, with W diagonal.
        w, fit, trace = block[d], 0.0, 0.0
        for i in range(n):
            scaled_weights[i] = w[i] * weights[i]
            trace += w[i] * w[i] * (ridge * leverage[i] - diagonal[i])
        for k in range(rank):
            for i in range(n):
                scaled_factor[i] = factor[k, i] * w[i]
            fit += (
                _dot(factor[k], weights) * _dot(scaled_factor, scaled_weights)
                - _dot(scaled_factor, weights) ** 2
            )
            for q in range(rank):
                trace += _dot(smooth[q], scaled_factor) ** 2
        out[d] = trace / ridge - fit / amplitude
    return _dot(target, weights), _dot(weights, weights), inverse_trace / ridge


def low_rank_terms(
    factor: Array, block: Array, target: Array, ridge: float, amplitude: float, length_gradient: Array
) -> Terms:
    rank, n = factor.shape
    space = np.zeros((rank + 5, n))
    log_det = smoother(factor, ridge, np.empty((rank, rank)), space)
    return log_det, *_low_rank_gradient(factor, block, target, ridge, amplitude, space, length_gradient)


@lean
def _dense_gradient(
    gram: Array, inverse: Array, block: Array, weights: Array, amplitude: float, out: Array
) -> None:
    """Add the objective's gradient in the log length scales to ``out``. ``gram`` is overwritten.

    The matrices are panels, and the block and the weights are padded.
    """
    size = weights.size
    for j in range(len(gram)):
        first, height, across = j * size * WIDTH, (j + 1) * WIDTH, load(weights, j * WIDTH) * (-1 / amplitude)
        for k in range(height):
            at = first + k * WIDTH
            multiple = 1.0 if k < j * WIDTH else 0.5  # A diagonal block has each pair twice.
            store(gram, at, load(gram, at) * fused(weights[k], across, load(inverse, at)) * multiple)
        for d in range(len(block)):
            columns, sums = load(block, d * size + j * WIDTH), zeros(gram)
            for k in range(height):
                gaps = columns - block[d, k]
                sums = fused(gaps * gaps, load(gram, first + k * WIDTH), sums)
            out[d] += total(sums)


def dense_terms(block: Array, target: Array, ridge: float, amplitude: float, length_gradient: Array) -> Terms:
    n, block, weights = target.size, padded_block(block), padded_block(target[None])[0]
    gram, matrix, space = aligned_empty((3, weights.size // WIDTH, weights.size, WIDTH))
    fill_gram(block, n, ridge, gram)
    np.copyto(matrix, gram)
    if math.isnan(log_det := factorised(matrix)):
        return log_det, 0, 0, 0
    cholesky.whiten(matrix, weights)
    misfit = weights @ weights
    cholesky.finish_solving(matrix, weights)
    cholesky.invert_upper_blocks(matrix, space)
    _dense_gradient(gram, matrix, block, weights, amplitude, length_gradient)
    return log_det, misfit, weights @ weights, panels.diagonal(matrix).ravel()[:n].sum()
