"""A key names hours of stored results. These tests fail if any edit would rename one."""

import json
from pathlib import Path

import pytest
from project import ROOT, SCHEMA, settings

from ecit_paper import config
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Experiment

MANIFEST = json.loads((ROOT / "results/reference/manifest.json").read_text())
STORED = {Path(file).parent.name for file in MANIFEST["files"]}
SHIPPED = {
    "paper": [],
    "as-written": ["as-written", "reference-as-written"],
    "beyond": ["beyond"],
    "questions": ["questions"],
    "leaderboard": ["leaderboard"],
}


def keys(run_config, name):
    """The authors' query lists are not in the project, so their cells are left to `keys_as_stored`."""
    run_config["experiments"]["flow_cytometry"]["queries"] = ["derived"]
    groups = config.resolve(run_config, SCHEMA, [ROOT / f"config/{file}.yaml" for file in SHIPPED[name]])
    return set(grid.work(experiment for group in groups.values() for experiment in group))


def keys_as_stored(name, queries):
    return {
        series.cell.key
        for group in MANIFEST["runs"][name]["experiments"].values()
        for experiment in group
        for series in grid.series(Experiment.from_json(experiment))
        if series.labels.get("queries", "derived") in queries
    }


def test_the_manifests_experiments_name_every_stored_cell():
    """A run may be published unfinished, so they may name more."""
    named = set().union(*(keys_as_stored(name, ["derived", "authors"]) for name in MANIFEST["runs"]))
    assert STORED and not STORED - named


@pytest.mark.parametrize("name", MANIFEST["runs"])
def test_each_published_config_gives_its_stored_keys(name):
    expected = keys_as_stored(name, ["derived"])
    assert keys(json.loads(json.dumps(MANIFEST["runs"][name]["config"])), name) == expected
    assert keys(settings(*SHIPPED[name]), name) == expected
