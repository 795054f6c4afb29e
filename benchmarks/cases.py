"""What the benchmark times: each of our tests beside its oracle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import ecit

Timed = Callable[..., Any]


@dataclass(frozen=True)
class Case:
    test: str
    n: int
    dz: int = 1
    target: float = 1
    """The least ratio of the oracle's time to ours."""
    datasets: int = 4
    oracle: bool = True
    megabytes: float = math.inf
    """The most memory that our process may use."""


def _kcit(widths: str) -> Timed:
    from causallearn.utils.KCI.KCI import KCI_CInd

    return KCI_CInd(est_width=widths).compute_pvalue


def _rcit() -> Timed:
    from causallearn.utils.RCIT.RCIT import RCIT

    np.math = math  # type: ignore[attr-defined]  # without it the oracle skips the null that it asks for
    return RCIT().compute_pvalue


# For each test: ours, through the public function with its checks, and a maker of the oracle.
TESTS: dict[str, tuple[Timed, Callable[[], Timed]]] = {
    "kcit": (ecit.kcit, lambda: _kcit("median")),
    "kcit_size": (lambda *data: ecit.kcit(*data, widths="size"), lambda: _kcit("empirical")),
    "rcit": (ecit.rcit, _rcit),
}

CASES = [
    Case("kcit", 400, target=25, datasets=32),
    Case("kcit", 1000, target=80, datasets=8),
    Case("kcit", 4000, target=1000, datasets=2),
    Case("kcit", 40_000, oracle=False, megabytes=1000),
    *(Case(test, 400, dz) for test in ("kcit", "kcit_size") for dz in (2, 3, 5, 10)),
    *(Case("kcit", 1000, dz, datasets=2) for dz in (3, 10)),
    *(Case("rcit", n, target=8, datasets=32) for n in (400, 1000, 4000)),
    Case("rcit", 1000, dz=10, datasets=32),
]
