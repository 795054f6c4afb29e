"""Each recipe of docs/extending.md, as it is written there."""

import re

import pandas as pd
import pytest
import yaml
from project import PROMPT_EXIT, ROOT, Project, resolved

from ecit_paper.plan import grid

FILES = {
    name: text
    for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", (ROOT / "docs/extending.md").read_text(), re.S)
}
BONFERRONI = ["noise=uniform", "combiner=bonferroni"]
COMMAND = """
SCRIPT = 'echo id,pvalue > $1; tail -n +2 $0 | cut -d, -f2 | sed s/$/,0.5/ >> $1'
TESTS = {"external": {"command": ["sh", "-c", SCRIPT]}}
"""
LOADING = """
import sys
import numpy as np
from ecit_paper import load

axes = {"my_noise": ["noise", "test", "combiner", "alpha"], "my_test": ["strength", "split", "alpha"]}
for row in load.summaries(sys.argv[1]).query("metric == 'power'").to_dict("records"):
    trials = load.trials(sys.argv[1], row["summary"], **{axis: row[axis] for axis in axes[row["summary"]]})
    assert np.isclose((trials.query("hypothesis == 'H1'").pvalue < 0.05).mean(), row["value"])
"""
"""A user's script, in a process that has loaded no plug-in. It opens every point."""


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_every_recipe_is_tested():
    assert set(FILES) == {
        "more_sizes.yaml",
        "ablation.yaml",
        "plain.yaml",
        "paper.mplstyle",
        "mine.py",
        "my_test.py",
        "plugins.yaml",
        "my_split.py",
        "splits.yaml",
        "analyse.py",
        "src/ecit/base/spearman.py",  # tests/base/test_adding_a_test.py runs this one.
    }


def test_ci_runs_the_readmes_first_command():
    first = re.search(r"(?m)^    (\S.*)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    assert first in (ROOT / ".ci/run").read_text().splitlines()


def test_a_new_value_adds_only_its_cells():
    before, after = (
        grid.work(resolved(**c)["subset_size"]) for c in ({}, yaml.safe_load(FILES["more_sizes.yaml"]))
    )
    assert before.keys() < after.keys()
    assert [after[key].cell.method.subsets for key in after.keys() - before.keys()] == [8] * 3


def test_ablation(project):
    project.configure(FILES["ablation.yaml"], name="tiny", job_seconds=60)
    project.snakemake("effect_by_width")
    values = project.summary("effect_by_width").pivot(
        index=["effect", "widths"], columns=["variant", "metric"], values="value"
    )
    assert len(values) == 4 and values.notna().all(axis=None)
    gain = values["ensemble", "power"] - values["original", "power"]
    assert values["ensemble", "power_difference"].tolist() == pytest.approx(gain.tolist())
    assert "Power at equal size" in (project.figures / "effect_by_width.md").read_text()
    assert (project.figures / "effect_by_width.png").stat().st_size > 10_000

    (project.folder / "study").mkdir()
    for name in ("plain.yaml", "paper.mplstyle"):
        (project.folder / "study" / name).write_text(FILES[name])
    command = ["snakemake", "effect_by_width", *PROMPT_EXIT, "--configfile", "tiny.yaml", "study/plain.yaml"]
    assert "Made 6 files in figures/tiny." in project.call(*command)
    assert "Trials: 40." in (project.figures / "effect_by_width.caption.txt").read_text(encoding="utf-8")
    (project.folder / "study/paper.mplstyle").write_text("font.size: 9")
    assert re.findall(r"(?m)^(?:local)?rule (\w+):", project.call(*command, "-n")) == ["effect_by_width"]


def test_a_new_split_beside_its_config(project):
    (project.folder / "study").mkdir()
    for name in ("my_split.py", "splits.yaml"):
        (project.folder / "study" / name).write_text(FILES[name])
    project.call(
        "snakemake", "splits", *PROMPT_EXIT, "--config", "job_seconds=60", "--configfile", "study/splits.yaml"
    )
    type1 = pd.read_csv(project.folder / "results/splits/splits.csv").groupby("split").value.max()
    assert type1["shuffled"] == 1 and type1["by_z"] < 0.5
    assert "split by\\_z" in (project.folder / "figures/splits/splits.md").read_text()


def test_loading_results(tmp_path, monkeypatch):
    (tmp_path / "results").symlink_to(ROOT / "results")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(FILES["analyse.py"], names)
    power, trials = names["power"], names["trials"]
    assert set(power.summary) == {"figure_subset_size", "figure_subset_size_small"}
    rejected = (trials.query("hypothesis == 'H1'").pvalue < 0.05).mean()
    assert rejected == pytest.approx(power.query("noise == 't2' and subset_size == 400").value.item())
    assert (tmp_path / "power.png").exists() and (tmp_path / "pvalues.png").exists()


def test_plugins(project):
    (project.folder / "mine.py").write_text(FILES["mine.py"])
    (project.folder / "my_split.py").write_text(FILES["my_split.py"])
    (project.folder / "command.py").write_text(COMMAND)
    with_split = {
        "name": "tiny",
        "plugins": ["my_split.py", "mine.py", "command.py"],
        "experiments": {
            "my_noise": {"tests": ["fisherz", "external"], "ensembles": ["fisherz"]},
            "my_test": {"split": ["shuffled", "by_z"]},
        },
    }
    project.configure(FILES["plugins.yaml"], **with_split, job_seconds=60)
    project.snakemake()
    project.configure(FILES["plugins.yaml"], **with_split)
    page = (project.results / "report.html").read_text(encoding="utf-8")
    assert all(
        name in page
        for name in ("uniform", "bonferroni", "residual_rank", "common_cause", "by_z", "external")
    )
    project.snakemake("publish")
    project.call("ecit_paper", "redraw", "results/redraw", "figures/redraw")
    (project.folder / "check.py").write_text(LOADING)
    for run in ("tiny", "reference/tiny"):
        project.call("check", run)
    assert "p1,p2,pvalue" in project.call("ecit_paper", "show", "my_noise", *BONFERRONI, "--run", "tiny")
    assert set(project.summary("my_noise").noise) == {"uniform", "laplace"}
    mine = project.summary("my_test").query("split != 'by_z'")
    assert mine.failures.sum() == 0 and set(mine.strength) == {1, 3} and set(mine.degree) == {2}
    assert (
        mine.query("metric == 'power'").value.min() > 0.9 > 0.2 > mine.query("metric == 'type1'").value.max()
    )
    (project.folder / "mine.py").write_text(
        FILES["mine.py"].replace("-2, 2", "-3, 3").replace(".min()", "[0]")
    )
    assert project.jobs()["test"] == 3  # of twelve: only the cells on the uniform law reach the edit
    shown = project.call("ecit_paper", "show", "my_noise", *BONFERRONI, "--run", "tiny")
    assert "bonferroni has changed since this run" in shown and "p1,p2,error" in shown
    assert re.search(r"my_test +\d+\.\d+", project.snakemake("estimate"))
