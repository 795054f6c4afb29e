"""Conditional independence tests: `ci_test`, which we recommend, the E-CIT ensemble, and causal discovery."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecit import stable
from ecit._types import Effect, EnsembleResult, RecommendedResult, Result
from ecit.adapters import pgmpy_test, register_causal_learn
from ecit.api import ccit, ci_test, cmiknn, ensemble_test, fastkcit, fisherz, kcit, lpcit, rcit
from ecit.checks.diagnose import DataWarning, UntestableError
from ecit.ensemble.combiners import combine_pvalues

if TYPE_CHECKING:
    from ecit.discovery.api import check_graph, discover
    from ecit.discovery.result import Discovery

_LOADED_ON_USE = {
    "Discovery": "ecit.discovery.result",
    "check_graph": "ecit.discovery.api",
    "discover": "ecit.discovery.api",
}
"""Discovery brings in Numba, which is slow to import."""

__version__ = "0.3.0"
__all__ = [
    "DataWarning",
    "Discovery",
    "Effect",
    "EnsembleResult",
    "RecommendedResult",
    "Result",
    "UntestableError",
    "ccit",
    "check_graph",
    "ci_test",
    "cmiknn",
    "combine_pvalues",
    "discover",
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


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'ecit' has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LOADED_ON_USE})
