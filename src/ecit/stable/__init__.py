"""The stable distribution S(alpha, beta, gamma, delta), in the S1 parameterisation.

``alpha`` in (0, 2] is the index, and a smaller one gives heavier tails. ``beta`` in [-1, 1] is the skewness, ``gamma``
> 0 is the scale, and ``delta`` is the location. Alpha 2 gives the normal distribution with variance 2 gamma^2, and
alpha 1 with beta 0 gives the Cauchy distribution.

The arguments of each function broadcast against each other. A call is fastest if the four parameters are scalars. An
argument that holds NaN, or is outside its range, raises a ValueError. May import checks.

>>> from ecit import stable
>>> print(f"{stable.sf(1000, 1.75):.2e}")
6.30e-07
>>> print(f"{stable.ppf(stable.cdf(-3, 1.5, beta=0.5), 1.5, beta=0.5):.8f}")
-3.00000000
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecit._types import Array
from ecit.checks.arguments import finite
from ecit.stable import _integral, _symmetric

__all__ = ["cdf", "ppf", "sf"]

_SMALLEST_FLOAT = 5e-324
_LEAST_PROBABILITY = 1e-320
"""The smallest probability that is inverted. It is above the smallest computed tail, so that a root is bracketed."""
_ASINH_RANGE = (-710.0, 710.0)
"""This is about the range of asinh over all floats."""
_ROOT_TOLERANCE = 1e-13
_NOT_BRACKETED = -1
"""The status that SciPy reports when the root is outside the range."""


class Parameters(NamedTuple):
    """The variable is scale * S + shift, where S has the standard stable distribution with this alpha and beta."""

    alpha: float
    beta: float
    scale: float
    shift: float


def standard_form(alpha: float, beta: float, gamma: float, delta: float) -> Parameters:
    """Check the parameters, and express them as a scale and a shift of a standard distribution."""
    alpha, beta = finite("alpha", alpha), finite("beta", beta)
    gamma, delta = finite("gamma", gamma), finite("delta", delta)
    if not 0 < alpha <= 2:
        raise ValueError(f"alpha, the index of the stable distribution, must be in (0, 2], not {alpha}")
    if not -1 <= beta <= 1:
        raise ValueError(f"beta must be in [-1, 1], not {beta}")
    if gamma <= 0:
        raise ValueError(f"gamma must be positive, not {gamma}")
    if alpha == 1:
        delta += 2 / math.pi * beta * gamma * math.log(gamma)
    return Parameters(alpha, 0.0 if alpha == 2 else beta, scale=gamma, shift=delta)


def _numbers(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN")
    return array


def _lower_tail(x: Array, alpha: float, beta: float) -> Any:
    with np.errstate(divide="ignore", over="ignore"):
        if beta:
            return _integral.lower_tail(x.ravel(), alpha, beta).reshape(x.shape)[()]
        tail = _symmetric.tail(np.log(abs(x)), alpha)
    return np.where(x < 0, tail, 1 - tail)[()]


def _skewed_quantile(q: Array, alpha: float, beta: float) -> Array:
    """Solve P(X <= x) = q for q up to 1/2. The search is over asinh(x)."""
    from scipy.optimize.elementwise import find_root  # This module is slow to import.

    def excess(asinh_x: Array, log_q: Array) -> Array:
        return np.log(np.maximum(_lower_tail(np.sinh(asinh_x), alpha, beta), _SMALLEST_FLOAT)) - log_q

    found = find_root(
        excess,
        _ASINH_RANGE,
        args=(np.log(q.clip(_LEAST_PROBABILITY)),),
        tolerances={"xrtol": _ROOT_TOLERANCE},
    )
    beyond = np.where(found.f_bracket[0] > 0, -np.inf, np.inf)
    least = 0.0 if alpha < 1 and beta == 1 else -np.inf
    return np.where(q == 0, least, np.where(found.status == _NOT_BRACKETED, beyond, np.sinh(found.x)))


def _quantile(p: Array, alpha: float, beta: float, scale: float, shift: float) -> Array:
    if ((p < 0) | (p > 1)).any():
        raise ValueError("p must be in [0, 1]")
    with np.errstate(divide="ignore", over="ignore"):
        if beta:
            x, low = np.empty_like(p), p <= 0.5
            x[low] = _skewed_quantile(p[low], alpha, beta)
            x[~low] = -_skewed_quantile(1 - p[~low], alpha, -beta)
        else:
            x = np.sign(p - 0.5) * np.exp(_symmetric.log_quantile(np.minimum(p, 1 - p), alpha))
        return scale * x + shift


def _by_distribution(function: Callable[..., Array], values: Array, *parameters: Any) -> Any:
    """Apply a function of (values, alpha, beta, scale, shift) once for each distinct set of parameters."""
    if all(np.isscalar(parameter) for parameter in parameters):
        return np.asarray(function(values, *standard_form(*parameters)))[()]
    values, *columns = np.broadcast_arrays(
        values, *(np.asarray(parameter, dtype=float) for parameter in parameters)
    )
    parameter_sets, out = np.stack(columns, axis=-1), np.empty(values.shape)
    for parameter_set in np.unique(parameter_sets.reshape(-1, len(parameters)), axis=0):
        chosen = (parameter_sets == parameter_set).all(axis=-1)
        out[chosen] = function(values[chosen], *standard_form(*parameter_set))
    return out[()]


def cdf(
    x: ArrayLike, alpha: ArrayLike, beta: ArrayLike = 0, gamma: ArrayLike = 1, delta: ArrayLike = 0
) -> Any:
    """Return P(X <= x), with a small relative error far into the lower tail. `ecit.stable` describes the parameters.

    >>> from ecit import stable
    >>> stable.cdf([-1, 0, 1], alpha=1).round(6)
    array([0.25, 0.5 , 0.75])
    """

    def lower(x: Array, alpha: float, beta: float, scale: float, shift: float) -> Array:
        return _lower_tail((x - shift) / scale, alpha, beta)

    return _by_distribution(lower, _numbers("x", x), alpha, beta, gamma, delta)


def sf(
    x: ArrayLike, alpha: ArrayLike, beta: ArrayLike = 0, gamma: ArrayLike = 1, delta: ArrayLike = 0
) -> Any:
    """Return P(X > x), with a small relative error far into the upper tail. `ecit.stable` describes the parameters.

    >>> from ecit import stable
    >>> print(f"{stable.sf(1e20, alpha=1):.4e}")
    3.1831e-21
    """

    def upper(x: Array, alpha: float, beta: float, scale: float, shift: float) -> Array:
        return _lower_tail((shift - x) / scale, alpha, -beta)

    return _by_distribution(upper, _numbers("x", x), alpha, beta, gamma, delta)


def ppf(
    p: ArrayLike, alpha: ArrayLike, beta: ArrayLike = 0, gamma: ArrayLike = 1, delta: ArrayLike = 0
) -> Any:
    """Return the x with P(X <= x) = p, or infinity if it overflows. `ecit.stable` describes the parameters.

    >>> from ecit import stable
    >>> stable.ppf([0.25, 0.75], alpha=1, gamma=2, delta=10).round(6)
    array([ 8., 12.])
    """
    return _by_distribution(_quantile, _numbers("p", p), alpha, beta, gamma, delta)
