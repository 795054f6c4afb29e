"""The recommended test as a base test. `ecit.residual` has the method."""

import numpy as np

from ecit import residual
from ecit._types import Array
from ecit.base import BaseTest
from ecit.residual.growth import MOST_TERMS, MOST_VALUES


def core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    result = residual.run(x, y, z).with_warning()
    return result.statistic, result.pvalue


def _memory(rows: int, dz: int) -> float:
    """With several columns in z, the selected terms are kept, and stored twice."""
    terms = 16 * min(MOST_TERMS * rows, MOST_VALUES) if dz > 1 else 0
    return rows * (750 + 100 * dz) + terms


TEST = BaseTest(core, version=3, memory=_memory)
