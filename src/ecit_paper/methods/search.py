"""causal-learn's stable PC algorithm on one graph's data, with our tests behind its plug-in interface.

The variant ``as_run`` follows the authors' code. Every call runs a new test with a new shuffle, even for (y, x | S)
after (x, y | S), and the marginal KCIT takes its widths from the raw columns.

The corrected variant is named ``mended`` in configs. It answers each query once, partitions the rows once for each
graph, reuses KCIT's kernel factors, and has a marginal KCIT that does not depend on units.
"""

import itertools
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT_Base, register_ci_test

from ecit._types import Array
from ecit.base import kcit
from ecit.numerics.kernels.widths import standardised
from ecit_paper.methods import as_run_kcit, permutation, registry, splits, views
from ecit_paper.plan.grid import View
from ecit_paper.plan.model import Method

VERSION = "1"
"""Raise this number whenever the search's results change, because it is part of the key of every stored result."""

Conditioning = tuple[int, ...]
_KEPT = 24
"""A subset caches this many factors of each kind, which is enough for one depth of a graph with five nodes."""


class SharedKcit:
    """KCIT between the columns of one table, with a cache of the factors that several queries need."""

    def __init__(self, data: Array, **options: Any) -> None:
        block, keep = standardised(data), lru_cache(_KEPT)
        factor: Callable[..., Array] = partial(kcit.kernel_factor, **options)
        # No closure refers to self, because a cycle would hold hundreds of megabytes until garbage collection.
        self._column = column = keep(lambda j, dz: factor(block[[j]], dz))
        smooth = keep(lambda conditioning: kcit.regression(block[list(conditioning)], **options))
        self._y = keep(
            lambda j, conditioning: kcit.residual(
                column(j, dz=len(conditioning)).copy(), smooth(conditioning)
            )
        )
        self._x = keep(
            lambda i, conditioning: kcit.residual(
                factor(np.vstack([block[i], block[list(conditioning)] / 2]), len(conditioning)),
                smooth(conditioning),
            )
        )

    def __call__(self, x: int, y: int, conditioning: Conditioning) -> float:
        if not conditioning:
            return kcit.marginal(self._column(x, dz=0), self._column(y, dz=0))[1]
        return kcit.conditional(self._x(x, conditioning), self._y(y, conditioning))[1]


class Part(NamedTuple):
    data: Array
    shared: SharedKcit | None


def _fixed_parts(data: Array, method: Method, seed: int) -> list[Part]:
    """Partition the rows once, for the corrected search. A single subset is not shuffled."""
    if method.subsets == 1:
        tables = [np.ascontiguousarray(data)]
    else:
        tables = [data[subset.rows] for subset in splits.subsets(data, method, np.random.default_rng(seed))]
    return [
        Part(table, SharedKcit(table, **method.options) if method.test == "kcit" else None)
        for table in tables
    ]


class Queries(CIT_Base):
    """The test that PC calls. It counts the calls, and keeps the edge if the base test fails."""

    method = "ecit_paper"

    def __init__(
        self, data: Array, searched: Method, seed: int, counts: dict[str, int], errors: list[str]
    ) -> None:
        super().__init__(data)
        self._method, self._seed, self._counts = searched, seed, counts
        self._errors = errors
        self._is_corrected = searched.search["variant"] == "mended"
        self._core = partial(registry.test(searched.test).core, **searched.options)
        self._resampled = registry.test(searched.test).resampled
        self._permutations = (registry.test(searched.test).defaults | searched.options).get("permutations")
        self._view = View.from_json(searched.search) if searched.subsets > 1 else None
        self._answers: dict[tuple[int, int, Conditioning], float] = {}
        self._parts = _fixed_parts(data, searched, seed) if self._is_corrected else []

    def _subset_pvalues(self, x: int, y: int, conditioning: Conditioning, rng: np.random.Generator) -> Array:
        def xyz(data: Array) -> tuple[Array, Array, Array]:
            return data[:, [x]], data[:, [y]], data[:, list(conditioning)]

        if self._is_corrected:
            return np.array(
                [
                    part.shared(x, y, conditioning) if part.shared else self._core(*xyz(part.data), rng)[1]
                    for part in self._parts
                ]
            )
        faulty = (
            self._method.test == "kcit" and not conditioning and self._method.options.get("widths") != "size"
        )
        core = as_run_kcit.marginal_with_raw_widths if faulty else self._core
        return splits.subset_pvalues(core, *xyz(self.data), self._method, rng)

    def _test(self, x: int, y: int, conditioning: Conditioning) -> float:
        self._counts["conditional_tests" if conditioning else "marginal_tests"] += 1
        rng = np.random.default_rng([self._seed, x, y, len(conditioning), *conditioning])
        p, error = np.array([np.nan]), "the data are not finite"
        if np.isfinite(self.data[:, [x, y, *conditioning]]).all():
            try:
                p = self._subset_pvalues(x, y, conditioning, rng)
                error = ""
            except (MemoryError, OSError, ImportError):
                raise
            except Exception as problem:
                is_plugin = self._method.test in registry.TESTS
                if not (is_plugin or isinstance(problem, ValueError | ArithmeticError)):
                    raise
                error = f"{type(problem).__name__}: {problem}"
        if not ((p >= 0) & (p <= 1)).all():
            self._counts["failed_tests"] += 1
            self._errors.append(error or f"a p-value is not between 0 and 1: {p.tolist()}")
            return 0.0
        jitter = rng if self._resampled else None
        p = permutation.corrected(p, self._view, self._permutations, jitter)
        # The authors' rule gives NaN for a 0 together with a 1, and causal-learn then keeps the edge.
        return float(np.nan_to_num(views.combined(p, self._view, self._method.test, jitter)))

    def __call__(self, x: int, y: int, condition_set: Iterable[int] = ()) -> float:
        self._counts["calls"] += 1
        first, second = sorted((x, y)) if self._is_corrected else (x, y)
        query = int(first), int(second), tuple(sorted(map(int, condition_set)))
        if not self._is_corrected or query not in self._answers:
            self._answers[query] = self._test(*query)
        return self._answers[query]


register_ci_test(Queries.method, Queries)
COUNTS = ("calls", "marginal_tests", "conditional_tests", "failed_tests")


def skeleton(data: Array, edges: list[list[Any]], method: Method, seed: int) -> dict[str, Any]:
    """Run PC. For each pair in the order of itertools.combinations, return its estimated and its true adjacency.

    If a plug-in test failed on every query, the result also has its first error.
    """
    counts = dict.fromkeys(COUNTS, 0)
    errors: list[str] = []
    graph = pc(
        data,
        method.search["level"],
        Queries.method,
        show_progress=False,
        searched=method,
        seed=seed,
        counts=counts,
        errors=errors,
    )
    never_worked = len(errors) == counts["marginal_tests"] + counts["conditional_tests"]
    pairs, true = list(itertools.combinations(range(data.shape[1]), 2)), {(a, b) for a, b, _ in edges}
    return {
        "skeleton": [graph.G.graph[pair] != 0 for pair in pairs],
        "truth": [pair in true for pair in pairs],
        **counts,
        "error": errors[0] if never_worked and method.test in registry.TESTS else "",
    }
