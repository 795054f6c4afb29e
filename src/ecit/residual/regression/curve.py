"""Regression on one column: polynomials on pieces, which are halved until the fit stops improving."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ecit._types import Array
from ecit.residual.ranks import ROUNDING
from ecit.residual.regression.basis import JITTER
from ecit.residual.regression.span import freedom

_TERMS_PER_PIECE = 6
_TOLERATED_BIAS = 0.3
"""A bias of this many standard errors of the statistic raises a Type I error of 0.05 to 0.06."""
_ROWS_PER_BLOCK = 16_000
"""Pieces are fitted in blocks of about this many rows, which fit the CPU's cache."""
_MOST_STORED_ROWS = 2_000_000
"""Up to this number of rows, the polynomials are stored for the next column."""


class PiecewiseFit(NamedTuple):
    pieces: int
    noise: Array
    """Each target's residual variance, corrected for leverage."""
    terms: int
    residuals: Array
    leverage: Array


class _Block(NamedTuple):
    """A block holds some adjacent pieces, which are fitted together."""

    rows: slice
    pieces: list[tuple[slice, Array]]
    """The rows of each piece, and its orthonormal polynomials."""
    leverage: Array
    terms: int


def _block(coordinate: Array, edges: Array) -> _Block:
    rows, local = slice(edges[0], edges[-1]), [slice(*pair) for pair in itertools.pairwise(edges - edges[0])]
    low, high = (np.repeat(coordinate[ends], np.diff(edges)) for ends in (edges[:-1], edges[1:] - 1))
    position = (2 * coordinate[rows] - low - high) / np.maximum(high - low, ROUNDING)
    design = legvander(position, _TERMS_PER_PIECE - 1).T
    values, vectors = np.linalg.eigh([design[:, piece] @ design[:, piece].T for piece in local])
    kept = values > JITTER * values[:, -1:]  # Ties, or too few rows, leave some polynomials undetermined.
    whiteners = vectors / np.sqrt(np.where(kept, values, np.inf))[:, None]
    for piece, whitener in zip(local, whiteners, strict=True):
        design[:, piece] = whitener.T @ design[:, piece]
    pieces = [
        (slice(*pair), design[:, piece]) for pair, piece in zip(itertools.pairwise(edges), local, strict=True)
    ]
    return _Block(rows, pieces, np.einsum("ki,ki->i", design, design), int(kept.sum()))


def _blocks(uniform: Array, coordinate: Array, pieces: int) -> Iterator[_Block]:
    even = np.arange(1, pieces) / pieces
    # Pieces have fewer rows in the tails, where z is sparse.
    cuts = even / 4 + 0.75 * even**2 * (3 - 2 * even)
    edges = np.unique(np.r_[0, uniform.searchsorted(cuts), len(uniform)])
    step = max(1, _ROWS_PER_BLOCK * pieces // len(uniform))
    for start in range(0, len(edges) - 1, step):
        yield _block(coordinate, edges[start : start + step + 1])


def _is_enough(coarse: PiecewiseFit, fine: PiecewiseFit, rows: int) -> bool:
    """Return whether the coarse fit misses too little to bias a test, allowing three standard deviations for noise."""
    chance = 3 * math.sqrt(2 * max(fine.terms - coarse.terms, 0))
    missed = rows * (coarse.noise / (fine.noise + ROUNDING**2) - 1) - chance
    return missed.max() <= math.sqrt(rows) * _TOLERATED_BIAS


class Curve:
    """The regression on one sorted column, which is given as ranks in (0, 1) and as the polynomials' argument."""

    def __init__(self, uniform: Array, coordinate: Array) -> None:
        self._uniform, self._coordinate, rows = uniform, coordinate, len(uniform)
        self._counts = [max(1, min(round(rows**0.25 / 2), rows // (12 * _TERMS_PER_PIECE)))]
        while 2 * self._counts[-1] * _TERMS_PER_PIECE <= rows / 3:
            self._counts.append(2 * self._counts[-1])
        self._stored: dict[int, list[_Block]] = {}

    def _blocks(self, pieces: int) -> Iterable[_Block]:
        if len(self._uniform) > _MOST_STORED_ROWS:
            return _blocks(self._uniform, self._coordinate, pieces)
        if pieces not in self._stored:
            self._stored[pieces] = list(_blocks(self._uniform, self._coordinate, pieces))
        return self._stored[pieces]

    def _fit(self, targets: Array, pieces: int) -> PiecewiseFit:
        residuals, leverage, terms = np.empty(targets.shape), np.empty(len(self._uniform)), 0
        for block in self._blocks(pieces):
            terms += block.terms
            for rows, basis in block.pieces:
                np.subtract(targets[:, rows], (targets[:, rows] @ basis.T) @ basis, out=residuals[:, rows])
            leverage[block.rows] = block.leverage
        noise = np.einsum("ki,ki,i->k", residuals, residuals, 1 / freedom(leverage)) / len(leverage)
        return PiecewiseFit(pieces, noise, terms, residuals, leverage)

    def fit(self, targets: Array, least_pieces: int = 0) -> PiecewiseFit:
        """Find the first number of pieces on which four times as many do not improve, and fit twice that number."""
        counts = [count for count in self._counts if 2 * count >= least_pieces]
        fits = [self._fit(targets, count) for count in counts[:3]]
        for count in [*counts[3:], None]:
            if _is_enough(fits[0], fits[-1], len(self._uniform)):
                break
            fits = fits[1:] + ([self._fit(targets, count)] if count else [])
        return fits[min(1, len(fits) - 1)]
