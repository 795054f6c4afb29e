"""Running a named test or a user's function on checked data, whole or by subsets."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ecit import base
from ecit._types import Array, Result
from ecit.ensemble import partition
from ecit.validate import Block

Sample = tuple[Block, Block, Block]


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)

    return ThreadpoolController()


def _takes_rng(function: Callable[..., Any]) -> bool:
    try:
        return "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


@dataclass(frozen=True)
class Test:
    """A base test with its options."""

    source: str | Callable[..., Any]
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not callable(self.source):
            base.get(self.source).check_options(self.options)

    def __call__(self, sample: Sample, rng: np.random.Generator) -> Result:
        if isinstance(self.source, str):
            core = base.get(self.source).core
            # One BLAS thread: small products run faster on it, and rounding cannot vary with the workers.
            with _thread_pools().limit(limits=1):
                statistic, pvalue = core(*(block.values for block in sample), rng, **self.options)
        else:
            arrays = [(b.values[:, 0] if b.flat else b.values).copy() if b.names else None for b in sample]
            outcome = self.source(
                *arrays, **self.options, **({"rng": rng} if _takes_rng(self.source) else {})
            )
            pvalue = getattr(outcome, "pvalue", outcome)
            statistic = getattr(outcome, "statistic", pvalue)
        number = np.asarray(pvalue)
        if number.size != 1 or number.dtype.kind not in "fiu" or not 0 <= number.item() <= 1:
            raise ValueError(f"the test returned {pvalue}, which is not a p-value in [0, 1]")
        return Result(float(np.asarray(statistic).item()), float(number.item()))


def _on_subset(test: Test, sample: Sample, seed: int, where: str) -> float:
    try:
        return test(sample, np.random.default_rng(seed)).pvalue
    except Exception as error:
        raise ValueError(f"the base test failed on {where}: {type(error).__name__}: {error}") from error


def on_subsets(
    test: Test, sample: Sample, count: int, rng: np.random.Generator, seed: int | None, n_jobs: int
) -> Array:
    """The test's p-value on each subset in which x and y both vary."""
    tasks = []
    for number, (rows, own_seed) in enumerate(partition(len(sample[0].values), count, rng), start=1):
        x, y, z = (Block(b.values[rows], b.names, b.flat) for b in sample)
        if np.ptp(x.values, axis=0).any() and np.ptp(y.values, axis=0).any():
            origin = f"subset seed {own_seed}" if seed is None else f"seed {seed}"
            tasks.append((test, (x, y, z), own_seed, f"subset {number} of {count} ({origin})"))
    if len(tasks) < count:
        names = " or ".join(sample[0].names + sample[1].names)
        problem = f"{names} is constant in {count - len(tasks)} of {count} subsets"
        if not tasks:
            raise ValueError(f"{problem}; use larger subsets")
        warnings.warn(f"{problem}, which are left out; larger subsets would avoid that", stacklevel=4)
    if n_jobs == 1:
        return np.array([_on_subset(*task) for task in tasks])
    from joblib import Parallel, delayed

    return np.array(Parallel(n_jobs)(delayed(_on_subset)(*task) for task in tasks))
