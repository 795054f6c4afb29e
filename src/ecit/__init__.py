"""Conditional independence tests, and the E-CIT ensemble that combines them through a stable law."""

from ecit import stable
from ecit._types import EnsembleResult, Result
from ecit.api import ensemble_test, fisherz, kcit, rcit
from ecit.combine import combine_pvalues

__version__ = "0.1.0"
__all__ = [
    "EnsembleResult",
    "Result",
    "combine_pvalues",
    "ensemble_test",
    "fisherz",
    "kcit",
    "rcit",
    "stable",
]
