"""The settings of the ensemble, the choice between it and the recommended test, and running a test on raw input."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ecit import base
from ecit._types import INDEPENDENT, SERIAL, USUAL_LEVEL, EnsembleResult, RecommendedResult, Result, Seed
from ecit.checks import columns, validate
from ecit.checks import counts as counted
from ecit.checks.arguments import whole
from ecit.checks.declared import Declared
from ecit.checks.diagnose import OrderError, warn
from ecit.checks.missing import MissingValues
from ecit.checks.validate import MIN_ROWS, Sample, fewest_rows
from ecit.ensemble.partition import subset_count
from ecit.run import rows
from ecit.run.single import RECOMMENDED, Recommended, SingleTest
from ecit.run.subsets import Splitter, check_memory, merge_repeats, prepared
from ecit.run.workers import worker_count
from ecit.stable import standard_form


@dataclass(frozen=True)
class Ensemble:
    """The settings of `ecit.ensemble_test`. They are checked when the object is created."""

    base: str | Callable[..., Any] = "kcit"
    base_options: Mapping[str, Any] | None = None
    subset_size: int = 400
    n_subsets: int | None = None
    alpha: float = 1.75
    repeats: int = 1
    n_jobs: int = 1
    calibrate: bool | None = None
    """If this is None, the ensemble is calibrated whenever it has more than one subset."""

    def __post_init__(self) -> None:
        self.base_test.plan(rows=0, dz=0)  # Creating the base test checks its name and its options.
        standard_form(self.alpha, beta=0, gamma=1, delta=0)
        whole("subset_size", self.subset_size, least=MIN_ROWS)
        if self.n_subsets is not None:
            whole("n_subsets", self.n_subsets)
        whole("repeats", self.repeats)
        worker_count(self.n_jobs)
        if not isinstance(self.calibrate, bool | np.bool_ | None):
            raise ValueError(f"calibrate must be True or False, not {self.calibrate!r}")

    @cached_property
    def base_test(self) -> SingleTest:
        """A public function such as `ecit.kcit` is replaced by its name, so that each subset is not checked again."""
        name = getattr(self.base, "__name__", "")
        is_ours = getattr(self.base, "__module__", "") == "ecit.api" and name in base.names()
        return SingleTest(name if is_ours else self.base, self.base_options or {})

    def plan(self, rows: int, dz: int) -> int:
        """Return the number of subsets. Raise an error if they would be too small, or too large for the memory."""
        count = self.n_subsets or subset_count(rows, self.subset_size)
        if rows // count < max(MIN_ROWS, fewest_rows(dz)):
            raise ValueError(
                f"too few rows: {count} subsets of {rows} rows would have only {rows // count} each"
            )
        self.base_test.plan(rows // count, dz)
        if count == 1 and not self.calibrate:
            self.base_test.refuse_too_few(rows, dz)
        if self.is_calibrated(count):
            check_memory(rows, dz, count)
        return count

    def is_calibrated(self, subsets: int) -> bool:
        return subsets > 1 if self.calibrate is None else bool(self.calibrate)

    def __call__(self, sample: Sample, rng: np.random.Generator, seed: int | None) -> EnsembleResult:
        count = self.plan(*sample.z.values.shape)
        test = replace(self.base_test, is_calibrated=self.is_calibrated(count))
        matching = None
        if test.is_calibrated:
            sample, matching = prepared(sample, rng)
        encoded = test.encode_labels(sample, rows=sample.rows // count)
        splitter = Splitter(test, encoded, count, self.alpha, self.n_jobs, seed)
        split = splitter.plain if matching is None else partial(splitter.calibrated, matching)
        return merge_repeats([split(rng) for _ in range(self.repeats)])


ChosenTest = Ensemble | Recommended


def choose(n_jobs: int = 1, **settings: Any) -> ChosenTest:
    """Return the recommended test, unless another test or a setting of the ensemble is given and is not None."""
    named = {name: value for name, value in settings.items() if value is not None}
    ensemble = Ensemble(**named, n_jobs=n_jobs)
    if not named or (named.keys() == {"base"} and ensemble.base_test.source == RECOMMENDED):
        return Recommended(n_jobs)
    return ensemble


class Run(NamedTuple):
    """A test's result, which has the type that the test returns, and how the test used the rows."""

    result: Any
    subsets: int
    rows: int
    effective_rows: float | None
    independent_pvalue: float
    assumed: str
    """The last four fields are those of `ecit.RecommendedResult`."""

    @classmethod
    def of(cls, result: RecommendedResult) -> "Run":
        return cls(result, 1, result.rows, result.effective_rows, result.independent_pvalue, result.assumed)

    def order_note(self, level: float = USUAL_LEVEL) -> str:
        """Say that the order of the rows has changed the verdict, or thinned the rows. Otherwise return ""."""
        is_changed = self.independent_pvalue <= level < self.result.pvalue
        is_thinned = self.assumed == SERIAL and not isinstance(self.result, RecommendedResult)
        if not (is_changed or is_thinned):
            return ""
        done = (
            f"the test also ran on {self.effective_rows:,.0f} evenly spaced rows of the {self.rows:,}, and the larger "
            "p-value counts"
            if is_thinned
            else f"the {self.rows:,} rows count as {self.effective_rows:,.0f} independent ones"
        )
        return (
            f"{f'the order of the rows changes the verdict at level {level:g}: ' if is_changed else ''}adjacent rows "
            f"are alike in both columns, so {done}. For independent rows the p-value is {self.independent_pvalue:.3g}. "
            "If the rows are only sorted, pass independent_rows=True (--independent-rows). If they come in groups, "
            "such as the visits of one patient, give ci_test these with groups= (--groups)"
        )


