"""Our tests behind pgmpy's interface. pgmpy accepts any object with these methods, so it is not imported."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ecit._types import RecommendedResult
from ecit.adapters.options import queries_on
from ecit.checks.arguments import distinct_names, one_of


class PgmpyTest:
    """After each query, pgmpy reads ``statistic_``, ``p_value_`` and ``effect_size_``."""

    statistic_: float
    p_value_: float
    effect_size_: float | None = None
    """`ecit.ci_test`'s absolute partial correlation, or None. pgmpy takes the smallest for the most independent."""

    def __init__(self, data: Any, options: Mapping[str, Any]) -> None:
        if not hasattr(data, "columns"):
            raise ValueError("pgmpy names its variables, so data must be a DataFrame")
        distinct_names(data.columns)
        self._queries = queries_on(data, options)
        self._positions = {name: j for j, name in enumerate(data.columns)}

    def _position(self, name: Hashable) -> int:
        if name not in self._positions:
            one_of("column", name, map(str, self._positions))
        return self._positions[name]

    def run_test(self, X: Hashable, Y: Hashable, Z: Iterable[Hashable] = ()) -> tuple[float, float]:
        """Return the statistic and the p-value."""
        result = self._queries(self._position(X), self._position(Y), map(self._position, Z))
        self.statistic_, self.p_value_ = result.statistic, result.pvalue
        self.effect_size_ = abs(result.effect.correlation) if isinstance(result, RecommendedResult) else None
        return result.statistic, result.pvalue

    def is_independent(
        self, X: Hashable, Y: Hashable, Z: Iterable[Hashable] = (), significance_level: float = 0.05, **_: Any
    ) -> bool:
        """Further keywords, which pgmpy's older estimators pass, are ignored."""
        # Another thread of the search may have set p_value_ since, so it is not read here.
        return self.run_test(X, Y, Z)[1] > significance_level

    __call__ = is_independent
