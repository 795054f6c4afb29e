"""Type aliases, and the results that tests return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True)
class Result:
    """A test's outcome. A small ``pvalue`` is evidence of dependence."""

    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class EnsembleResult:
    """An ensemble's outcome, with the base test's p-value on each subset."""

    statistic: float
    pvalue: float
    subset_pvalues: Array
