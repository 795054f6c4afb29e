"""The experiments that rank plug-in tests on the leaderboard. The Snakefile reads this, so its imports are quick."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ecit_paper.methods import catalogue, registry
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import BaseTestSpec, Experiment, flattened
from ecit_paper.reference.manifest import LEADERBOARD, PATH, RESULTS, Manifest

_ADVICE = "run and publish config/leaderboard.yaml"
_OUR_GENERATORS = ("confounded", "weak_effect", "families", "families_null", "nonstationary")


def finished(experiments: Iterable[Experiment], raw: Path = RESULTS) -> list[Experiment]:
    """Return the experiments on which tests are ranked: those that others made, if every variant's cells are stored."""
    outside = [one for one in experiments if one.generator.name not in _OUR_GENERATORS]
    unfinished = {
        one.name for one in outside if not all(work.is_complete(raw) for work in grid.work([one]).values())
    }
    return [one for one in outside if one.name not in unfinished]


def rivals() -> list[Experiment]:
    """Return the leaderboard's published experiments, which hold the results of the built-in tests."""
    run = Manifest.read().published.get(LEADERBOARD)
    experiments = finished(flattened(run.groups.values())) if run else []
    if not experiments:
        raise ValueError(f"{PATH} has no finished run {LEADERBOARD!r}; {_ADVICE}")
    return experiments


def entrants() -> list[Experiment]:
    """Return the leaderboard's experiments with the plug-ins' tests in place of the built-in ones.

    Each test runs alone and with its default options. An experiment whose data are not installed is left out.
    """
    tests = {
        name: BaseTestSpec(
            alone=True,
            ensemble=False,
            options={},
            defaults=test.defaults,
            resampled=test.resampled,
            version=catalogue.test_version(name),
        )
        for name, test in registry.TESTS.items()
    }
    found = []
    for experiment in rivals() if tests else []:
        name, generator = experiment.generator.name, catalogue.generator(experiment.generator.name)
        if generator.missing():
            continue
        if generator.version != experiment.generator.version:
            raise ValueError(f"the built-in tests ran on another version of the generator {name}; {_ADVICE}")
        found.append(replace(experiment, tests=tests, trial_limits={}))
    return found
