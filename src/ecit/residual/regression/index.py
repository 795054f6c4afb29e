"""Single-index terms: a curve along one combination of columns. ``coordinates`` has the shape (columns, rows)."""

import numpy as np

from ecit._types import Array
from ecit.residual.regression import basis
from ecit.residual.regression.scan import scanned_rows


def _solve(design: Array, target: Array) -> Array:
    """Return the least-squares slopes, in a fit that also has a constant."""
    design = design - design.mean(axis=1, keepdims=True)
    gram = design @ design.T
    return np.linalg.solve(gram + np.diag(basis.JITTER * (gram.diagonal() + 1e-3)), design @ target)


def _unit(direction: Array, coordinates: Array) -> Array:
    return direction / ((direction @ coordinates).std() or 1.0)


def fit_curve(index: Array, target: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the basis of a curve along the index, its fitted values, and its slope at each row."""
    bounds, step = (index.min(), index.max()), 1e-6
    terms = basis.smooth(index, count)
    coefficients = _solve(terms, target)
    fitted = coefficients @ terms
    return terms, fitted, (coefficients @ basis.smooth(index + step, count, bounds) - fitted) / step


def linear_direction(coordinates: Array, target: Array) -> Array:
    return _unit(_solve(coordinates, target), coordinates)


def curved_direction(coordinates: Array, residual: Array) -> Array:
    """Return the direction along which the residual bends most: Li's principal Hessian direction (JASA 1992)."""
    whitener = basis.whitener(coordinates)
    values, vectors = np.linalg.eigh(whitener @ ((coordinates * residual) @ coordinates.T) @ whitener.T)
    direction = vectors[:, abs(values).argmax()] @ whitener
    return _unit(direction, coordinates)


def terms(coordinates: Array, target: Array, direction: Array, count: int, steps: int) -> Array:
    """Return a curve along the direction that best explains the target, and its derivatives by that direction.

    The direction takes some Gauss-Newton steps of at most one standard deviation, the later ones with a finer curve.
    """
    rows = scanned_rows(len(target))
    thinned, thinned_target = coordinates[:, rows], target[rows]
    for step in range(steps):
        index = direction @ thinned
        curve, _, slope = fit_curve(index, thinned_target, min(count, max(9, 5 * step)))
        turn = _solve(np.vstack([curve, thinned, slope * thinned]), thinned_target)[-len(direction) :]
        turn -= direction * ((turn @ thinned) @ index) / len(index)
        direction = _unit(direction + turn / max((turn @ thinned).std(), 1.0), thinned)
    index = direction @ coordinates
    curve, _, slope = fit_curve(index.clip(index[rows].min(), index[rows].max()), target, count)
    return np.vstack([curve, slope * coordinates])
