"""The spectrum of a series, estimated by an autoregression."""

import math
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz, toeplitz

from ecit._types import Array


class Series:
    """One or more series that share an autoregression. ``values`` has the shape (series, rows)."""

    def __init__(self, values: Array, fitted_terms: int = 0) -> None:
        """``fitted_terms`` counts the slow series that have been regressed out, which shortens the apparent memory."""
        self.values, self._fitted_terms = values - values.mean(axis=1, keepdims=True), fitted_terms

    @cached_property
    def coefficients(self) -> Array:
        """The Yule-Walker estimates, of the order that Akaike's criterion chooses. White noise usually gets none."""
        rows = self.values.shape[1]
        lags = min(int(1.5 * math.sqrt(rows)), rows // 4)
        size = fft.next_fast_len(rows + lags, real=True)
        sums = fft.irfft(np.square(abs(fft.rfft(self.values, size))).sum(axis=0), size)[: lags + 1]
        correlations = np.r_[1 + 1e-9, sums[1:] / (sums[0] + 1e-12)]
        # The diagonal of this Cholesky factor holds the standard deviation of each order's prediction error.
        errors = np.linalg.cholesky(toeplitz(correlations)).diagonal()
        criteria = 2 * rows * np.log(errors) + 2 * np.arange(lags + 1)
        criteria[0] -= 4  # White noise is kept unless an autoregression is clearly better.
        if not (order := int(criteria.argmin())):
            return np.empty(0)
        coefficients = solve_toeplitz(correlations[:order], correlations[1 : order + 1])
        if (total := coefficients.sum()) > 0:  # This corrects the estimates' bias towards a short memory.
            coefficients *= min(total + (1 + (3 + self._fitted_terms) * total) / rows, 1 - 1 / rows) / total
        return coefficients

    @cached_property
    def spectrum(self) -> Array:
        size = fft.next_fast_len(4 * self.values.shape[1])
        power = 1 / np.square(abs(fft.fft(np.r_[1, -self.coefficients], size)))
        return power / power.mean()

    def without(self, features: Array) -> "Series":
        design = (features - features.mean(axis=1, keepdims=True)).T
        return Series(self.values - (design @ np.linalg.lstsq(design, self.values.T)[0]).T, fitted_terms=3)

    def bartlett(self, other: "Series") -> float:
        """Return the variance of the sum of two independent series' products, relative to that for white noise."""
        if not (len(self.coefficients) and len(other.coefficients)):
            return 1.0
        return float(np.mean(self.spectrum * other.spectrum))
