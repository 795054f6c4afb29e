"""KCIT as the authors called it: causal-learn's own code, and our fast marginal test with causal-learn's fault."""

import numpy as np
from causallearn.utils.KCI.KCI import KCI_CInd, KCI_UInd

from ecit._types import Array
from ecit.base import BaseTest, kcit
from ecit.numerics.kernels.factors import centred_factor
from ecit.numerics.kernels.widths import standardised

_TOLERANCE, _FINEST_TOLERANCE = 1e-10, 1e-14
_WIDEST = 1e4
"""A wider kernel on standardised data is linear up to rounding errors, so its p-value no longer changes."""


def marginal_with_raw_widths(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Compute the widths from the raw columns but apply them to the standardised ones, so that units matter."""

    def factor(column: Array) -> Array:
        width = min(kcit.median_width(column.T), _WIDEST)
        # A wide kernel's centred entries shrink with the square of its width, so the tolerance does too.
        tolerance = max(_TOLERANCE / max(width, 1) ** 2, _FINEST_TOLERANCE)
        return centred_factor(standardised(column), width, tolerance)

    return kcit.marginal(factor(x), factor(y))


def _causal_learn(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    np.random.seed(rng.integers(2**32))  # causal-learn samples rows with NumPy's global generator.
    test, data = (KCI_CInd, (x, y, z)) if z.shape[1] else (KCI_UInd, (x, y))
    pvalue, statistic = test(est_width="median").compute_pvalue(*data)
    return statistic, pvalue


TEST = BaseTest(_causal_learn, version=1)
