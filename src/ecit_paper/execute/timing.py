"""Times a few trials of the plug-ins' tests, which have no entry in the table of costs. No result depends on it."""

import io
import math
import time
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from dataclasses import replace

from ecit_paper.methods import registry
from ecit_paper.plan.grid import Work
from ecit_paper.scenarios import generate

_SECONDS_FOR_EACH_TEST = 2
_LEAST_TRIAL_SECONDS = 1e-3
"""Drawing and recording a trial takes about this long, however quick the test is."""


def _trial_seconds(work: Work) -> float:
    """Return the test's CPU time for one trial, plus any time that it spends waiting, as for another process."""
    from ecit_paper.execute.run import run  # It imports Numba, which is slow.

    waited = time.monotonic() - time.process_time()
    with redirect_stdout(io.StringIO()):
        records = run(work.cell, generate.mechanisms(work.cell.scenario, range(1)))
    if any(records["error"]):
        raise ValueError("a failed trial says nothing about the time of the others")
    waited = time.monotonic() - time.process_time() - waited
    return _LEAST_TRIAL_SECONDS + float(records["seconds"].sum()) + max(waited, 0)


def _times(works: list[Work]) -> dict[str, float]:
    """Time the cells of one test, starting with the smallest, until the time is up.

    A cell gets the shorter of two times, since a first call may import or compile, and the machine may be busy.
    """
    found, deadline = {}, math.inf
    for work in sorted(works, key=lambda work: work.seconds_per_trial):
        with suppress(Exception):  # The cell's own job reports the error.
            found[work.cell.key] = min(_trial_seconds(work), _trial_seconds(work))
        deadline = min(deadline, time.monotonic() + _SECONDS_FOR_EACH_TEST)
        if time.monotonic() > deadline:
            break
    return found


def timed(works: Iterable[Work]) -> dict[str, Work]:
    """Return the cells of the plug-ins' Python tests, by key, with measured times in place of the guesses.

    The guess for a cell that was not timed is corrected by the largest factor among the cells that were.
    """
    works, measured = list(works), {}
    for test in registry.TESTS.keys() - registry.COMMANDS.keys():
        own = {work.cell.key: work for work in works if work.cell.method.test == test}
        times = _times(list(own.values()))
        factor = max((seconds / own[key].seconds_per_trial for key, seconds in times.items()), default=1)
        for key, work in own.items():
            measured[key] = replace(work, seconds_per_trial=times.get(key, factor * work.seconds_per_trial))
    return measured
