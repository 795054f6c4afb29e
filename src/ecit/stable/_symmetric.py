"""Symmetric standard stable distributions, from a spline of the integral that is built once for each alpha.

The spline maps t = log|x| to w = log(P(|X| <= x) / P(|X| > x)). That curve is smooth, and is straight at both ends. An
absolute error in w is a relative error in either tail. Magnitudes are kept as logarithms, because with a small alpha
the quantiles exceed the largest float.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import expit, ndtr, ndtri

from ecit._types import Array
from ecit.stable._integral import positive_side

_TOLERANCE = 2e-10
"""An interval is halved for as long as the spline's error at its middle exceeds this tolerance."""
_FIRST_KNOTS, _MAX_HALVINGS = 100, 16
_Curve = Callable[[Array], Array]


def _spline(knots: Array, values: Array, left_slope: float, right_slope: float) -> _Curve:
    """Return a quintic spline through the values, which continues as straight lines with these slopes."""
    from scipy.interpolate import PPoly, splrep  # This module is slow to import.

    pieces = PPoly.from_spline(splrep(knots, values, k=5, s=0))

    def curve(points: Array) -> Array:
        inside = points.clip(knots[0], knots[-1])
        return pieces(inside) + (points - inside) * np.where(points < inside, left_slope, right_slope)

    return curve


@lru_cache(maxsize=128)
def _curves(alpha: float) -> tuple[_Curve, _Curve]:
    """Return w as a function of t, and t as a function of w."""

    def exact(t: Array) -> Array:
        _, inner, outer = positive_side(t, alpha, 0.0)
        return np.log(inner) - np.log(outer)

    # Below `first`, P(|X| <= x) is negligible beside 1/2. Above `last`, the tail is a power of x.
    first = max(-40 - math.lgamma(1 + 1 / alpha), -45 - math.log(60) / alpha)
    last = 40 / alpha
    t = np.sinh(np.linspace(math.asinh(first * alpha), math.asinh(last * alpha), _FIRST_KNOTS)) / alpha
    w = exact(t)
    unsure = np.ones(t.size - 1, dtype=bool)
    for _ in range(_MAX_HALVINGS):
        forward = _spline(t, w, left_slope=1, right_slope=alpha)
        inverse = _spline(w, t, left_slope=1, right_slope=1 / alpha)
        if not unsure.any():
            break
        middle = ((t[1:] + t[:-1]) / 2)[unsure]
        value = exact(middle)
        error = np.maximum(abs(forward(middle) - value), alpha * abs(inverse(value) - middle))
        order = np.argsort(np.concatenate([t, middle]))
        missed = np.concatenate([np.zeros(t.size, dtype=bool), error > _TOLERANCE])[order]
        t, w = np.concatenate([t, middle])[order], np.concatenate([w, value])[order]
        unsure = missed[1:] | missed[:-1]
    return forward, inverse


def tail(log_x: Array, alpha: float) -> Array:
    """Return P(X > x), given log x."""
    if alpha == 2:
        return ndtr(-np.exp(log_x) / math.sqrt(2))
    if alpha == 1:
        return np.arctan(np.exp(-log_x)) / np.pi
    return 0.5 * expit(-_curves(alpha)[0](log_x))


def log_quantile(q: Array, alpha: float) -> Array:
    """Return log x such that P(X > x) = q, for q up to 1/2."""
    if alpha == 2:
        return np.log(math.sqrt(2) * abs(ndtri(q)))
    if alpha == 1:
        return np.log(np.sin(np.pi * (0.5 - q))) - np.log(np.sin(np.pi * q))
    return _curves(alpha)[1](np.log1p(-2 * q) - np.log(2 * q))
