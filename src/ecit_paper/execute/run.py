"""Runs the trials of a cell."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that its threads can be limited)
from threadpoolctl import threadpool_limits

from ecit import DataWarning
from ecit._types import Array
from ecit_paper.execute import provenance, store
from ecit_paper.execute.compiling import CompileGuard
from ecit_paper.execute.store import Records
from ecit_paper.methods import registry, splits
from ecit_paper.methods.command import Question, Reply
from ecit_paper.plan import batches
from ecit_paper.plan.model import Batch, Cell, Json, Method, Scenario
from ecit_paper.scenarios import Dataset, generate

LOCK = Path(".snakemake/compile.lock")

Trial = Callable[[Dataset, Json, int], Json]
"""A function from the data, the mechanism and the test's seed to the fields of one record."""
Expand = Callable[[Scenario, Json], Dataset]
_NOT_FINITE = "the data are not finite"


def _with_seeds(error: str, mechanism: Json, seed: int) -> str:
    cause = error.partition("\n")[0]  # a stack trace may follow, with this machine's paths
    return f"{cause} (data seed {mechanism['seed']}, test seed {seed})"


def _test_fields(pvalues: Array, error: str, mechanism: Json, seed: int) -> Json:
    """Return the fields of a test's record. A failed trial keeps its error and seeds, and is never drawn again."""
    if not error and not ((pvalues >= 0) & (pvalues <= 1)).all():
        error = f"ValueError: a p-value is not between 0 and 1: {pvalues.tolist()}"
    if error:
        return {"pvalues": np.full(len(pvalues), np.nan), "error": _with_seeds(error, mechanism, seed)}
    return {"pvalues": pvalues, "error": ""}


def _pvalues_of(method: Method) -> Callable[[Dataset, np.random.Generator], Array]:
    """Return the function that computes a record's p-values: one for each subset, or one if calibrated."""
    core = partial(registry.test(method.test).core, **method.options)
    if not method.calibration:
        return lambda data, rng: splits.subset_pvalues(core, *data.xyz, method, rng)
    from ecit.ensemble.calibrated import calibrated_pvalue  # imported here, so that the import is not timed

    alpha = method.calibration["alpha"]
    return lambda data, rng: np.array([calibrated_pvalue(core, *data.xyz, method.subsets, alpha, rng)])


def _single_test(method: Method) -> Trial:
    pvalues_of = _pvalues_of(method)

    def trial(data: Dataset, mechanism: Json, seed: int) -> Json:
        pvalues, error = np.full(1 if method.calibration else method.subsets, np.nan), ""
        try:
            if not np.isfinite(data.values).all():
                raise ValueError(_NOT_FINITE)
            pvalues = pvalues_of(data, np.random.default_rng(seed))
        except (MemoryError, OSError, ImportError):
            raise  # These errors do not come from the data, so the job fails and can be run again.
        except Exception as problem:
            error = f"{type(problem).__name__}: {problem}"
        return _test_fields(pvalues, error, mechanism, seed)

    return trial


def _search(method: Method) -> Trial:
    from ecit_paper.methods.search import skeleton

    registry.test(method.test)  # imports the test here, so that the import is not timed

    def trial(data: Dataset, mechanism: Json, seed: int) -> Json:
        found = skeleton(data.values, mechanism["edges"], method, seed)
        return found | {"error": found["error"] and _with_seeds(found["error"], mechanism, seed)}

    return trial


def _where(mechanism: Json) -> Json:
    return {"trial": mechanism["trial"], "hypothesis": mechanism["hypothesis"]}


def _data(cell: Cell, mechanism: Json, expand: Expand) -> Dataset:
    try:
        return expand(cell.scenario, mechanism)
    except ValueError as error:
        raise ValueError(f"{error} (data seed {mechanism['seed']})") from None


