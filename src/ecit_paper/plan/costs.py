"""Rough estimates of time and memory. They set the size of batches and the memory that jobs request, but no result."""

from ecit_paper.plan.experiment import GeneratorSpec
from ecit_paper.plan.model import Json, Method
from ecit_paper.plan.names import library_test

JOB_SECONDS = 80
"""The default estimated time of a job. An estimate can be 50% too low, and a job should end within two minutes."""
_TYPICAL_QUERY_DZ, _TYPICAL_SEARCH_DZ = 4, 2.5
_TYPICAL_DZ = {"families": 7, "families_null": 7, "study_null": 7, "study_alternative": 7, "real_tables": 5}
"""The usual number of columns in Z, for generators in which it is not a parameter."""
_SIZES = [int(step * 10**power) for power in range(5) for step in (1, 2, 2.5, 5)]
_INTERPRETER_MEGABYTES, _COMPILING_MEGABYTES = 320, 480
_BYTES_PER_VALUE = 175
"""The memory for each value of the data, including the copies and features that a test makes."""
_DENSE_KERNEL_BYTES = 82
"""The memory for each pair of rows in causal-learn's KCIT, which holds about ten n by n matrices."""


def _test_seconds(test: str, n: float, dz: float, options: Json) -> float:
    """Return the CPU time of one test on n rows. All the curves, the library's too, were fitted by eye to timings."""
    if declared := library_test(test):
        return declared.seconds(n, dz, **options)
    competitors = {
        "gcm": (0.03 + 4e-6 * n) * (1 + dz) / 2,
        "pcm": (0.04 + 4e-6 * n) * (3 + dz) / 4,
        "gcm_tuned": (0.025 + 1e-5 * n) * (3 + dz) / 3,
        "pcm_additive": (0.035 + 1e-5 * n) * max(dz, 1),
        "kcit_causal_learn": 1e-9 * n**3 if dz else 4e-8 * n**2,
    }
    return competitors.get(test, 1e-4 * n)  # A plug-in's time is unknown, so this is a guess.


def trial_seconds(generator: GeneratorSpec, method: Method, labels: Json) -> float:
    if generator.kind == "pairs":
        tests, dz = 2, labels.get("dz", _TYPICAL_DZ.get(generator.name, 1))
    elif generator.kind == "queries":
        tests, dz = 1, _TYPICAL_QUERY_DZ
    else:
        tests, dz = 3 * labels["nodes"] ** 2, _TYPICAL_SEARCH_DZ
    rows = method.subset_rows(labels["n"])
    seconds = method.subsets * _test_seconds(method.test, rows, dz, method.options)
    if method.calibration:
        from ecit.ensemble.calibrated import arrangement_count  # slow to import, and most runs do not need it

        # The regressions that prepare the rows are much faster if Z is known to have at most one column.
        matching = 2e-3 + (1e-6 if labels.get("dz") in (0, 1) else 1.5e-5) * labels["n"]
        seconds = arrangement_count(method.subsets) * seconds + matching
    return tests * seconds


def batch_size(seconds_per_trial: float, job_seconds: float) -> int:
    return max([1, *(size for size in _SIZES if size * seconds_per_trial <= job_seconds)])


def _test_bytes(test: str, rows: int, dz: int) -> float:
    if declared := library_test(test):
        return declared.memory(rows, dz)
    return _DENSE_KERNEL_BYTES * rows**2 if test == "kcit_causal_learn" else 0


def megabytes(method: Method, labels: Json) -> int:
    """Return a test job's peak memory. The constants were fitted to the peaks that docs/cluster.md lists."""
    n, dz = labels["n"], labels.get("dz", 1)
    arrays = _BYTES_PER_VALUE * n * (2 + dz) + _test_bytes(method.test, method.subset_rows(n), dz)
    return max(_COMPILING_MEGABYTES, round(_INTERPRETER_MEGABYTES + arrays / 1e6))
