"""Our tests behind causal-learn's interface for conditional independence tests."""

from collections.abc import Iterable, Mapping
from typing import Any

from causallearn.utils.cit import CIT_Base, register_ci_test

from ecit.adapters.options import queries_on


class CausalLearnTest(CIT_Base):
    """A search's result holds this object. It stores its own options, so it can be unpickled without a registration."""

    def __init__(self, data: Any, name: str, options: Mapping[str, Any]) -> None:
        if hasattr(data, "columns"):
            raise ValueError("causal-learn takes an array, not a DataFrame: pass data.to_numpy()")
        self._queries = queries_on(data, options)
        super().__init__(data)
        self.method = name

    def __call__(self, x: int, y: int, condition_set: Iterable[int] | None = None) -> float:
        return self._queries(x, y, () if condition_set is None else condition_set).pvalue


def register(name: str, options: dict[str, Any]) -> None:
    class Factory(CIT_Base):
        """causal-learn registers only classes. Pickle cannot find a local class, so this one returns another."""

        def __new__(cls, data: Any, **search_options: Any) -> Any:
            return CausalLearnTest(data, name, options | search_options)

    register_ci_test(name, Factory)
