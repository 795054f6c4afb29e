"""Type aliases, and the results that tests return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None

INDEPENDENT, SERIAL, GROUPS, COPIES = "independent rows", "serial dependence", "groups", "copies counted once"
"""The assumptions that a test can make about the rows."""
USUAL_LEVEL = 0.05
"""A function that takes no level uses this one for its intervals, and to decide whether to warn."""


@dataclass(frozen=True)
class Result:
    """The outcome of a test. A small ``pvalue`` is evidence of dependence."""

    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """How a calibrated ensemble estimated its null distribution, from copies of each subset with x permuted."""

    twin_pvalues: Array
    """The base test's p-values on the permuted copies, with the shape (subsets, copies)."""
    smallest_pvalue: float
    """The smallest p-value that the permutations can give. A smaller p-value is an approximation."""
    matched_on: str
    """How similar rows were found: by "equal z", which is exact, by "the order of z", or by "fitted values"."""
    mismatch: float
    """The estimated bias from imperfect matching, in standard errors of a correlation. It is at most 0.1."""
    moved_share: float
    """The fraction of the rows in which x is permuted. The other rows have no similar row, and never change."""


@dataclass(frozen=True, eq=False)
class EnsembleResult:
    """The outcome of an ensemble. With repeats, the statistic and the subsets' p-values are the median repeat's."""

    statistic: float
    pvalue: float
    subset_pvalues: Array
    split_pvalues: Array
    """The combined p-value of each repeat."""
    seed: int | None
    """Pass this as ``rng`` to get the same result again. It is None if ``rng`` was a Generator."""
    calibration: Calibration | None = None
    """This is None if the ensemble was not calibrated."""


@dataclass(frozen=True)
class Slope:
    """The change in y's mean for one unit of x at a fixed z, in y's own units. Two labels count as 0 and 1."""

    estimate: float
    low: float
    """``low`` and ``high`` are the ends of the 95% confidence interval."""
    high: float


@dataclass(frozen=True)
class Effect:
    """The strength of a dependence: the correlation of x and y after z has been regressed out of both.

    If x or y has more than two labels or several columns, the effect is the first canonical correlation, which has no
    sign.
    """

    correlation: float
    low: float
    """``low`` and ``high`` are the ends of the correlation's 95% confidence interval."""
    high: float
    is_signed: bool
    holds_evidence: bool
    """This is False if the test found a dependence, at the level 0.05, that the correlation does not show."""
    scales: tuple[str, str] = ("", "")
    """For x and for y: "logarithm" or "normal scores" if the correlation uses that scale, or else ""."""
    higher_labels: tuple[str, str] = ("", "")
    """For x and for y: the label that counts as the higher if the column has two, or else ""."""
    slope: Slope | None = None
    """This is None if the effect has no sign, and in a search or a check of a graph."""


@dataclass(frozen=True)
class RecommendedResult(Result):
    """The outcome of `ecit.ci_test`. Its statistic is minus the logarithm of the smaller p-value in ``parts``."""

    parts: dict[str, float]
    """The p-values of ``monotone`` dependence and of any ``other`` kind, where the data allow each."""
    choices: dict[str, Any]
    """The ``regression`` on z, its effective number of ``terms``, the ``rows_set_aside`` where it could not follow z's
    effect, and the counts ``x_features`` and ``y_features``."""
    effect: Effect
    assumed: str
    """What the test assumed of the rows: "independent rows", "serial dependence", "groups" or "copies counted once"."""
    rows: int
    """The number of rows that the test used."""
    effective_rows: float | None
    """The number of independent rows that they are worth, given their order. It is None with groups."""
    independent_pvalue: float
    """The p-value without the allowance for the order of the rows. It is never above ``pvalue``."""
