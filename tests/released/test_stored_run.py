"""A run, its config and its published reference, all written by the release, are opened by today's workflow."""

import io
import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from project import Project
from release import RELEASED, REVISED_TESTS, SURFACE

OLD_RUN = RELEASED / "project/results/tiny"
SUMMARIES = sorted(path.stem for path in OLD_RUN.glob("*.csv"))
PLUGIN_TEST = "residual_rank"
SELECTORS = ["test=kcit", "combiner=stable", "level=0.05"]
UPGRADE = "defaults:\n  endpoints: as_run\n  scoring: as_run\n  search: as_run\n"
"""What the changelog says to add, for the earlier rules."""


@pytest.fixture
def project(tmp_path):
    shutil.copytree(RELEASED / "project", tmp_path, dirs_exist_ok=True)
    config = tmp_path / "tiny.yaml"
    config.write_text(config.read_text().replace("defaults:\n", UPGRADE))
    return Project(tmp_path)


def batches(results, without):
    """The bytes of each batch file, except those of some tests."""
    return {
        path.relative_to(results): path.read_bytes()
        for path in results.glob("raw/*/*.npz")
        if path.parent.name.partition("-")[0] not in without
    }


def unrevised_rows(summary):
    return summary[~summary["test"].isin(REVISED_TESTS)].reset_index(drop=True)


def records(shown):
    return pd.read_csv(io.StringIO(shown), comment="#")


def test_a_run_continues_and_its_plugins_give_the_same_results(project):
    """Only the plug-in's batches, which are deleted here, and those of revised tests are computed again."""
    for folder in [
        *project.results.glob(f"raw/{PLUGIN_TEST}-*"),
        *project.results.glob("data/common_cause-*"),
    ]:
        shutil.rmtree(folder)
    for name in SUMMARIES:
        (project.results / f"{name}.csv").unlink()
    sachs_cell = pd.read_csv(OLD_RUN / "cytometry.csv")["cell"][0]
    export = f"results/tiny/export/{sachs_cell}/0.csv"

    project.snakemake(export, *(f"results/tiny/{name}.csv" for name in SUMMARIES))

    recomputed = {PLUGIN_TEST, *REVISED_TESTS}
    assert batches(project.results, without=recomputed) == batches(OLD_RUN, without=recomputed)
    assert len(pd.read_csv(project.folder / export)) == 853
    for name in SUMMARIES:
        old = pd.read_csv(OLD_RUN / f"{name}.csv")
        new = project.summary(name)[old.columns]
        pd.testing.assert_frame_equal(unrevised_rows(new), unrevised_rows(old), obj=name)
    for path in batches(OLD_RUN, without=REVISED_TESTS):
        with np.load(OLD_RUN / path) as old, np.load(project.results / path) as new:
            if "pvalues" in old:
                assert new["pvalues"] == pytest.approx(old["pvalues"]), path


def test_restore_brings_back_the_batches(project):
    shutil.rmtree(project.results)
    project.snakemake("restore")
    assert batches(project.results, without=()) == batches(OLD_RUN, without=REVISED_TESTS)
    revised_batches = len(batches(OLD_RUN, without=())) - len(batches(OLD_RUN, without=REVISED_TESTS))
    assert project.jobs().get("test", 0) == revised_batches


def test_an_old_reference_keeps_its_numbers_and_passes_the_audit_once_refreshed(project):
    old_reference, reference = (root / "results/reference" for root in (RELEASED / "project", project.folder))
    project.call("ecit_paper", "refresh")
    assert batches(reference, without=()) == batches(old_reference, without=())
    for name in SUMMARIES:
        old, rebuilt = (pd.read_csv(root / f"tiny/{name}.csv") for root in (old_reference, reference))
        pd.testing.assert_frame_equal(rebuilt[old.columns], old, obj=name)
    assert "match the committed ones" in project.call("ecit_paper", "audit", "--seed", 5, "--seconds", 0)


@pytest.mark.parametrize("run", ["tiny", "reference/tiny"])
def test_show_reads_old_settings_and_an_old_manifest(project, run):
    old = records((RELEASED / "commands/show.txt").read_text())
    new = records(project.call("ecit_paper", "show", "pairs", *SELECTORS, "--run", run))
    pd.testing.assert_frame_equal(new[old.columns], old)


@pytest.mark.parametrize("config", SURFACE["targets"])
def test_targets_remain(project, config):
    listed = project.call("snakemake", "--list-target-rules", "--configfile", f"config/{config}.yaml")
    assert set(SURFACE["targets"][config]) <= set(re.findall(r"(?m)^\w+", listed))


def test_the_old_run_uses_each_config_key_and_hook():
    config = yaml.safe_load((RELEASED / "project/tiny.yaml").read_text())
    experiments = [config["defaults"], *config["experiments"].values()]
    used = {
        "top": set(config),
        "settings": {key for settings in experiments for key in settings},
        "plot": set(config["experiments"]["pairs"]["plot"]),
        "table": set(config["experiments"]["pairs"]["table"]),
    }
    assert used == {section: set(keys) for section, keys in SURFACE["config_keys"].items()}
    assert set(SURFACE["plugin_hooks"]) <= set(runpy.run_path(str(RELEASED / "project/hooks.py")))