def refuse_groups(test: SingleTest | ChosenTest, groups: Any, *, independent_rows: bool) -> None:
    if not isinstance(independent_rows, bool | np.bool_):
        raise ValueError(f"independent_rows must be True or False, not {independent_rows!r}")
    if groups is not None and not isinstance(test, Recommended):
        raise ValueError(
            "only ci_test, the default, allows for groups; the base tests and the ensemble cannot"
        )
    if groups is not None and independent_rows:
        raise ValueError(
            "groups says that rows depend on each other, and independent_rows that they do not; give one"
        )


def _run_once(test: SingleTest | Ensemble, sample: Sample, rng: np.random.Generator, seed: int | None) -> Run:
    subsets = test.plan(*sample.z.values.shape)
    result: Result | EnsembleResult
    if isinstance(test, Ensemble):
        result = test(sample, rng, seed)
    else:
        test.refuse_too_few(*sample.z.values.shape)
        result = test(test.encode_labels(sample, rows=sample.rows), rng)
    return Run(result, subsets, sample.rows, sample.rows, result.pvalue, INDEPENDENT)


def run_sample(
    test: SingleTest | Ensemble,
    sample: Sample,
    rng: np.random.Generator,
    seed: int | None,
    *,
    independent_rows: bool,
) -> Run:
    """Run a base test or its ensemble. Only `ci_test` and a user's function get the outliers.

    If adjacent rows are alike, the test runs again on thinned rows, and the larger p-value counts.
    """
    source = (test.base_test if isinstance(test, Ensemble) else test).source
    if isinstance(source, str) and source != RECOMMENDED:
        sample = rows.without_extreme_outliers(sample)
    full = _run_once(test, sample, rng, seed)
    if independent_rows or (factor := rows.inflation(sample)) == 1:
        return full
    few = rows.thinned(sample, factor)
    try:
        validate.refuse_too_few(*few.z.values.shape)
        for column, name in zip(few.values.T, few.x.names + few.y.names, strict=False):
            validate.refuse_constant(column, name)
        thin = _run_once(test, few, rng, seed)
    except ValueError as error:
        problem = f"only {few.rows:,} of the {sample.rows:,} rows count as independent ({error})"
        raise OrderError(problem, full.independent_pvalue) from error
    larger = max(thin, full, key=lambda run: run.result.pvalue)
    return Run(larger.result, larger.subsets, sample.rows, few.rows, full.independent_pvalue, SERIAL)


def run_checked(
    test: SingleTest | ChosenTest,
    x: Any,
    y: Any,
    z: Any,
    rng: Seed,
    categorical: Declared = None,
    *,
    groups: Any = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: Any = None,
    warns_of_order: bool = True,
) -> Run:
    """Check a user's input, and run the test on it."""
    refuse_groups(test, groups, independent_rows=independent_rows)
    x, y, z, groups = columns.cases(x, y, z, groups, categorical, missing, counts)
    sample = validate.sample(x, y, z, categorical)
    independent_rows = independent_rows or counted.is_column(counts)
    if counts is None and all(sample.categorical):
        counted.refuse_balanced(sample.values, [name for block in sample for name in block.names])
    test.plan(*sample.z.values.shape)
    generator, seed = validate.randomness(rng)
    validate.refuse_untestable(sample)
    if isinstance(test, Recommended):
        codes = validate.group_codes(groups, sample.rows)
        run = Run.of(test.run(sample, codes, independent_rows=independent_rows, with_slope=True))
    else:
        if not independent_rows:
            rows.refuse_copies(sample.values)
        run = run_sample(test, sample, generator, seed, independent_rows=independent_rows)
    if warns_of_order and (note := run.order_note()):
        warn(note)
    return run
