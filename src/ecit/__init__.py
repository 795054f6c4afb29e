"""Conditional independence tests, and the E-CIT ensemble that combines them through a stable law."""

from ecit import stable
from ecit._types import EnsembleResult, Result
from ecit.api import ccit, cmiknn, ensemble_test, fastkcit, fisherz, kcit, lpcit, rcit
from ecit.combine import combine_pvalues

__version__ = "0.1.0"
__all__ = [
    "EnsembleResult",
    "Result",
    "ccit",
    "cmiknn",
    "combine_pvalues",
    "ensemble_test",
    "fastkcit",
    "fisherz",
    "kcit",
    "lpcit",
    "rcit",
    "stable",
]
