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
    """An ensemble's outcome. With repeats, the statistic and subset p-values are those of the median split."""

    statistic: float
    pvalue: float
    subset_pvalues: Array
    split_pvalues: Array
    """The combined p-value of each repeat."""
    seed: int | None
    """What to pass as ``rng`` for the same result; None if ``rng`` was a Generator."""
