"""The reference results and the configs of each release, taken from git, open with today's code."""

import os
import subprocess
from functools import reduce
from pathlib import Path

import pytest
from project import ROOT, SCHEMA

from ecit_paper import config, load, summarise
from ecit_paper.config import files
from ecit_paper.execute import store
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import flattened
from ecit_paper.reference.manifest import RESULTS, Manifest

CONFIGS = {"paper": [], "as-written": ["as-written", "reference-as-written"]}
"""The config files of each published run of the paper's experiments, after config.yaml."""


@pytest.fixture(scope="module", params=["4ee10db", "40ad503", "29e0634"])
def manifest(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    archive = subprocess.run(
        ["git", "archive", request.param, "config", RESULTS], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs the repository's history (git fetch --unshallow): {archive.stderr.decode()}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield Manifest.read()


def resolved(*names):
    paths = [Path(f"config/{name}.yaml") for name in ("config", *names)]
    shipped = [ROOT / path for path in paths if (ROOT / path).exists()]
    return config.resolve(reduce(files.merged, map(files.read, paths)), SCHEMA, shipped)


def test_the_manifest_names_every_stored_cell(manifest):
    stored = {folder.name for folder in RESULTS.glob("raw/*")}
    assert stored and stored <= grid.work(manifest.experiments()).keys()


def test_each_config_opens_and_those_of_the_paper_name_stored_cells(manifest):
    for name in {path.stem for path in Path("config").glob("*.yaml")} - {
        "authors-queries",
        *CONFIGS["as-written"],
    }:
        assert resolved(name)
    for names in CONFIGS.values():
        works = grid.work(flattened(resolved(*names).values())).values()
        assert works and all(work.is_complete(RESULTS) for work in works)


def test_each_summary_opens_and_its_first_point_follows_from_the_stored_trials(manifest, tmp_path):
    for name, run in manifest.runs().items():
        assert set(load.summaries(f"reference/{name}")["summary"]) == set(run.experiments)
        for file, experiment in run.experiments.items():
            first = grid.series(experiment)[0]
            outcome = summarise.Outcome(experiment, first, store.load(RESULTS, first.cell, first.trials))
            rows = summarise.tidy(experiment, [outcome])
            assert rows["value"][0] == pytest.approx(run.summary(file)["value"][0], rel=1e-6), file