def _rows_in_process(cell: Cell, mechanisms: list[Json], expand: Expand) -> list[Json]:
    trial = _search(cell.method) if cell.method.search else _single_test(cell.method)
    LOCK.parent.mkdir(exist_ok=True)
    guard, rows = CompileGuard(LOCK), []
    recording = warnings.catch_warnings(record=True, action="always", category=DataWarning)
    with threadpool_limits(1), guard.installed(), recording as issued:
        for mechanism in mechanisms:
            data, seed = _data(cell, mechanism, expand), cell.test_seed(**_where(mechanism))
            earlier, began = len(issued), guard.clock()
            try:
                outcome = trial(data, mechanism, seed)
            except (MemoryError, OSError, ImportError) as problem:
                if cell.method.test not in registry.TESTS:
                    raise
                error = _with_seeds(f"{type(problem).__name__}: {problem}", mechanism, seed)
                raise ValueError(f"the plug-in test {cell.method.test} failed: {error}") from None
            seconds = np.float32(guard.clock() - began)
            warned = any(issubclass(warning.category, DataWarning) for warning in issued[earlier:])
            rows.append({**_where(mechanism), **outcome, "seconds": seconds, "warned": warned})
    for other in (warning for warning in issued if not issubclass(warning.category, DataWarning)):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    return rows


def _questions(data: Dataset, method: Method, seed: int) -> list[Question]:
    """Return one request for each subset that a test written in Python would be given."""
    questions = []

    def note(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
        questions.append(Question.of(x, y, z, rng))
        return np.nan, np.nan

    splits.subset_pvalues(note, *data.xyz, method, np.random.default_rng(seed))
    return questions


def _rows_by_command(cell: Cell, mechanisms: list[Json], expand: Expand) -> list[Json]:
    """Answer all the trials with one call of an external command, and divide its CPU time equally among them."""
    method, seeds = cell.method, [cell.test_seed(**_where(mechanism)) for mechanism in mechanisms]
    finite = []

    def questions() -> Iterator[Question]:
        for mechanism, seed in zip(mechanisms, seeds, strict=True):
            data = _data(cell, mechanism, expand)
            finite.append(bool(np.isfinite(data.values).all()))
            if finite[-1]:
                yield from _questions(data, method, seed)

    try:
        answers, seconds = registry.COMMANDS[method.test].ask(questions(), method.options)
    except ValueError as error:
        first = _with_seeds("The batch's first trial", mechanisms[0], seeds[0])
        raise ValueError(f"the plug-in test {method.test}: {error}\n{first}") from None
    remaining, rows = iter(answers), []
    for mechanism, seed, asked in zip(mechanisms, seeds, finite, strict=True):
        parts = [next(remaining) if asked else Reply(np.nan, _NOT_FINITE) for _ in range(method.subsets)]
        cause = next((part.error for part in parts if part.error), "")
        outcome = _test_fields(np.array([part.pvalue for part in parts]), cause, mechanism, seed)
        share = seconds / sum(finite) if asked else 0
        rows.append({**_where(mechanism), **outcome, "seconds": np.float32(share)})
    return rows


def run(cell: Cell, mechanisms: list[Json], expand: Expand = generate.expand) -> Records:
    """Run the cell's method on the data of each mechanism, and return one record for each."""
    compute = _rows_by_command if cell.method.test in registry.COMMANDS else _rows_in_process
    rows = compute(cell, mechanisms, expand)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def run_batch(batch: Batch, results: Path, since: float = 0) -> None:
    """Compute a batch and store it in a run's folder. ``since`` is the CPU time at which its job began."""
    records = run(batch.cell, generate.stored_mechanisms(batch.cell.scenario, results, batch.trials))
    store.write(results / batch.path, batch, records, **provenance.of_job(since))


def run_missing(asked: list[tuple[Cell, int]], results: Path) -> None:
    """For each cell and number of trials, compute the trials that are not stored yet."""
    since = 0.0
    for cell, trials in asked:
        for batch in batches.cover(results, cell, trials, size=trials):
            if not (results / batch.path).exists():
                run_batch(batch, results, since)
                since = time.process_time()
