"""Blocks of terms for structure that no few columns hold. ``coordinates`` is (columns, rows), standardised."""

import numpy as np

from ecit._types import Array
from ecit.residual import atoms

_RIDGE_TERMS = 9
_RIDGE_ROWS = 4000
"""A direction is refined on at most about this many rows. The block's own terms correct it on all."""
_STEEP, _CENTRAL = 2.5, 1.5
"""A slope this steep, this close to the middle of the index, may be a jump. Both are in standard deviations."""
_STEP_WIDTHS = 0.3 * 0.7 ** np.arange(10)
_NUDGE = 1e-5
_LEAST_SHARE = 1e-9
_BUMP_WIDTH = 2.0
"""In median distances from a centre to the next."""


def _solve(design: Array, target: Array) -> Array:
    """Least squares with a constant, and a trace of ridge for terms that others span."""
    design = design - design.mean(axis=1, keepdims=True)
    gram = design @ design.T
    return np.linalg.solve(gram + np.diag(_LEAST_SHARE * gram.diagonal() + 1e-12), design @ target)


def _unit(direction: Array, coordinates: Array) -> Array:
    return direction / ((direction @ coordinates).std() or 1.0)


def _slope(index: Array, coefficients: Array) -> Array:
    bounds = index.min(), index.max()
    moved = [
        coefficients @ atoms.waves(index + shift, len(coefficients), bounds) for shift in (_NUDGE, -_NUDGE)
    ]
    return (moved[0] - moved[1]) / (2 * _NUDGE)


def linear_direction(coordinates: Array, target: Array) -> Array:
    return _unit(_solve(coordinates, target), coordinates)


def curved_direction(coordinates: Array, residual: Array) -> Array:
    """The direction along which the residual bends most: Li's principal Hessian direction (JASA 1992)."""
    whitener = atoms.whitener(coordinates)
    values, vectors = np.linalg.eigh(whitener @ ((coordinates * residual) @ coordinates.T) @ whitener.T)
    return _unit(vectors[:, abs(values).argmax()] @ whitener, coordinates)


def _turned(direction: Array, coordinates: Array, target: Array, curve: Array, slope: Array) -> Array:
    """One Gauss-Newton step for a curve along the direction, of at most one standard deviation."""
    turn = _solve(np.vstack([curve, coordinates, slope * coordinates]), target)[-len(direction) :]
    turn -= direction * ((turn @ coordinates) @ (direction @ coordinates)) / len(target)
    return _unit(direction + turn / max((turn @ coordinates).std(), 1.0), coordinates)


def _threshold(coordinates: Array, target: Array, direction: Array, place: float) -> Array:
    """Terms for a jump near this place along the direction, found by sharpening a logistic step."""
    design = np.vstack([coordinates, np.ones(len(target))])
    weights = np.r_[direction, -place]
    for width in _STEP_WIDTHS:
        step = np.tanh(weights @ design / width)
        fit = _solve(np.vstack([step, weights @ design, (1 - step**2) * design]), target)
        weights = weights + np.clip(width / fit[0], -1, 1) * fit[2:] if fit[0] else weights
        weights /= (weights @ design).std() or 1.0
    index = weights @ design
    return np.vstack([np.tanh(index / _STEP_WIDTHS[-1]), np.tanh(index / _STEP_WIDTHS[-2]), np.sign(index)])


def curve_along(index: Array, target: Array, count: int) -> tuple[Array, Array]:
    """What so many waves along the index leave of the target, and their slope."""
    curve = atoms.waves(index, count)
    coefficients = _solve(curve, target)
    residual = target - coefficients @ curve
    return residual - residual.mean(), _slope(index, coefficients)


def ridge(coordinates: Array, target: Array, direction: Array, count: int, steps: int = 3) -> Array:
    """Waves along the one direction that best explains the target, and the terms that would turn it slightly.

    The direction starts as given, and takes a few steps, the later ones with finer waves.
    """
    rows = slice(None, None, max(len(target) // _RIDGE_ROWS, 1))
    thinned, thinned_target = coordinates[:, rows], target[rows]
    for step in range(steps):
        index = direction @ thinned
        curve = atoms.waves(index, min(count, max(_RIDGE_TERMS, 5 * step)))
        direction = _turned(
            direction, thinned, thinned_target, curve, _slope(index, _solve(curve, thinned_target))
        )
    index = direction @ coordinates
    index = index.clip(index[rows].min(), index[rows].max())  # fast atoms may run wild on the other rows
    curve = atoms.waves(index, count)
    coefficients = _solve(curve, target)
    slope = _slope(index, coefficients)
    terms = [curve, slope * coordinates]
    steepest = np.argmax(abs(slope) * (abs(index - np.median(index)) < _CENTRAL))
    if abs(slope[steepest]) > _STEEP * target.std():
        terms.append(_threshold(coordinates, target, direction, index[steepest]))
    return np.vstack(terms)


def product_squares(coordinates: Array, residual: Array) -> float:
    """Roughly the sum of squares that `products` would explain, without forming them."""
    sums = (coordinates * residual) @ coordinates.T
    return float(np.square(sums).sum() / 2 / len(residual))


def products(coordinates: Array) -> Array:
    """Every square and product of two columns."""
    first, second = np.triu_indices(len(coordinates))
    return coordinates[first] * coordinates[second]


def bumps(coordinates: Array, count: int) -> Array:
    """Gaussian bumps, on rows that are evenly spaced in their distance from the centre."""
    halves = -0.5 * np.einsum("di,di->i", coordinates, coordinates)
    chosen = halves.argsort(kind="stable")[(2 * np.arange(count) + 1) * len(halves) // (2 * count)]
    exponents = coordinates[:, chosen].T @ coordinates
    exponents += halves
    exponents += halves[chosen, None]
    between = exponents[:, chosen]
    nearest = np.where(between < -_LEAST_SHARE, between, -np.inf).max(axis=1)
    exponents /= -2 * _BUMP_WIDTH**2 * np.median(nearest)
    return np.exp(exponents, out=exponents)
