"""Methods that combine independent p-values.

A *combiner* takes an array whose last axis holds K p-values, and returns the statistics and the combined p-values.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ecit import stable
from ecit._types import Array, Result, Seed
from ecit.checks.arguments import finite, one_of
from ecit.stable import _symmetric, standard_form

_TINY, _HUGE = float(np.finfo(float).tiny), float(np.finfo(float).max)
_ULP = 2.0**-53
"""The gap between 1 and the float below it."""
_WIDEST_JITTER = 0.5
_NEARLY_ONE = 1e-6
"""An exact test sums probabilities, so rounding can lower its p-value of 1 by up to this amount."""
_UNBOUNDED_AT_ONE = ("stable", "pearson", "mudholkar", "stouffer", "liptak")


def _inside(p: Array) -> Array:
    """Replace 0 and 1, whose quantiles are infinite, by the nearest floats with finite quantiles."""
    return p.clip(_TINY, 1 - _ULP)


def _with_ones_lowered(p: Array) -> Array:
    """Replace each 1 by the largest of 0.9, the other p-values, and K / (K + 1), the expected maximum of K p-values."""
    is_one = p > 1 - _NEARLY_ONE
    others = np.where(is_one, 0, p).max(axis=-1, keepdims=True)
    replacement = np.maximum(max(p.shape[-1] / (p.shape[-1] + 1), 0.9), others)
    return np.where(is_one & ~is_one.all(axis=-1, keepdims=True), replacement, p)


def _stable(
    p: Array, alpha: float = 1.75, beta: float = 0, gamma: float = 1, delta: float = 0
) -> tuple[Array, Array]:
    alpha, beta, scale, shift = standard_form(alpha, beta, gamma, delta)
    p, k = _inside(p), p.shape[-1]
    with np.errstate(divide="ignore", over="ignore"):
        if beta:
            mean = (stable.ppf(p, alpha, beta).clip(-_HUGE / 2, _HUGE / 2) / k).sum(axis=-1)
            drift = 2 / math.pi * beta * math.log(k) if alpha == 1 else 0.0
            pvalue = stable.cdf((mean - drift) * k ** (1 - 1 / alpha), alpha, beta)
        else:
            logs = _symmetric.log_quantile(np.minimum(p, 1 - p), alpha)
            top = logs.max(axis=-1).clip(min=-_HUGE)
            terms = np.exp(logs - top[..., None])
            # Each sign is summed separately and in sorted order, so that opposite extreme values cancel exactly.
            positive, negative = np.where(p > 0.5, terms, 0), np.where(p < 0.5, terms, 0)
            total = np.sort(positive).sum(axis=-1) - np.sort(negative).sum(axis=-1)
            log_sum = np.log(abs(total)) + top
            tail = _symmetric.tail(log_sum - math.log(k) / alpha, alpha)
            mean, pvalue = np.sign(total) * np.exp(log_sum - math.log(k)), np.where(total < 0, tail, 1 - tail)
        return np.clip(scale * mean + shift, -_HUGE, _HUGE), pvalue


def _tippett(p: Array) -> tuple[Array, Array]:
    least = p.min(axis=-1)
    return least, special.betainc(1, p.shape[-1], least)


def _edgington(p: Array) -> tuple[Array, Array]:
    from scipy.stats import irwinhall  # This module is slow to import, and only this combiner needs it.

    total, k = p.sum(axis=-1), p.shape[-1]
    tail = irwinhall.cdf(np.minimum(total, k - total), k)
    return total, np.where(total <= k / 2, tail, 1 - tail)


def _fisher(p: Array) -> tuple[Array, Array]:
    statistic = -2 * np.log(p.clip(min=_TINY)).sum(axis=-1)
    return statistic, special.chdtrc(2 * p.shape[-1], statistic)


def _pearson(p: Array) -> tuple[Array, Array]:
    statistic = -2 * np.log1p(-p.clip(min=0, max=1 - _ULP)).sum(axis=-1)
    return statistic, special.chdtr(2 * p.shape[-1], statistic)


def _mudholkar(p: Array) -> tuple[Array, Array]:
    statistic, k = special.logit(_inside(p)).sum(axis=-1), p.shape[-1]
    scale = math.sqrt(3 * (5 * k + 4) / (math.pi**2 * k * (5 * k + 2)))
    return statistic, special.stdtr(5 * k + 4, scale * statistic)


def _stouffer(p: Array) -> tuple[Array, Array]:
    statistic = special.ndtri(_inside(p)).sum(axis=-1)
    return statistic, special.ndtr(statistic / math.sqrt(p.shape[-1]))


def _liptak(p: Array) -> tuple[Array, Array]:
    statistic, pvalue = _stouffer(p)
    return -statistic, pvalue


COMBINERS: dict[str, Callable[..., tuple[Array, Array]]] = {
    function.__name__.lstrip("_"): function
    for function in (_stable, _tippett, _edgington, _fisher, _pearson, _mudholkar, _stouffer, _liptak)
}


def combine(p: Array, method: str = "stable", **parameters: float) -> tuple[Array, Array]:
    """Combine along the last axis, without checking the input. A single p-value is returned unchanged."""
    statistic, pvalue = COMBINERS[method](p, **(parameters if method == "stable" else {}))
    return statistic, p[..., 0] if p.shape[-1] == 1 else pvalue


def jittered(p: Array, width: float, rng: np.random.Generator) -> Array:
    """Add uniform noise in [-width, width], and reflect the result at 0 and 1. A uniform p-value stays uniform."""
    moved = abs(p + rng.uniform(-width, width, p.shape))
    return np.where(moved > 1, 2 - moved, moved)


def combine_pvalues(
    p: ArrayLike,
    method: str = "stable",
    alpha: float = 1.75,
    beta: float = 0,
    gamma: float = 1,
    delta: float = 0,
    *,
    jitter: float = 0,
    rng: Seed = None,
) -> Result:
    """Combine independent p-values of one hypothesis.

    Parameters
    ----------
    p : array_like
        The p-values. A 2-D array is combined row by row, and the result then holds arrays.
    method : str
        ``stable``, ``tippett``, ``edgington``, ``fisher``, ``pearson``, ``mudholkar``, ``stouffer`` or
        ``liptak``. Mudholkar's null distribution is the usual scaled-t approximation, and the others are exact.
    alpha, beta, gamma, delta : float
        The distribution of the ``stable`` method, whose statistic is the mean of that distribution's quantiles at
        ``p``. Gamma and delta change the statistic, but not the p-value.
    jitter : float
        The half-width of uniform noise that is added to each input. For p-values from B permutations, use 1 / B.
    rng : int or Generator, optional
        The seed of the jitter.

    Returns
    -------
    Result
        The method's ``statistic``, and the combined ``pvalue``.

    Notes
    -----
    A discrete test often returns exactly 1, which would make the statistic infinite under every method but
    ``tippett``, ``edgington`` and ``fisher``. For those methods a 1 among K p-values counts as the largest of 0.9,
    K / (K + 1) and the others. So it cannot overturn the rest. A 0 is read as 2.2e-308.

    Examples
    --------
    >>> round(combine_pvalues([0.04, 0.10, 0.20], "fisher").pvalue, 4)
    0.0268
    >>> combine_pvalues([1e-4] * 20 + [1]).pvalue < 0.001
    True
    """
    one_of("method", method, COMBINERS)
    standard_form(alpha, beta, gamma, delta)
    rows: Any = p if isinstance(p, list | tuple) else [p]
    if masked := sum(int(row.mask.sum()) for row in rows if np.ma.is_masked(row)):
        raise ValueError(
            f"p is missing in {masked} places, which its mask marks; leave them out, as p.compressed() does"
        )
    try:
        values = np.atleast_1d(np.asarray(p, dtype=float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"p must hold numbers: {error}") from None
    if values.size == 0:
        raise ValueError("p is empty: there is nothing to combine")
    bad = ~((values >= 0) & (values <= 1))
    if bad.any():
        where = ", ".join(map(str, np.argwhere(bad)[0]))
        raise ValueError(f"p-values must be in [0, 1], but p[{where}] is {values[bad][0]}")
    if not 0 <= finite("jitter", jitter) <= _WIDEST_JITTER:
        raise ValueError(f"jitter must be in [0, {_WIDEST_JITTER}], not {jitter}")
    if jitter:
        values = jittered(values, jitter, np.random.default_rng(rng))
    if method in _UNBOUNDED_AT_ONE:
        values = _with_ones_lowered(values)
    outcome: tuple[Any, Any] = combine(values, method, alpha=alpha, beta=beta, gamma=gamma, delta=delta)
    return Result(*map(float, outcome)) if values.ndim == 1 else Result(*outcome)
