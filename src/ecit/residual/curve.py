"""Regression on one column: polynomials in its normal score, on pieces that are halved until the fit settles."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual.fit import Fit, Mapper, freedom

_TERMS = 6
"""In each piece."""
_TOLERATED_BIAS = 0.2
"""In standard errors of a product's sum."""


class _Pieces(NamedTuple):
    residuals: Array
    leverage: Array
    noise: Array
    """Each feature's residual variance, corrected for leverage."""
    terms: int


def _fit_pieces(features: Array, u: Array, score: Array, count: int) -> _Pieces:
    even = np.arange(1, count) / count
    cuts = even / 4 + 0.75 * even**2 * (3 - 2 * even)  # fewer rows a piece in the tails, where z is sparse
    edges = np.unique(np.r_[0, u.searchsorted(cuts), len(u)])
    low, high = (np.repeat(score[ends], np.diff(edges)) for ends in (edges[:-1], edges[1:] - 1))
    design = legvander((2 * score - low - high) / np.maximum(high - low, 1e-12), _TERMS - 1).T
    pieces = [slice(*pair) for pair in itertools.pairwise(edges)]
    values, vectors = np.linalg.eigh([design[:, rows] @ design[:, rows].T for rows in pieces])
    kept = values > 1e-10 * values[:, -1:]  # ties, or too few rows, leave some polynomials undetermined
    whiteners = vectors / np.sqrt(np.where(kept, values, np.inf))[:, None]
    residuals = np.empty_like(features)
    for rows, whitener in zip(pieces, whiteners, strict=True):
        basis = design[:, rows] = whitener.T @ design[:, rows]
        np.subtract(features[:, rows], (features[:, rows] @ basis.T) @ basis, out=residuals[:, rows])
    leverage = np.einsum("ki,ki->i", design, design)
    noise = np.einsum("ki,ki,i->k", residuals, residuals, 1 / freedom(leverage)) / len(u)
    return _Pieces(residuals, leverage, noise, int(kept.sum()))


def _settled(coarse: _Pieces, fine: _Pieces, x_features: int) -> bool:
    """Whether what the coarse fit misses, beyond chance, is too little to bias the products of x and y."""
    rows, chance = len(fine.leverage), 2 * math.sqrt(2 * max(fine.terms - coarse.terms, 0))
    missed = np.maximum(rows * (coarse.noise / (fine.noise + 1e-20) - 1) - chance, 0)
    return missed[:x_features].max() * missed[x_features:].max() <= rows * _TOLERATED_BIAS**2


def fit_curve(columns: list[Array], u: Array, x_columns: int, each: Mapper) -> Fit:
    """Take the fit with twice the pieces of the first that four times as many do not improve on."""
    features, score, rows = np.vstack(columns), ndtri(u), len(u)
    ends = np.cumsum([len(own) for own in columns])
    first = max(1, min(round(rows**0.25 / 2), rows // (12 * _TERMS)))
    counts = [first << k for k in range(40) if k == 0 or (first << k) * _TERMS <= rows / 3]
    fits = list(each(lambda count: _fit_pieces(features, u, score, count), counts[:3]))
    for count in [*counts[3:], None]:
        if _settled(fits[0], fits[-1], ends[x_columns - 1]):
            break
        fits = fits[1:] + ([_fit_pieces(features, u, score, count)] if count else [])
    chosen = fits[min(1, len(fits) - 1)]
    residuals = np.split(chosen.residuals, ends[:-1])
    return Fit("piecewise polynomials", chosen.terms, residuals, [chosen.leverage] * len(columns))
