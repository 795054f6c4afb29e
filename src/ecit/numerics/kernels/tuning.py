"""Fitting a Gaussian process's hyper-parameters by L-BFGS-B.

LPCIT stops its optimiser early, so its statistic depends on the optimiser's path. The overhead of one call of SciPy's
optimiser exceeds the time of a whole fit here. This module follows the same path as SciPy: the method of Byrd, Lu,
Nocedal and Zhu (1995), with the projection step of Morales and Nocedal (2011) and the line search of Moré and Thuente
(1994). `tune` is tested against SciPy's ``minimize``.
"""

import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.numerics.kernels import directions
from ecit.numerics.kernels.directions import BOUND, moved
from ecit.numerics.kernels.process import objective

_ITERATIONS, _VALUE_TOLERANCE = 15, 1e-3
"""LPCIT stops its optimiser early, at these limits. The constants below are those of SciPy's L-BFGS-B."""
_MEMORY, _SEARCHES, _GRADIENT_TOLERANCE = 10, 20, 1e-5
_EPS = 2.0**-52
_SUFFICIENT_DECREASE, _SUFFICIENT_FLATTENING = 1e-3, 0.9
"""These are the constants of the two Wolfe conditions."""
_NARROWEST_BRACKET = 0.1
"""The search ends when a bracket is narrower than this fraction of its upper end."""
_BRACKET_SHRINK = 0.66
"""A bracket is bisected if two steps have not reduced it to this fraction of its width."""
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4
"""Until there is a bracket, each increase of the step is between these multiples of the previous increase."""


class _Point(NamedTuple):
    """A step along a line, with the objective's value and slope there."""

    step: float
    value: float
    slope: float


def _cubic(a: _Point, b: _Point) -> tuple[float, float]:
    """Locate the minimum of the cubic through a and b, as a fraction of the way to b. Also return the root term."""
    theta = 3 * (a.value - b.value) / (b.step - a.step) + a.slope + b.slope
    root = math.copysign(math.sqrt(max(theta**2 - a.slope * b.slope, 0.0)), b.step - a.step)
    return (root - a.slope + theta) / (2 * root - a.slope + b.slope), root


def _next_step(best: _Point, other: _Point, new: _Point, bracketed: bool, low: float, high: float) -> float:
    """Return Moré and Thuente's next trial step, from the best point, the bracket's other end and the latest trial."""
    span = best.step - new.step
    if new.value > best.value:
        cubic = best.step - _cubic(best, new)[0] * span
        quadratic = best.step - best.slope / ((new.value - best.value) / span + best.slope) / 2 * span
        return cubic if abs(cubic - best.step) < abs(quadratic - best.step) else (cubic + quadratic) / 2
    fraction, root = _cubic(new, best)
    cubic, secant = new.step + fraction * span, new.step + new.slope / (new.slope - best.slope) * span
    edge = high if span < 0 else low
    if new.slope * best.slope < 0:
        return cubic if abs(cubic - new.step) > abs(secant - new.step) else secant
    if abs(new.slope) >= abs(best.slope):
        return new.step + _cubic(new, other)[0] * (other.step - new.step) if bracketed else edge
    cubic = cubic if fraction < 0 and root != 0 else edge
    near, far = (cubic, secant) if abs(cubic - new.step) < abs(secant - new.step) else (secant, cubic)
    if not bracketed:
        return min(max(far, low), high)
    limit = new.step + _BRACKET_SHRINK * (other.step - new.step)
    return min(limit, near) if span < 0 else max(limit, near)


def _tilted(point: _Point, slope: float) -> _Point:
    """Return the point on the objective minus a line with this slope."""
    return _Point(point.step, point.value - point.step * slope, point.slope - slope)


def _exhausted(step: float, low: float, high: float) -> bool:
    """Decide whether the step has left the bracket, or the bracket is too narrow to search."""
    return step <= low or step >= high or high - low <= _NARROWEST_BRACKET * high


