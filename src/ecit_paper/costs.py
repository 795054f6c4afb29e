"""A static, rough table of costs. It sizes batches and declares memory; no result depends on it."""

from ecit_paper.model import Json

_JOB_SECONDS = 60
_SIZES = [step * 10**power for power in range(5) for step in (1, 2, 5)]


def _test_seconds(test: str, n: float, dz: int, options: Json) -> float:
    if test == "kcit":
        rank = min(n, 80 * (3 if options.get("widths") == "size" else 1) * 1.9 ** max(dz - 1, 0))
        return 3e-6 * n + 2e-10 * n * rank**2 + 1.5e-10 * rank**3
    known = {"fisherz": 1e-4, "rcit": 5e-4 + 1e-6 * n}
    return known.get(test, 1e-4 * n)


def trial_seconds(kind: str, labels: Json, options: Json) -> float:
    k = labels["subsets"]
    tests = {"pairs": 2, "queries": 1}[kind]
    return tests * k * _test_seconds(labels["test"], labels["n"] / k, labels.get("dz", 3), options)


def batch_size(seconds_per_trial: float) -> int:
    return max([1, *(size for size in _SIZES if size * seconds_per_trial <= 1.5 * _JOB_SECONDS)])


def megabytes(labels: Json) -> int:
    """The interpreter, the data, and for a kernel test a few matrices of up to 4000 columns."""
    n, rows = labels["n"], labels["n"] / labels["subsets"]
    kernel = 8 * rows * min(rows, 4000) if "kcit" in labels["test"] else 1000 * min(rows, 10_000)
    return int(700 + 8e-6 * (100 * n + kernel))
