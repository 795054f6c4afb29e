"""The strength of a dependence: the correlation of the two sides' residuals and the slope, each with its interval."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from ecit._types import USUAL_LEVEL, Array, Effect, Slope
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import Conditioning, Fit
from ecit.residual.regression.features import kurtosis
from ecit.residual.regression.span import freedom
from ecit.residual.statistic.units import Units


class Precision(NamedTuple):
    """This says how much information the rows hold."""

    units: Units
    free: float
    """The residual degrees of freedom of the regressions."""
    factor: float
    """The inflation of a variance by the order of the rows."""

    def reach(self, influence: Array, least: float, unseen: float = 0.0) -> float:
        """Return the half-width of the interval for the mean of an influence function, which need not be normal.

        Its variance is taken to be at least ``least``, and a row with the influence ``unseen`` is added to the sample.
        """
        rows = self.units.rows
        squares = max(np.square(self.units.sums(influence[None])).sum(), rows * least) + unseen**2
        quantile = stdtrit(min(self.units.count - 1, self.free / self.factor), 1 - USUAL_LEVEL / 2)
        return float(quantile * math.sqrt(self.factor * squares / (rows * self.free)))


def _variates(x: Array, y: Array) -> tuple[Array, Array, int]:
    """Return the first pair of canonical variates, and the number of correlations from which they were chosen."""
    x, y = ranks.uncorrelated(x.copy()), ranks.uncorrelated(y.copy())
    if len(x) == len(y) == 1:
        return x[0], y[0], 1
    left, _, right = np.linalg.svd(x @ y.T)
    return left[:, 0] @ x, right[0] @ y, len(x) * len(y)


def _unseen(x: Array, y: Array, columns: list[Column]) -> float:
    """Return about the influence of a row with a rare value in both columns, which a discrete sample may lack."""
    return 0.0 if all(one.is_continuous for one in columns) else 1 + math.sqrt(kurtosis(x) * kurtosis(y))


def _direction(column: Column) -> float:
    """Return -1 if the codes of two labels, which go by their frequency, run against their values, and otherwise 1."""
    return -1.0 if column.raw[column.values.argmax()] < 0 else 1.0


def _slope(x: Column, y: Column, fit: Fit, conditioning: Conditioning, precision: Precision) -> Slope:
    """Estimate the slope of a partially linear model, with x's residual as the instrument.

    z is regressed out of y less a first estimate of x's effect, so that this regression absorbs none of the effect.
    """
    regress = partial(conditioning.regress, raw=True, kind=conditioning.first_kind)
    instrument = regress(x).values[0] if fit.scale else fit.location[0]
    weights = instrument * len(instrument) / (instrument @ x.raw)
    slope = weights @ y.raw / len(weights)
    rest = y.raw - slope * x.raw
    noise, leverage = regress(Column.of(rest))
    noise = noise[0] * rest.std()
    slope += weights @ noise / len(weights)
    # `reach` allows for the mean leverage of z, so only its differences and the leverage of x are corrected here.
    noise *= np.sqrt(freedom(leverage).mean() / freedom(leverage)) / freedom(
        weights**2 / (weights @ weights)
    ).clip(0.5)
    size = np.mean(weights**2)
    unseen = _unseen(weights, y.raw, [y]) * math.sqrt(size)
    reach = precision.reach(weights * noise, size * np.mean(noise**2), unseen)
    x_unit, y_unit = (_direction(one) * np.ptp(one.values) / np.ptp(one.raw) for one in (x, y))
    estimate, reach = float(slope * y_unit / x_unit), float(reach * abs(y_unit / x_unit))
    return Slope(estimate, estimate - reach, estimate + reach)


def estimate(
    sides: tuple[list[Column], list[Column]],
    fits: tuple[list[Fit], list[Fit]],
    precision: Precision,
    *,
    holds_evidence: bool,
    conditioning: Conditioning | None,
) -> Effect:
    """Estimate the correlation of the two sides' residuals and, if ``conditioning`` is given, the slope.

    The interval is symmetric in Fisher's z, and never narrower than that of normal data. It is then widened for rare
    values. For a canonical correlation it has Scheffé's wider multiplier.
    """
    columns = [*sides[0], *sides[1]]
    is_signed = len(columns) == 2 and not any(one.is_categorical for one in columns)
    x, y, choices = _variates(*(np.vstack([f.location for f in side if len(f.frequencies)]) for side in fits))
    y = y * math.prod(map(_direction, columns)) if is_signed else y * math.copysign(1, x @ y)
    correlation = float(np.clip(x @ y / len(x), -1, 1))
    bounded = np.clip(correlation, ranks.ROUNDING - 1, 1 - ranks.ROUNDING)
    influence = (x * y - correlation * (x**2 + y**2) / 2) / (1 - bounded**2)
    reach = precision.reach(influence, least=1) * math.sqrt(
        chdtri(choices, USUAL_LEVEL) / chdtri(1, USUAL_LEVEL)
    )
    rare = precision.reach(np.zeros(len(x)), least=0, unseen=_unseen(x, y, columns))
    low, high = (
        correlation + side * math.hypot(math.tanh(math.atanh(bounded) + side * reach) - correlation, rare)
        for side in (-1, 1)
    )
    x_scale, y_scale = (" and ".join(sorted({fit.scale for fit in side} - {""})) for side in fits)
    slope = None
    if conditioning and is_signed:
        slope = _slope(columns[0], columns[1], fits[0][0], conditioning, precision)
    low, high = max(low, -1.0 if is_signed else 0.0), min(high, 1.0)
    return Effect(correlation, low, high, is_signed, holds_evidence, (x_scale, y_scale), slope=slope)
