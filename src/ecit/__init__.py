"""Conditional independence tests, and the E-CIT ensemble that combines them through a stable law."""

from ecit import stable
from ecit._types import EnsembleResult, Result
from ecit.adapters import pgmpy_test, register_causal_learn
from ecit.api import ccit, cmiknn, ensemble_test, fastkcit, fisherz, kcit, lpcit, rcit
from ecit.combine import combine_pvalues
from ecit.diagnose import DataWarning

__version__ = "0.1.0"
__all__ = [
    "DataWarning",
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
    "pgmpy_test",
    "rcit",
    "register_causal_learn",
    "stable",
]
