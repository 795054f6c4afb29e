"""Upper tail probabilities of weighted sums of chi-square(1) variables, approximated by matching moments."""

import math

import numpy as np
from scipy.special import chdtrc, gammaincc

from ecit._types import Array
from ecit.numerics.compiled.options import checked

_TINY = float(np.finfo(float).tiny)
_GAMMAS = 4
"""The number of gamma distributions in the mixture. Fitting them takes twice as many moments."""
_MOMENTS, _HANKEL = 2 * _GAMMAS, _GAMMAS + 1
_BISECTIONS = 45
"""This many bisections find the gamma distributions' common spread to within 3e-14 of its range."""
POWERS = np.arange(1, _MOMENTS + 1)
"""`moment_tail` takes the sums of these powers of the weights."""
_NO_SPREAD = "the null distribution has no variance: a variable is constant, or is determined by z"


def gamma_tail(statistic: float, mean: float, variance: float) -> float:
    """Return the tail probability of the gamma distribution with this mean and variance. It is never exactly 0."""
    if not (mean > 0 and variance > 0):
        raise ValueError(_NO_SPREAD)
    return max(float(gammaincc(mean**2 / variance, max(statistic, 0.0) * mean / variance)), _TINY)


def hbe_tail(statistic: float, sums: Array) -> float:
    """Return the tail that matches three moments (Hall, Buckley and Eagleson), from the weights' power sums."""
    df = sums[1] ** 3 / sums[2] ** 2
    return float(chdtrc(df, max(df + (statistic - sums[0]) * math.sqrt(df / sums[1]), 0.0)))


@checked
def _hankel_factor(moments: Array, spread: float, lower: Array) -> int:
    """Factorise the moment matrix of the mixing distribution that gamma distributions with this spread would need.

    Return the number of positive pivots, which is 5 if that distribution exists. ``moments`` has the orders 0 to 8, and
    the Cholesky factor is written to ``lower``.
    """
    mixing = moments.copy()
    divisor = 1.0
    for k in range(2, _MOMENTS + 1):
        divisor *= 1 + (k - 1) * spread
        mixing[k] /= divisor
    for j in range(_HANKEL):
        for i in range(j, _HANKEL):
            value = mixing[i + j]
            for k in range(j):
                value -= lower[i, k] * lower[j, k]
            if i == j and not value > 0:
                return j
            lower[i, j] = math.sqrt(value) if i == j else value / lower[j, j]
    return _HANKEL


@checked
def gamma_mixture(sums: Array) -> tuple[float, Array]:
    """Fit four gamma distributions to eight moments. Return their common spread (0 on failure) and a Jacobi matrix.

    The matrix's eigenvalues are the distributions' means, and its eigenvectors give their weights (Golub and Welsch).
    This is tested through `lpb_tail`, against momentchi2's ``lpb4``.
    """
    cumulants, moments = np.zeros(_MOMENTS + 1), np.zeros(_MOMENTS + 1)
    multiple = 1.0
    for k in range(1, _MOMENTS + 1):
        cumulants[k] = multiple * sums[k - 1]
        multiple *= 2 * k
    moments[0] = 1.0
    for k in range(1, _MOMENTS + 1):
        binomial = 1.0
        for j in range(k):
            moments[k] += binomial * cumulants[k - j] * moments[j]
            binomial *= (k - 1 - j) / (j + 1)
    lower, jacobi = np.zeros((_HANKEL, _HANKEL)), np.zeros((_GAMMAS, _GAMMAS))
    low, high = 0.0, cumulants[2] / cumulants[1] ** 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _hankel_factor(moments, middle, lower) == _HANKEL:
            low = middle
        else:
            high = middle
    if _hankel_factor(moments, low, lower) < _HANKEL:
        return 0.0, jacobi
    for k in range(_GAMMAS):
        jacobi[k, k] = lower[k + 1, k] / lower[k, k]
        if k:
            jacobi[k, k] -= lower[k, k - 1] / lower[k - 1, k - 1]
            jacobi[k, k - 1] = jacobi[k - 1, k] = lower[k, k] / lower[k - 1, k - 1]
    return low, jacobi


def moment_tail(statistic: float, sums: Array) -> float:
    """Return the tail that matches eight moments (Lindsay, Pilla and Basak), from the weights' first eight power sums.

    If no mixture of four gamma distributions has those moments, three moments are matched instead.
    """
    statistic, sums = max(statistic, 0.0) / sums[0], sums / sums[0] ** POWERS
    spread, jacobi = gamma_mixture(sums)
    if spread > 0:
        means, vectors = np.linalg.eigh(jacobi)
        if means[0] > 0:
            return min(float(vectors[0] ** 2 @ gammaincc(1 / spread, statistic / (means * spread))), 1.0)
    return hbe_tail(statistic, sums)


def lpb_tail(statistic: float, weights: Array) -> float:
    """Return the tail for these weights. With fewer than four positive weights, only three moments are matched."""
    weights = weights[weights > 0]
    if weights.size == 0:
        raise ValueError(_NO_SPREAD)
    total = weights.sum()
    sums = ((weights / total) ** POWERS[:, None]).sum(axis=1)
    if weights.size < _GAMMAS:
        return hbe_tail(statistic / total, sums)
    return moment_tail(statistic / total, sums)