def _line_search(
    x: Array, start: _Point, direction: Array, longest: float, block: Array, target: Array, dense_below: float
) -> tuple[bool, Array, float, Array, float]:
    """Search from x along the direction, for a step of at most ``longest``.

    Return whether a step was accepted, its point, its value, its gradient, and the objective's next ``dense_below``.
    """
    best = other = start
    step, needed = min(1.0, longest), _SUFFICIENT_DECREASE * start.slope
    low, high, width, last_width = 0.0, (1 + _MOST_GROWTH) * step, longest, 2 * longest
    bracketed, early = False, True
    for _ in range(_SEARCHES):
        point = np.empty_like(x)
        moved(x, step, direction, point)
        value, gradient, dense_below = objective(point, block, target, dense_below)
        new = _Point(np.float64(step), value, gradient.dot(direction))
        enough = value <= start.value + step * needed
        stuck = bracketed and _exhausted(step, low, high)
        flat = abs(new.slope) <= -_SUFFICIENT_FLATTENING * start.slope
        at_bound = step == longest and new.slope <= needed
        if stuck or (enough and (flat or at_bound)):
            return True, point, value, gradient, dense_below
        early = early and not (enough and new.slope >= 0)
        tilt = needed if early and value <= best.value and not enough else 0.0
        tilted_best, tilted_new = _tilted(best, tilt), _tilted(new, tilt)
        step = _next_step(tilted_best, _tilted(other, tilt), tilted_new, bracketed, low, high)
        if tilted_new.value > tilted_best.value:
            other, bracketed = new, True
        elif tilted_new.slope * tilted_best.slope < 0:
            best, other, bracketed = new, best, True
        else:
            best = new
        if bracketed:
            low, high = min(best.step, other.step), max(best.step, other.step)
            if high - low >= _BRACKET_SHRINK * last_width or math.isnan(step):
                step = (low + high) / 2
            last_width, width = width, high - low
        else:
            low, high = step + _LEAST_GROWTH * (step - best.step), step + _MOST_GROWTH * (step - best.step)
        step = min(max(step, 0.0), longest)
        if bracketed and _exhausted(step, low, high):
            step = best.step
    return False, x, start.value, direction, dense_below


@np.errstate(all="ignore")  # The line search recovers from a step that gives NaN.
def tune(start: Array, block: Array, target: Array) -> Array:
    """Return the logarithms of (amplitude, lengths..., noise) at which the optimiser stops. Each is within ±BOUND."""
    x = start.clip(-BOUND, BOUND)
    value, gradient, dense_below = objective(x, block, target, -np.inf)
    steps, changes = np.empty((2, _ITERATIONS, x.size))
    direction, space = np.empty(x.size), np.empty((x.size + directions.SPARE_ROWS, x.size))
    stored = iteration = 0
    while iteration < _ITERATIONS and directions.projected_gradient_norm(x, gradient) > _GRADIENT_TOLERANCE:
        kept = slice(max(stored - _MEMORY, 0), stored)
        longest = directions.choose(x, gradient, steps[kept], changes[kept], space, direction)
        here, found = _Point(0.0, value, gradient.dot(direction)), False
        if here.slope < 0:
            found, point, new_value, new_gradient, dense_below = _line_search(
                x, here, direction, longest if iteration else 1.0, block, target, dense_below
            )
        if not found:
            if stored == 0:
                break
            stored = 0
            continue
        step = np.subtract(point, x, steps[stored])
        change = np.subtract(new_gradient, gradient, changes[stored])
        if step.dot(change) > -_EPS * step.dot(gradient):
            stored += 1  # Only a pair with positive curvature is stored.
        settled = value - new_value <= _VALUE_TOLERANCE * max(abs(value), abs(new_value), 1.0)
        x, value, gradient, iteration = point, new_value, new_gradient, iteration + 1
        if settled:
            break
    return x
