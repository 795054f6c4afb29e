"""Refuses a plug-in that fails on every trial. One that works on some trial is accepted, and its failures counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ecit_paper.execute import run, store
from ecit_paper.execute.store import Records
from ecit_paper.methods import registry, splits
from ecit_paper.plan import batches, grid
from ecit_paper.plan.experiment import Experiment
from ecit_paper.plan.grid import Work
from ecit_paper.scenarios import generate

_PROBED_TRIALS = 25
"""The largest number of trials that are tried in each cell before a plug-in is refused."""


def _require_success(what: str, errors: Iterable[str]) -> None:
    failures = []
    for error in errors:
        if not error:
            return
        failures.append(error)
    if failures:
        raise ValueError(
            f"the plug-in {what} failed on every trial ({len(failures)} tried). The first error: {failures[0]}"
        )


def require_success(test: str, records: Iterable[Records]) -> None:
    """Raise ValueError, with the first error and its seeds, if every record of all these cells is a failure."""
    _require_success(f"test {test}", (str(error) for part in records for error in part["error"]))


def _rounds(works: list[Work]) -> Iterator[tuple[Work, range]]:
    """Yield the first trial of every cell, starting with the cheapest, and then some more trials of each."""
    for start, stop in ((0, 1), (1, _PROBED_TRIALS)):
        for work in sorted(works, key=lambda work: work.seconds_per_trial):
            if trials := range(start, min(stop, work.trials)):
                yield work, trials


def _test_records(works: list[Work], root: Path) -> Iterator[Records]:
    for work in works:
        for batch in batches.stored(root, work.cell):
            yield store.read(root / batch.path)[1]
    for work, trials in _rounds(works):
        yield run.run(work.cell, generate.mechanisms(work.cell.scenario, trials))


def _data_errors(works: list[Work]) -> Iterator[str]:
    for work, trials in _rounds(works):
        for mechanism in generate.mechanisms(work.cell.scenario, trials):
            try:
                finite = np.isfinite(generate.expand(work.cell.scenario, mechanism).values).all()
                error = "" if finite else "the data are not finite"
            except ValueError as problem:
                error = str(problem)
            yield error and f"{error} (data seed {mechanism['seed']})"


def _split_errors(works: list[Work]) -> Iterator[str]:
    for work, trials in _rounds(works):
        for mechanism in generate.mechanisms(work.cell.scenario, trials):
            data = generate.expand(work.cell.scenario, mechanism).values
            try:
                splits.subsets(data, work.cell.method, np.random.default_rng(0))
                yield ""
            except ValueError as problem:
                yield f"{problem} (data seed {mechanism['seed']})"


def probe(experiments: Iterable[Experiment], root: Path) -> None:
    """Before any job starts, try each plug-in that the experiments use until it first works. Nothing is stored."""
    experiments = list(experiments)
    works, subsets = grid.work(experiments), {}
    sources: dict[str, dict[str, Work]] = defaultdict(dict)
    for experiment in experiments:
        for series in grid.series(experiment):
            used = [("GENERATORS", experiment.generator.name)]
            used += [("LAWS", series.labels[axis]) for axis in grid.LAW_AXES if axis in series.labels]
            for table, name in used:
                if (table, name) in registry.PLUGIN_VERSIONS:
                    what = f"{table.lower().removesuffix('s')} {name}"
                    sources[what][series.cell.scenario.key] = works[series.cell.key]
            if series.labels["combiner"] in registry.COMBINERS and series.subsets > 1:
                subsets[series.labels["combiner"]] = series.subsets
    for what, by_scenario in sources.items():
        _require_success(what, _data_errors(list(by_scenario.values())))
    for combiner, count in subsets.items():
        registry.COMBINERS[combiner](np.random.default_rng(0).uniform(size=count))
    for split in registry.SPLITTERS:
        users = [work for work in works.values() if work.cell.method.split.get("name") == split]
        _require_success(f"split {split}", _split_errors(users))
    for test in registry.TESTS:
        require_success(test, _test_records([w for w in works.values() if w.cell.method.test == test], root))
