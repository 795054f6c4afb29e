"""The settings of the ensemble, the choice between it and the recommended test, and running a test on raw input."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecit import base
from ecit._types import EnsembleResult, Result, Seed
from ecit.checks import validate
from ecit.checks.arguments import whole
from ecit.checks.declared import Declared
from ecit.checks.validate import MIN_ROWS, Sample, fewest_rows
from ecit.ensemble.partition import subset_count
from ecit.run import rows
from ecit.run.single import RECOMMENDED, Recommended, SingleTest
from ecit.run.subsets import Splitter, merge_repeats
from ecit.run.workers import one_blas_thread, worker_count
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
        return count

    def is_calibrated(self, subsets: int) -> bool:
        return subsets > 1 if self.calibrate is None else bool(self.calibrate)

    def __call__(self, sample: Sample, rng: np.random.Generator, seed: int | None) -> EnsembleResult:
        count = self.plan(*sample.z.values.shape)
        test = replace(self.base_test, is_calibrated=self.is_calibrated(count))
        encoded = test.encode_labels(sample, rows=sample.rows // count)
        splitter = Splitter(test, encoded, count, self.alpha, self.n_jobs, seed)
        if not test.is_calibrated:
            return merge_repeats([splitter.plain(rng) for _ in range(self.repeats)])
        from ecit.ensemble.calibrated import close_matching  # It imports the regressions, which is slow.

        with one_blas_thread():
            matching = close_matching(
                sample.x.values, sample.y.values, sample.z.values, rng, sample.categorical
            )
        return merge_repeats([splitter.calibrated(matching, rng) for _ in range(self.repeats)])


ChosenTest = Ensemble | Recommended


def choose(n_jobs: int = 1, **settings: Any) -> ChosenTest:
    """Return the recommended test, unless another test or a setting of the ensemble is given and is not None."""
    named = {name: value for name, value in settings.items() if value is not None}
    ensemble = Ensemble(**named, n_jobs=n_jobs)
    if not named or (named.keys() == {"base"} and ensemble.base_test.source == RECOMMENDED):
        return Recommended(n_jobs)
    return ensemble


class Run(NamedTuple):
    result: Any
    """The result has the type that the chosen test returns."""
    subsets: int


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


def run_sample(
    test: SingleTest | Ensemble, sample: Sample, rng: np.random.Generator, seed: int | None
) -> Result | EnsembleResult:
    """Run a base test or its ensemble on independent rows. Only `ci_test` and a user's function get the outliers."""
    source = (test.base_test if isinstance(test, Ensemble) else test).source
    if isinstance(source, str) and source != RECOMMENDED:
        sample = rows.without_extreme_outliers(sample)
    if isinstance(test, Ensemble):
        return test(sample, rng, seed)
    return test(test.encode_labels(sample, rows=sample.rows), rng)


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
) -> Run:
    """Check a user's input, and run the test on it."""
    sample = validate.sample(x, y, z, categorical)
    refuse_groups(test, groups, independent_rows=independent_rows)
    subsets = test.plan(*sample.z.values.shape)
    generator, seed = validate.randomness(rng)
    validate.refuse_untestable(sample)
    if isinstance(test, SingleTest):
        test.refuse_too_few(*sample.z.values.shape)
    if isinstance(test, Recommended):
        codes = validate.group_codes(groups, sample.rows)
        return Run(test.run(sample, codes, independent_rows=independent_rows), subsets)
    if not independent_rows:
        rows.refuse_copies(sample.values)
        rows.refuse_serial(sample)
    return Run(run_sample(test, sample, generator, seed), subsets)
