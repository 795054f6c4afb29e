"""Decides whether a stored trial agrees with a recomputed one."""

from collections import Counter
from dataclasses import replace
from typing import Literal

import numpy as np

from ecit._types import Array
from ecit_paper.execute import store
from ecit_paper.execute.run import run as run_trials
from ecit_paper.plan.model import Cell, Json, Scenario
from ecit_paper.scenarios import Dataset, generate

TOLERANCE = 1e-4
_PERTURBATIONS = 100
"""The number of perturbations that are tried. A trial that is sensitive to rounding may react to only one in 15."""
_RELATIVE_CHANGE = 1e-13
_MARGIN = 3
"""A gap is accepted if it is at most this many times the largest change that a perturbation causes."""
_CALIBRATED_STEP = 1e-3
"""A calibrated p-value is a rank among at least 1000 permutations, so rounding moves it in steps up to this size."""
Verdict = Literal["equal", "sensitive", "mismatch"]


def values(records: store.Records) -> Array:
    """Return the values that must agree, with a row for each record."""
    return records["pvalues" if "pvalues" in records else "skeleton"].astype(float)


def mechanism_of(cell: Cell, trial: int, hypothesis: str) -> Json:
    mechanisms = generate.mechanisms(cell.scenario, range(trial, trial + 1))
    return next(drawn for drawn in mechanisms if drawn["hypothesis"] == hypothesis)


def distance(a: Array, b: Array) -> Array:
    """Return the absolute difference. Two failures differ by 0, and a failure differs from a result by 1."""
    return np.where(np.isnan(a) | np.isnan(b), np.isnan(a) != np.isnan(b), abs(a - b))


def check(cell: Cell, mechanism: Json, stored: Array) -> tuple[Verdict, Array]:
    """Recompute a trial. Return the verdict on its stored values, and the recomputed values.

    Another CPU or BLAS library rounds differently, and a few trials magnify the difference, for example when an
    optimiser takes another path. Such a trial is "sensitive", and not a "mismatch", if perturbing the data in their
    13th digit moves the recomputed result by a similar amount.
    """
    fresh = values(run_trials(cell, [mechanism]))[0]
    gap, allowed = distance(stored, fresh), np.full(fresh.shape, TOLERANCE)
    if (gap <= allowed).all():
        return "equal", fresh
    if cell.method.calibration and (gap <= _CALIBRATED_STEP).all():
        return "sensitive", fresh
    rng = np.random.default_rng(0)

    def perturbed(scenario: Scenario, drawn: Json) -> Dataset:
        data = generate.expand(scenario, drawn)
        return replace(
            data, values=data.values * (1 + _RELATIVE_CHANGE * rng.normal(size=data.values.shape[1]))
        )

    for _ in range(_PERTURBATIONS):
        moved = distance(values(run_trials(cell, [mechanism], perturbed))[0], fresh)
        allowed = np.maximum(allowed, _MARGIN * moved)
        if (gap <= allowed).all():
            return "sensitive", fresh
    return "mismatch", fresh


def described(verdicts: Counter[Verdict]) -> str:
    return f"{verdicts['equal']} agree to {TOLERANCE:g}, and {verdicts['sensitive']} differ only by rounding"
