"""Running a cell's trials."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that its threads can be limited)
from threadpoolctl import threadpool_limits

from ecit._types import Array
from ecit.ensemble import subset_pvalues
from ecit_paper import generate, registry
from ecit_paper.compiling import CompileGuard
from ecit_paper.model import Cell, Json, Method
from ecit_paper.scenarios import Dataset
from ecit_paper.store import Records

LOCK = Path(".snakemake/compile.lock")


def _single_test(method: Method) -> Callable[[Dataset, np.random.Generator], dict[str, Array]]:
    core = partial(registry.test(method.test).core, **method.options)

    def trial(data: Dataset, rng: np.random.Generator) -> dict[str, Array]:
        if not np.isfinite(data.values).all():
            raise ValueError("the data are not finite")
        pvalues = subset_pvalues(core, *data.xyz, method.subsets, rng)
        if not ((pvalues >= 0) & (pvalues <= 1)).all():
            raise ValueError(f"not all are p-values: {pvalues.tolist()}")
        return {"pvalues": pvalues}

    return trial


def run(cell: Cell, mechanisms: list[Json]) -> Records:
    """One record a mechanism. A trial that raises keeps its error and its seeds, and is never redrawn."""
    trial = _single_test(cell.method)
    failed = {"pvalues": np.full(cell.method.subsets, np.nan)}
    LOCK.parent.mkdir(exist_ok=True)
    guard, rows = CompileGuard(LOCK), []
    with threadpool_limits(1), guard.installed():
        for mechanism in mechanisms:
            where = {"trial": mechanism["trial"], "hypothesis": mechanism["hypothesis"]}
            data, seed = generate.expand(cell.scenario, mechanism), cell.test_seed(**where)
            began = guard.clock()
            try:
                outcome, error = trial(data, np.random.default_rng(seed)), ""
            except (MemoryError, OSError, ImportError):
                raise  # the machine's fault, not the trial's: the job fails, and can be run again
            except Exception as problem:
                outcome = failed
                error = (
                    f"{type(problem).__name__}: {problem} (data seed {mechanism['seed']}, test seed {seed})"
                )
            rows.append({**where, **outcome, "seconds": np.float32(guard.clock() - began), "error": error})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
