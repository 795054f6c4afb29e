"""Zero-mean Gaussian processes with a Gaussian kernel: the marginal likelihood, its gradient, and the fitted values.

Each function uses a low-rank factor if the kernel has one, by Woodbury's identity and the matrix determinant lemma.
Otherwise it uses the dense matrix. Both cases are tested against scikit-learn's ``GaussianProcessRegressor``. Except in
`objective`, a block is already divided by its length scales.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from ecit._types import Array
from ecit.numerics.compiled.options import lean
from ecit.numerics.dense import cholesky
from ecit.numerics.kernels.factors import pivot_singly
from ecit.numerics.kernels.gram import kernel_rows, padded_block, upper_gram
from ecit.numerics.kernels.likelihood import dense_terms, factorised, low_rank_terms, smoother

JITTER = 1e-10
"""This is added to the noise, as in scikit-learn, so that the kernel's matrix can be factorised."""
_LOG_2PI = math.log(2 * math.pi)
_LOOSEST_TOLERANCE, _TOLERATED_RIDGE_FRACTION, _TIGHTEST_TOLERANCE = 1e-9, 1e-6, 1e-14
_EVIDENCE_RIDGE_RATIO = 1000
"""`evidence` is called with a ridge as small as the jitter, so its factor's tolerance can be only this much smaller."""
_MAX_FITTED_RANK = 128
"""Above this rank, `fitted` uses the dense matrix."""
_CENTRES = 64
"""`fitted` holds this many rows of the kernel matrix at a time."""
_UNFACTORISED = "the regression on z cannot be factorised"


def _tolerance(ridge: float) -> float:
    """Return the error that a factor may have. It is far below the ridge, but above rounding errors."""
    return max(min(_LOOSEST_TOLERANCE, _TOLERATED_RIDGE_FRACTION * ridge), _TIGHTEST_TOLERANCE)


def _low_rank(block: Array, tolerance: float, max_rank: int) -> Array:
    """Return the kernel's factor, or a factor with no rows if its rank is ``max_rank`` or more."""
    factor = np.empty((max_rank, block.shape[1]))
    rank = pivot_singly(block, tolerance, factor, 0, np.ones(block.shape[1]))
    return factor[: rank if rank < max_rank else 0]


def evidence(block: Array, targets: Array, ridge: float, max_rank: int) -> float:
    """Return the log marginal likelihood at unit amplitude, summed over the rows of ``targets``.

    A kernel whose rank reaches ``max_rank`` is computed densely.
    """
    factor = _low_rank(block, ridge / _EVIDENCE_RIDGE_RATIO, max_rank)
    if len(factor):
        smooth = np.zeros(factor.shape)
        log_det = smoother(factor, ridge, np.empty((len(factor), len(factor))), smooth)
        explained = smooth @ targets.T
        misfit = (np.vdot(targets, targets) - np.vdot(explained, explained)) / ridge
    else:
        upper, whitened = upper_gram(block, ridge), padded_block(targets)
        log_det = factorised(upper)
        for target in whitened:
            cholesky.whiten(upper, target)
        misfit = np.vdot(whitened, whitened)
    if math.isnan(log_det):
        return -math.inf
    return -(misfit + len(targets) * (log_det + block.shape[1] * _LOG_2PI)) / 2


@lean
def _scale(block: Array, theta: Array, out: Array) -> float:
    """Fill ``out`` with the block minus its first row, divided by the length scales. Return the sum of their logs."""
    lengths = 0.0
    for d in range(len(block)):
        shrink, centre = math.exp(-theta[1 + d]), block[d, 0]
        lengths += theta[1 + d]
        for i in range(block.shape[1]):
            out[d, i] = (block[d, i] - centre) * shrink
    return lengths


def objective(theta: Array, block: Array, target: Array, dense_below: float) -> tuple[float, Array, float]:
    """Return minus the log marginal likelihood and its gradient, at the logarithms of (amplitude, lengths..., noise).

    If the sum of the log lengths is at most ``dense_below``, no low-rank factor is tried. The third result is the value
    of ``dense_below`` for the next call.
    """
    columns, n = block.shape
    amplitude, noise = math.exp(theta[0]), math.exp(theta[-1])
    ridge, gradient, scaled = (noise + JITTER) / amplitude, np.zeros(columns + 2), np.empty((columns, n))
    lengths = _scale(block, theta, scaled)
    # The low-rank gradient costs more with each column. The optimiser can magnify the rounding differences between the
    # two methods, so a change to this limit changes LPCIT's results, and needs a new version.
    max_rank = n // (2 + columns // 2)
    if lengths > dense_below and len(factor := _low_rank(scaled, _tolerance(ridge), max_rank)):
        terms = low_rank_terms(factor, scaled, target, ridge, amplitude, gradient[1:-1])
    else:
        terms = dense_terms(scaled, target, ridge, amplitude, gradient[1:-1])
        dense_below = max(dense_below, lengths)
    log_det, misfit, weight_square, trace = terms
    if math.isnan(log_det):
        return math.inf, np.zeros(columns + 2), dense_below
    by_ridge = (trace - weight_square / amplitude) / 2
    gradient[0] = (n - misfit / amplitude) / 2 - ridge * by_ridge
    gradient[-1] = noise / amplitude * by_ridge
    return (misfit / amplitude + log_det + n * (math.log(amplitude) + _LOG_2PI)) / 2, gradient, dense_below


def _densely_fitted(block: Array, target: Array, known: int, ridge: float) -> Array:
    upper, weights = upper_gram(block[:, :known], ridge), padded_block(target[None, :known])[0]
    if not cholesky.factorise(upper):
        raise ValueError(_UNFACTORISED)
    cholesky.whiten(upper, weights)
    cholesky.finish_solving(upper, weights)
    others = np.ascontiguousarray(block[:, known:])
    predicted, rows = np.zeros(others.shape[1]), np.empty((_CENTRES, others.shape[1]))
    for start in range(0, known if others.size else 0, _CENTRES):
        centres = np.arange(start, min(start + _CENTRES, known))
        kernel_rows(others, block, centres, rows)
        predicted += weights[centres] @ rows[: centres.size]
    return np.concatenate([target[:known] - ridge * weights[:known], predicted])


def fitted(block: Array, target: Array, known: int, ridge: float) -> Array:
    """Fit a kernel ridge regression on the first ``known`` rows, and evaluate it at every row."""
    # At about this rank, the dense solve is equally fast.
    max_rank = min(known**2 // (8 * block.shape[1]), _MAX_FITTED_RANK)
    factor = _low_rank(block, _tolerance(ridge), max_rank)
    if not len(factor):
        return _densely_fitted(block, target, known, ridge)
    head = factor[:, :known]
    _, weights, failure = dposv(head @ head.T + ridge * np.eye(len(head)), head @ target[:known])
    if failure:
        raise ValueError(_UNFACTORISED)
    return weights @ factor
