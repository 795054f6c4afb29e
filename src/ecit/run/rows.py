"""Handling rows that are not an ordinary random sample, for the base tests and the ensemble.

Copied rows are refused, serially dependent rows are thinned, and rows with an extreme outlier are left out.
"""

import numpy as np

from ecit._types import Array
from ecit.checks import diagnose, repeated
from ecit.checks.outliers import is_extreme_outlier
from ecit.checks.validate import Sample
from ecit.numerics.autoregression import Series
from ecit.run.single import Recommended
from ecit.run.workers import one_blas_thread

_STRIDE = 2
"""The stride grows this many times as fast as the inflation. It was tuned on autoregressions, families and panels."""


def refuse_copies(values: Array) -> None:
    if (originals := repeated.originals(values)) is not None:
        raise ValueError(
            f"the rows are not independent: only {len(originals)} of {len(values)} are distinct, fewer than the "
            "columns' own ties explain, as after resampling, a join or pasting a file twice. This test would reject "
            "far too often. Use ci_test, the default, which allows for that, or pass independent_rows=True "
            "(--independent-rows) if they are independent"
        )


def _is_white(tested: Array, z: Array) -> bool:
    """Return whether a linear fit leaves no autocorrelation, in its bounded residuals or in their absolute values."""
    residuals, z = tested - tested.mean(axis=0), z - z.mean(axis=0)
    z /= abs(z).max(axis=0).clip(min=1e-300)
    residuals -= z @ np.linalg.solve(z.T @ z + 1e-9 * np.eye(z.shape[1]), z.T @ residuals)
    bounded = np.tanh(residuals / (2 * abs(residuals).mean(axis=0)).clip(min=1e-300)).T
    return not any(len(Series(row[None]).coefficients) for row in (*bounded, *abs(bounded)))


def inflation(sample: Sample) -> float:
    """Return `ci_test`'s factor for the order of the rows. Its fits are not needed if either side is white noise."""
    with one_blas_thread():
        if any(_is_white(side.values, sample.z.values) for side in (sample.x, sample.y)):
            return 1.0
        from ecit.residual import Column, Given, comparison  # The regressions are slow to import.

        Recommended().plan(*sample.z.values.shape)
        x, y, z = (Column.all_of(block.values, block.categorical) for block in sample)
        return comparison.inflation(Given(z, sample.rows), (x, y))


def thinned(sample: Sample, factor: float) -> Sample:
    """Keep evenly spaced rows. The stride is no whole number, so that it does not follow a season or a panel's year."""
    return sample.at(np.arange(0, sample.rows - 0.5, 1 + _STRIDE * (factor - 1)).astype(int))


def without_extreme_outliers(sample: Sample) -> Sample:
    """Leave out the rows with an extreme outlier, with a warning for each column that has one."""
    values, names = sample.values, [name for block in sample for name in block.names]
    is_outlier = is_extreme_outlier(values) & ~np.array(sample.categorical)
    for place in np.flatnonzero(is_outlier.any(axis=0)):
        far = values[is_outlier[:, place], place]
        diagnose.warn(
            f"{names[place]} has extreme outliers, such as {far[0]:g}, in {len(far)} of its rows, which are left out"
        )
    return sample.at(~is_outlier.any(axis=1)) if is_outlier.any() else sample
