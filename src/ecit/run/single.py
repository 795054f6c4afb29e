"""Running one test on all the rows of a checked sample: a base test, a user's function, or the recommended test.

Like `Ensemble`, each class has the method ``plan``, which refuses a table that is too large to test.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecit import base
from ecit._types import COPIES, INDEPENDENT, Array, RecommendedResult, Result
from ecit.checks import limits, repeated
from ecit.checks.diagnose import DeterminedError, UntestableError
from ecit.checks.validate import Block, Sample
from ecit.run.indicators import as_indicators
from ecit.run.workers import one_blas_thread, worker_count

if TYPE_CHECKING:
    from ecit.residual.comparison import Column, Given, Sides

RECOMMENDED = "ci_test"


def _takes_rng(function: Callable[..., Any]) -> bool:
    try:
        return "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _as_passed(block: Block) -> Array | None:
    """Return a copy with as many dimensions as the user's own argument had, or None if z is absent."""
    if not block.names:
        return None
    return (block.values[:, 0] if block.flat else block.values).copy()


@dataclass(frozen=True)
class SingleTest:
    """A base test with its options. ``source`` is the test's name, or a user's function."""

    source: str | Callable[..., Any]
    options: Mapping[str, Any]
    is_calibrated: bool = False
    """Whether the ensemble will calibrate this test's p-values, so that a bias in them does no harm."""

    def __post_init__(self) -> None:
        if not callable(self.source):
            base.get(self.source).check_options(self.options)

    def plan(self, rows: int, dz: int) -> int:
        """Refuse a table that would not fit in memory. Return the number of subsets, which is 1."""
        if isinstance(self.source, str):
            limits.check_memory(
                base.get(self.source).memory(rows, dz),
                f"{self.source} on {rows:,} rows at once",
                is_linear=self.source == RECOMMENDED,
            )
        return 1

    def refuse_too_few(self, rows: int, dz: int) -> None:
        """Refuse a table with too few rows for this test to control its Type I error without calibration."""
        if isinstance(self.source, str) and rows < (needed := base.get(self.source).fewest_rows(dz)):
            raise UntestableError(
                f"{self.source} needs {needed:,} rows to keep its level given {dz} columns, but there are {rows:,}; "
                "use ci_test or rcit"
            )

    def encode_labels(self, sample: Sample, *, rows: int) -> Sample:
        """Encode the categorical columns in a form that this test accepts. ``rows`` is the size of one subset."""
        if self.source == RECOMMENDED or not any(sample.categorical):
            return sample
        numbers = as_indicators(sample, self.source, rows=rows)
        self.plan(rows, dz=len(numbers.z.names))
        return numbers

    def __call__(self, sample: Sample, rng: np.random.Generator) -> Result:
        """Run the test on a sample that `encode_labels` has returned."""
        if self.source == RECOMMENDED:  # It must know which columns are categorical, and a core is not told.
            result = Recommended().run(sample, independent_rows=True, check_fit=not self.is_calibrated)
            statistic, pvalue = result.statistic, result.pvalue
        elif isinstance(self.source, str):
            core = base.get(self.source).core
            with one_blas_thread():
                statistic, pvalue = core(*(block.values for block in sample), rng, **self.options)
        else:
            randomness = {"rng": rng} if _takes_rng(self.source) else {}
            outcome = self.source(*map(_as_passed, sample), **self.options, **randomness)
            pvalue = getattr(outcome, "pvalue", outcome)
            statistic = getattr(outcome, "statistic", pvalue)
        number = np.asarray(pvalue)
        if number.size != 1 or number.dtype.kind not in "fiu" or not 0 <= number.item() <= 1:
            raise ValueError(f"the test returned {pvalue}, which is not a p-value in [0, 1]")
        # The tail probability of a built-in test can underflow, and a p-value of 0 would claim certainty.
        smallest = float(np.finfo(float).tiny) if isinstance(self.source, str) else 0.0
        return Result(float(np.asarray(statistic).item()), max(float(number.item()), smallest))


def column_of(block: Block, place: int, rows: Array | slice = slice(None)) -> "Column":
    """Prepare a column for `ci_test`. Two labels become 0 and 1, with 1 for the higher."""
    from ecit.residual import Column  # The regressions are slow to import.

    values = block.values[rows, place]
    if pair := block.label_pairs[place]:
        values = values == pair.higher_code
    return Column.of(values.astype(float), is_categorical=block.categorical[place])


def compare_columns(
    given: "Given", sides: "Sides", blocks: Iterable[Block], *, had_copies: bool, **options: Any
) -> RecommendedResult:
    """Run `ci_test` on prepared columns. The result and errors take names from the ``blocks`` of x, y and z."""
    from ecit.residual import compare

    x, y, z = blocks
    try:
        result = compare(given, sides, **options)
    except DeterminedError as error:
        x_names, y_names, z_names = (" and ".join(block.names) for block in (x, y, z))
        raise error.named(x=x_names, y=y_names, z=z_names) from None
    if result.effect.is_signed:
        of_x, of_y = (pair.higher if pair else "" for pair in (x.label_pairs[0], y.label_pairs[0]))
        result = replace(result, effect=replace(result.effect, higher_labels=(of_x, of_y)))
    return replace(result, assumed=COPIES) if had_copies and result.assumed == INDEPENDENT else result


@dataclass(frozen=True)
class Recommended:
    """`ecit.ci_test` with its number of threads. Unlike `SingleTest`, it returns the full result."""

    n_jobs: int = 1

    def __post_init__(self) -> None:
        worker_count(self.n_jobs)

    def plan(self, rows: int, dz: int) -> int:
        return SingleTest(RECOMMENDED, options={}).plan(rows, dz)

    def run(
        self, sample: Sample, groups: Array | None = None, *, independent_rows: bool, **options: bool
    ) -> RecommendedResult:
        """Run the test. Each thread fits whole columns, so the number of threads does not change the result."""
        from ecit.residual import Given

        originals = None if independent_rows else repeated.originals(sample.values, groups)
        if originals is not None:
            sample, groups = sample.at(originals), None if groups is None else groups[originals]
        threads = worker_count(self.n_jobs)
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            mapper = pool.map if threads > 1 else map
            x, y, z = mapper(lambda block: [column_of(block, j) for j in range(len(block.names))], sample)
            return compare_columns(
                Given(z, sample.rows),
                (x, y),
                sample,
                had_copies=originals is not None,
                groups=groups,
                independent_rows=independent_rows,
                mapper=mapper,
                **options,
            )
