"""Both tails of a standard stable distribution, by quadrature of Zolotarev's integral.

Each tail is an integral of exp(-g) or 1 - exp(-g) over an angle, where g is monotone (Nolan, Stochastic Models 13,
1997, Theorem 1). The integrand can change from 0 to 1 within 1e-300 of an end of the range. For alpha near 1, it can do
so within an interval of 1e-15 anywhere. So the angle is represented by its distances u and v from the two ends. Both
are logistic functions of a variable s, and the range of s is divided where g crosses fixed levels.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from ecit._types import Array

_LARGEST_S = 700.0
"""At this value of s, the distance from an end is about 1e-304."""
_LEVELS = np.array([-36, -30, -24, -19, -15, -12, -9, -7, -5, -3.5, -2, -1, 0, 0.8, 1.5, 2.2, 2.8, 3.3, 3.8])
"""The range is divided at these values of log g. Beyond them, the integrand is 0 or 1 up to rounding errors."""
_STEPS = np.array([0, 1.5, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 24, 27, 30, 34, 40])
_STEPS = np.concatenate([-_STEPS[:0:-1], _STEPS])
"""The range is also divided at these distances in s from its middle, and from the point where g is 1."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_CHUNK = 64
"""The number of points that are integrated at a time."""
_BISECTIONS = 55
"""This many bisections locate a division to the precision of a float."""
_LEAST_SINE = 1e-320
_MAX_LOG_V, _MAX_SHIFT = 1e307, 1e306
"""These three bounds keep log g finite."""


def _integrate(log_v: Callable[[Array, Array], Array], length: float, shift: Array) -> tuple[Array, Array]:
    """Return the integrals of exp(-g) and of 1 - exp(-g), divided by pi, where log g = shift + log_v(u, v)."""

    def log_v_at(s: Array) -> Array:
        return log_v(length * expit(s), length * expit(-s))

    kept, lost = np.empty_like(shift), np.empty_like(shift)
    with np.errstate(all="ignore"):
        ends = log_v_at(np.array([-_LARGEST_S, _LARGEST_S]) * 0.9)
        rising = ends[1] > ends[0]
        for start in range(0, shift.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            offset = shift[part, None]
            # In a light tail, g is never near 0, so the levels are measured from its smallest value.
            targets = np.logaddexp(offset + ends.min(), _LEVELS) - offset
            cuts = np.zeros_like(targets)
            for step in _LARGEST_S / 2.0 ** np.arange(1, _BISECTIONS + 1):
                cuts += np.where((log_v_at(cuts) < targets) == rising, step, -step)
            turn = cuts[:, _LEVELS == 0]
            edges = np.sort(
                np.hstack([cuts, turn + _STEPS, np.zeros_like(turn) + _STEPS]).clip(-_LARGEST_S, _LARGEST_S)
            )
            half = np.diff(edges)[..., None] / 2
            s = edges[:, :-1, None] + half * (1 + _NODES)
            weight = half * _WEIGHTS * expit(s) * expit(-s) * (length / np.pi)
            g = np.exp(offset[..., None] + log_v_at(s))
            kept[part] = (weight * np.exp(-g)).sum(axis=(1, 2))
            lost[part] = (weight * -np.expm1(-g)).sum(axis=(1, 2))
    return kept, lost


def _log_sin(angle: Array, supplement: Array) -> Array:
    """Return log sin(angle). It is computed from the smaller of the angle and pi - angle, which is more accurate."""
    return np.log(np.sin(np.minimum(angle, supplement)).clip(_LEAST_SINE))


def positive_side(log_x: Array, alpha: float, beta: float) -> tuple[float, Array, Array]:
    """Return P(X <= 0), P(0 < X <= x) and P(X > x), for alpha other than 1."""
    slope = math.tan(math.pi / 2 * min(alpha, 2 - alpha))
    angle = math.atan2((1 + beta) * slope, 1 - beta * slope**2)
    # gap = pi - length and alpha_gap = pi - alpha * length, in forms that are exactly 0 at beta = +-1.
    if alpha < 1:
        length, alpha_gap = angle / alpha, math.pi - angle
        gap = math.atan2((1 - beta) * slope, 1 + beta * slope**2) / alpha
    else:
        length, alpha_gap = (math.pi - angle) / alpha, angle
        gap = math.pi - length
    if length == 0:
        return 1.0, np.zeros_like(log_x), np.zeros_like(log_x)
    power = alpha / (alpha - 1)

    def log_v(u: Array, v: Array) -> Array:
        log_cos = _log_sin(v, gap + u)
        rest = gap + (1 - alpha) * u if alpha < 1 else alpha_gap + (alpha - 1) * v
        ratio = log_cos - _log_sin(alpha * u, alpha_gap + alpha * v)
        return power * ratio + _log_sin(v + alpha * u, rest) - log_cos

    shift = power * log_x - math.log1p((beta * slope) ** 2) / (2 * (alpha - 1))
    kept, lost = _integrate(log_v, length, shift)
    return (gap / math.pi, kept, lost) if alpha < 1 else (gap / math.pi, lost, kept)


def _unit_index(x: Array, beta: float) -> tuple[Array, Array]:
    """Return P(X <= x) and P(X > x), for alpha = 1 and beta > 0."""

    def log_v(u: Array, v: Array) -> Array:
        height, cos = (1 - beta) * np.pi / 2 + beta * u, np.sin(np.minimum(u, v))
        return (np.log(2 / np.pi * height / cos) - height * np.cos(u) / (cos * beta)).clip(
            -_MAX_LOG_V, _MAX_LOG_V
        )

    return _integrate(log_v, math.pi, (-np.pi / (2 * beta) * x).clip(-_MAX_SHIFT, _MAX_SHIFT))


def lower_tail(x: Array, alpha: float, beta: float) -> Array:
    """Return P(X <= x) for a 1-D array and a beta other than 0. The upper tail is this function at (-x, -beta)."""
    out = (x > 0).astype(float)
    inside = np.isfinite(x)
    if alpha == 1:
        out[inside] = _unit_index(x[inside], beta)[0] if beta > 0 else _unit_index(-x[inside], -beta)[1]
    else:
        right, left = inside & (x > 0), inside & (x < 0)
        below, between, above = positive_side(np.log(x[right]), alpha, beta)
        out[right] = np.where(above < 0.5, 1 - above, below + between)
        out[left] = positive_side(np.log(-x[left]), alpha, -beta)[2]
        out[x == 0] = below
    return out.clip(0, 1)
