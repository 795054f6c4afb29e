"""Time each of our tests and a reference implementation of it (its oracle), on the same data and one thread each.

    python benchmarks/run.py OUT.csv [ONLY...]

ONLY is a test, as in ``ci_test``, or a test and a number of rows, as in ``ci_test:400``. By default every case runs.

Each side runs in a new process, so that its peak memory is measured separately. A machine's speed drifts, so the two
sides take turns on each dataset, with ours both before and after the oracle. Imports and compilation are not timed.
"""

import itertools
import multiprocessing
import os
import resource
import sys
import time
from pathlib import Path

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
os.environ["PYTHONWARNINGS"] = "ignore"  # The paper's heavy tails cause warnings about outliers.

import numpy as np
import pandas as pd
from cases import CASES, ORACLE_SCALE, TESTS, Case

import ecit
from ecit_paper.execute import provenance
from ecit_paper.plan.model import Scenario
from ecit_paper.scenarios import generate

FUNCTIONS = ("square", "cube", "tanh", "cos")


def datasets(case: Case) -> list[tuple[np.ndarray, ...]]:
    """The paper's generator with t3 noise, spread evenly over its 16 pairs of functions and both hypotheses."""
    pairs = list(itertools.product(FUNCTIONS, FUNCTIONS))
    found = []
    for i in range(case.datasets):
        f_x, f_y = pairs[i // 2 * 5 % 16] if case.datasets == 32 else pairs[i * 7 % 16]
        scenario = Scenario(
            "post_nonlinear", {"n": case.n, "dz": case.dz, "noise": "t3", "f_x": f_x, "f_y": f_y}, "", 0
        )
        found.append(generate.expand(scenario, generate.mechanisms(scenario, range(i, i + 1))[i % 2]).xyz)
    return found


def peak_megabytes() -> float:
    if sys.platform == "linux":  # Here getrusage would also count the parent's peak.
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def seconds(test: str, ours: bool, blocks: tuple[np.ndarray, ...], least: float) -> float:
    """Mean CPU seconds a call, over as many calls as fill ``least`` seconds."""
    function = TESTS[test][0] if ours else TESTS[test][1]()
    calls, began = 0, time.process_time()
    while not calls or time.process_time() - began < least:
        function(*blocks)
        calls += 1
    return (time.process_time() - began) / calls * (1 if ours else ORACLE_SCALE.get(test, 1))


def measure(case: Case) -> tuple[float, float, float, float]:
    """Mean seconds a test, ours and the oracle's; then the peak megabytes of each."""
    data, pool = datasets(case), multiprocessing.get_context("spawn").Pool
    with pool(1) as mine, pool(1) as theirs:

        def ours(blocks: tuple[np.ndarray, ...], least: float) -> float:
            return mine.apply(seconds, (case.test, True, blocks, least))

        for blocks in data:  # Each dataset may take another code path, which must be compiled first.
            ours(blocks, 0)
        if not case.oracle:
            return (
                float(np.mean([ours(blocks, 0) for blocks in data])),
                np.nan,
                mine.apply(peak_megabytes),
                np.nan,
            )
        theirs.apply(seconds, (case.test, False, tuple(block[:60] for block in data[0]), 0))
        least, times = max(1 / len(data), 0.02), []
        for blocks in data:
            before, oracle = ours(blocks, least), theirs.apply(seconds, (case.test, False, blocks, least))
            times.append([(before + ours(blocks, least)) / 2, oracle])
        return (*np.mean(times, axis=0), mine.apply(peak_megabytes), theirs.apply(peak_megabytes))


def quantile_rate() -> float:
    p = np.random.default_rng(0).random(1_000_000)
    began = time.process_time()
    ecit.stable.ppf(p, 1.75)
    return p.size / (time.process_time() - began)


def selected(only: tuple[str, ...]) -> list[Case]:
    names = {case: {case.test, f"{case.test}:{case.n}"} for case in CASES}
    known = set().union(*names.values())
    if unknown := set(only) - known:
        sys.exit(f"no case is called {', '.join(sorted(unknown))}; choose from {', '.join(sorted(known))}")
    return [case for case in CASES if not only or names[case] & set(only)]


def main(output: Path, *only: str) -> None:
    cases = selected(only)
    print(provenance.machine(), flush=True)
    print(f"stable.ppf, building its spline included: {quantile_rate():,.0f} quantiles a second", flush=True)
    rows = []
    for case in cases:
        ours, oracle, ours_mb, oracle_mb = measure(case)
        rows.append(
            {"test": case.test, "n": case.n, "dz": case.dz, "datasets": case.datasets}
            | {"ours_ms": round(1e3 * ours, 2), "oracle_ms": round(1e3 * oracle, 1)}
            | {"ratio": round(oracle / ours, 2)}
            | {"ours_peak_mb": np.round(ours_mb), "oracle_peak_mb": np.round(oracle_mb)}
        )
        print(*(f"{name}={value}" for name, value in rows[-1].items()), flush=True)
    output.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(output, index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
