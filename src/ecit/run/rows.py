"""Handling rows that are not an ordinary random sample: copied rows, serial dependence and extreme outliers.

`ci_test` corrects for dependent rows. The base tests and the ensemble cannot, so they refuse such rows.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.checks import diagnose, repeated
from ecit.checks.outliers import is_extreme_outlier
from ecit.checks.validate import Sample


class DependentRowsError(ValueError):
    """A test that needs independent rows was given dependent rows."""

    def __str__(self) -> str:
        return (
            f"the rows are not independent: {self.args[0]}. This test would reject far too often. Use ci_test, the "
            "default, which allows for that, or pass independent_rows=True (--independent-rows) if they are independent"
        )


def _may_be_serial(sample: Sample) -> bool:
    """Screen quickly for serial dependence, in the residuals of a linear fit and in their absolute values.

    The autocorrelations of x and of y must both exceed 3.5 standard errors, so that chance does not stop a long search.
    Their product must also exceed 0.04, which would inflate the variance of a test statistic by 8%.
    """
    tested, z = np.hstack([sample.x.values, sample.y.values]), sample.z.values
    residuals, z = tested - tested.mean(axis=0), z - z.mean(axis=0)
    z /= abs(z).max(axis=0).clip(min=1e-300)
    residuals -= z @ np.linalg.solve(z.T @ z + 1e-9 * np.eye(z.shape[1]), z.T @ residuals)
    bounded = np.tanh(residuals / (2 * abs(residuals).mean(axis=0)).clip(min=1e-300))
    features = np.array([bounded, abs(bounded)])
    features -= features.mean(axis=1, keepdims=True)
    lagged = np.einsum("kic,kic->kc", features[:, 1:], features[:, :-1])
    correlations = lagged / np.einsum("kic,kic->kc", features, features).clip(min=1e-300)
    correlations *= abs(correlations) > 3.5 / math.sqrt(len(z))
    of_x, of_y = np.split(correlations, [len(sample.x.names)], axis=1)
    return bool(np.outer(of_x, of_y).max() > 0.04)


def refuse_copies(values: Array) -> None:
    if (originals := repeated.originals(values)) is not None:
        raise DependentRowsError(
            f"only {len(originals)} of {len(values)} are distinct, fewer than the columns' own ties explain, as after "
            "resampling, a join or pasting a file twice"
        )


def refuse_serial(sample: Sample) -> None:
    if not _may_be_serial(sample):
        return
    from ecit.residual import Column, Given, comparison  # The regressions are slow to import.

    x, y, z = (Column.all_of(block.values, block.categorical) for block in sample)
    if comparison.has_serial_dependence(Given(z, sample.rows), (x, y)):
        names = " and ".join(sample.x.names + sample.y.names)
        raise DependentRowsError(
            f"adjacent rows are alike in {names}, as in a time series or repeated measurements"
        )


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
