"""A tiny grid through the real workflow."""

import os
import re
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from project import Project

import ecit
from ecit_paper.execute import store

GRID = {"n": [60, 90], "noise": "t3", "tests": ["kcit", "rcit"], "subset_size": 30, "trials": 6}


def configure(project, **changes):
    project.configure(experiments={"mine": GRID | changes})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), with_library=True)
    configure(project)
    project.output = project.snakemake()
    return project


@pytest.fixture
def project(finished):
    configure(finished)
    return finished


def test_outputs(project):
    summary = project.summary("mine")
    assert len(summary) == 2 * 2 * 3 * 2
    assert np.allclose(summary.se, np.sqrt(summary.value * (1 - summary.value) / 6))
    assert {path.suffix for path in project.figures.glob("mine.*")} == {".pdf", ".png", ".csv", ".tex", ".md"}
    assert project.jobs() == {}


def test_the_terminal_gets_a_few_lines_and_the_log_gets_all(project):
    lines = project.output.splitlines()
    assert len(lines) < 20 and max(map(len, lines)) < 250 and "100%|" in project.output
    assert re.search(r"Open results/tiny/\w+\.html", project.output)
    assert Path(lines[-1].removeprefix("The full log is ")).read_text().count("rule test:") == 8


def test_deleted_data_redo_no_batch(project):
    (project.results / "data").rename(project.results / "elsewhere")
    configure(project, tests=["kcit", "rcit", "fisherz"])
    jobs = project.jobs()
    (project.results / "elsewhere").rename(project.results / "data")
    assert jobs == {"generate": 2, "test": 4, "summarise": 1, "mine": 1}


def test_a_failure_is_shown_with_its_cause(tmp_path):
    project = Project(tmp_path)
    project.configure(
        experiments={"mine": {"generator": "light_tunnel", "n": 20_000, "tests": "fisherz"}},
        light_tunnel="nowhere",
    )
    output = project.snakemake("mine", succeeds=False)
    assert "FAILED: generate light_tunnel (n=20000, dz=1)" in output and "at most n = 10000" in output
    assert "FAILED: light_tunnel" in output and "nowhere/uniform_reference.csv" in output
    assert output.count("FAILED") == 2 and "set -euo pipefail" not in output


@pytest.mark.parametrize(
    "changes, new",
    [
        ({"alpha": [1.5], "combiner": ["stable", "fisher"], "level": [0.01, 0.1]}, {}),
        ({"n": [60, 90, 120]}, {"generate": 1, "test": 4}),
        ({"options": {"kcit": {"widths": ["median", "size"]}}}, {"test": 4}),
    ],
)
def test_only_what_is_new_runs(project, changes, new):
    configure(project, **changes)
    assert project.jobs() == new | {"summarise": 1, "mine": 1}


def test_exported_data_give_the_stored_pvalue(project):
    cell = project.summary("mine").query("test == 'kcit' and subsets == 1").cell.iloc[0]
    project.snakemake(f"results/tiny/export/{cell}/4.csv")
    data = pd.read_csv(project.results / f"export/{cell}/4.csv").query("hypothesis == 'H1'")
    stored = store.read(project.results / f"raw/{cell}/0-6.npz")[1]["pvalues"][9, 0]
    assert ecit.kcit(data.x, data.y, data.z1).pvalue == pytest.approx(stored, rel=1e-5)


def test_a_bad_config_starts_no_job(project):
    (project.folder / "tiny.yaml").open("a").write("name: other\n")
    assert "the key 'name' is already set on line 1" in project.snakemake(succeeds=False)


def test_a_misspelt_target_gets_the_nearest_name(project):
    assert "did you mean 'mine'" in project.snakemake("mien", succeeds=False)


def test_lint_asks_only_for_an_environment(project):
    """workflow/rules/plan.smk says why rules have none."""
    lints = re.findall(r"(?m)^ +\* (.*?):?$", project.snakemake("--lint", succeeds=False))
    assert set(lints) == {"Specify a conda environment or container for each rule."}


def test_the_gallery_has_each_artifact_with_its_caption(project):
    project.snakemake("--report", "gallery.html")
    gallery = (project.folder / "gallery.html").read_text()
    assert all(f"mine.{kind}" in gallery for kind in ("png", "pdf", "csv", "tex", "md"))
    assert "Experiment mine" in gallery and "Each published rate beside" in gallery


@pytest.mark.parametrize(
    "source, rules",
    [
        ("ecit_paper/data/published/figure_pc.csv", ["summarise", "mine"]),
        ("ecit/base/kcit.py", ["summarise", "mine"]),  # which has the test's colour
        ("ecit_paper/draw/lines.py", ["mine"]),
    ],
)
def test_an_edited_source_reruns_what_may_read_it_and_no_test(project, source, rules):
    path = project.folder / "src" / source
    before = path.read_bytes()
    path.write_bytes(before + b"\n")
    planned = project.snakemake("--dry-run")
    path.write_bytes(before)
    assert re.findall(r"(?m)^(?:local)?rule (\w+):", planned) == [*rules, "report", "all"]


def test_the_advice_on_a_damaged_batch_works_for_every_target(project):
    batch, summary = min(project.results.glob("raw/*/*.npz")), project.summary("mine")
    batch.write_bytes(b"damaged")
    assert "delete it, and run the same command again" in project.snakemake("mine", succeeds=False)
    batch.unlink()
    for target in ("mine", "figures/tiny/mine.png", "article"):
        assert project.jobs(target) == {"test": 1, "summarise": 1, "mine": 1}
    project.snakemake("results/tiny/mine.csv")
    pd.testing.assert_frame_equal(project.summary("mine"), summary)


def test_killed_then_extended_equals_one_run(project, tmp_path):
    other = Project(tmp_path)
    configure(other, trials=4, n=[90, 60])
    process = other.start("snakemake", "--cores", 1, "--configfile", "tiny.yaml")
    while process.poll() is None and len(list(other.results.glob("raw/*/*.npz"))) < 2:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    before = {path: path.stat().st_mtime_ns for path in other.results.glob("raw/*/*.npz")}
    assert 2 <= len(before) < 8
    configure(other)
    other.snakemake("results/tiny/mine.csv")
    assert (
        sum(path.stat().st_mtime_ns != then for path, then in before.items()) <= 1
    )  # the job that was killed
    assert all((path.parent / "4-6.npz").exists() for path in before)
    pd.testing.assert_frame_equal(other.summary("mine"), project.summary("mine"))
    shutil.rmtree(tmp_path)
