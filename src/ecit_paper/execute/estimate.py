"""Projects the cost of a config from a few timed trials."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from ecit_paper.execute import run
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment
from ecit_paper.plan.grid import Work
from ecit_paper.scenarios import generate

_SECONDS_PER_GROUP = 1.5
"""Each method is timed for about this many seconds at each size."""
_SLOWEST_TIMED_SECONDS = 12
_MOST_TRIALS = 12


def _cost_class(work: Work) -> str:
    """Return a key that is equal for cells of about the same cost, such as cells that differ only in their noise."""
    scenario, method = work.cell.scenario, work.cell.method
    size = {
        name: value for name, value in scenario.parameters.items() if name not in ("noise", "z", "queries")
    }
    variant = "calibrated" if method.calibration else method.search.get("variant")
    return json.dumps([scenario.generator, size, method.test, method.options, method.subsets, variant])


def seconds_per_trial(works: list[Work]) -> dict[str, float]:
    """Measure the CPU seconds of one trial of each cell.

    A cell that is too slow to time gets its cost from the static table, scaled like the same test's timed cells.
    """
    groups, timed = defaultdict(list), {}
    ratios: dict[str, list[float]] = defaultdict(list)
    for work in works:
        groups[_cost_class(work)].append(work)
    rng = np.random.default_rng(0)
    for group in sorted(groups.values(), key=lambda group: group[0].seconds_per_trial):
        static, test = group[0].seconds_per_trial, group[0].cell.method.test
        if static > _SLOWEST_TIMED_SECONDS and ratios[test]:
            seconds = static * np.mean(ratios[test])
        else:
            samples = []
            for _ in range(int(np.clip(_SECONDS_PER_GROUP / static, 1, _MOST_TRIALS))):
                work = group[rng.integers(len(group))]
                trial = int(rng.integers(work.trials))
                records = run.run(work.cell, generate.mechanisms(work.cell.scenario, range(trial, trial + 1)))
                samples.append(records["seconds"].sum())
            seconds = np.mean(samples)
            ratios[test].append(seconds / static)
        timed.update({work.cell.key: float(seconds) for work in group})
    return timed


def report(experiments: list[Experiment], results: Path) -> str:
    """Return a table of the projected core-hours for each summary, in all and for the trials that are not stored."""
    works = grid.work(experiments)
    cost, counted = seconds_per_trial(list(works.values())), dict.fromkeys(works, 0)
    hours = pd.DataFrame(0.0, [experiment.file for experiment in experiments], ["in all", "still to do"])
    for experiment in experiments:
        for key, work in grid.work([experiment]).items():
            added = set(range(counted[key], work.trials))
            stored = {trial for batch in batches.stored(results, work.cell) for trial in batch.trials}
            hours.loc[experiment.file] += np.array([len(added), len(added - stored)]) * cost[key] / 3600
            counted[key] = max(counted[key], work.trials)
    hours = pd.concat([hours, hours.sum().to_frame("total").T])
    heading = (
        "Projected core-hours of tests on this machine. A shared cell counts under its first experiment."
    )
    return f"{heading}\n{hours.to_string(float_format='{:.3f}'.format)}"
