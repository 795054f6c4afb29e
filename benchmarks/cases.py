"""What the benchmark times: each of our tests beside its oracle."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import ecit

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for its oracles

PYCIT_PERMUTATIONS = 9

Timed = Callable[..., Any]


@dataclass(frozen=True)
class Case:
    test: str
    n: int
    dz: int = 1
    datasets: int = 4
    oracle: bool = True


def _kcit(widths: str) -> Timed:
    from causallearn.utils.KCI.KCI import KCI_CInd

    return KCI_CInd(est_width=widths).compute_pvalue


def _rcit() -> Timed:
    from causallearn.utils.RCIT.RCIT import RCIT

    np.math = math  # type: ignore[attr-defined]  # without it the oracle skips the null that it asks for
    return RCIT().compute_pvalue


def _lpcit() -> Timed:
    from oracles import dense_lpcit

    return dense_lpcit


def _fastkcit() -> Timed:
    from oracles import fastkci_as_published

    def timed(*data: Any) -> Any:
        with fastkci_as_published() as module:
            return module.FastKCI_CInd().compute_pvalue(*data)

    return timed


def _cmiknn() -> Timed:
    import pycit

    return lambda *data: pycit.citest(*data, statistic="ksg_cmi", test_args={"n_trials": PYCIT_PERMUTATIONS})


def _ccit() -> Timed:
    from CCIT import CCIT

    return lambda *data: CCIT.CCIT(*data, num_iter=30, bootstrap=True, nthread=1)


# pycit's time is one statistic for the data and one for each permutation, so it is scaled up to 1000 of them.
ORACLE_SCALE = {"cmiknn": 1001 / (PYCIT_PERMUTATIONS + 1)}

# For each test: ours, through the public function with its checks, and a maker of the oracle.
TESTS: dict[str, tuple[Timed, Callable[[], Timed]]] = {
    "ci_test": (ecit.ci_test, _rcit),
    "kcit": (ecit.kcit, lambda: _kcit("median")),
    "kcit_size": (lambda *data: ecit.kcit(*data, widths="size"), lambda: _kcit("empirical")),
    "rcit": (ecit.rcit, _rcit),
    "lpcit": (ecit.lpcit, _lpcit),
    "fastkcit": (ecit.fastkcit, _fastkcit),
    "cmiknn": (ecit.cmiknn, _cmiknn),
    "ccit": (ecit.ccit, _ccit),
}

CASES = [
    *(Case("ci_test", 400, dz, datasets=32) for dz in (1, 3, 10)),
    Case("ci_test", 2000, dz=3, datasets=32),
    Case("ci_test", 100_000),
    Case("ci_test", 1_000_000, datasets=1, oracle=False),
    Case("kcit", 400, datasets=32),
    Case("kcit", 1000),
    Case("kcit", 2000, datasets=2),
    Case("kcit", 40_000, datasets=2, oracle=False),
    *(Case("kcit", 400, dz) for dz in (3, 7)),
    Case("kcit", 1000, dz=5),
    Case("kcit_size", 400, dz=3),
    *(Case("rcit", n, datasets=32) for n in (400, 4000)),
    Case("rcit", 1000, dz=10, datasets=32),
    Case("lpcit", 400, datasets=8),
    Case("fastkcit", 800),
    *(Case("cmiknn", n, datasets=8) for n in (400, 1200)),
    Case("ccit", 400, datasets=2),
]
