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


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_every_recipe_is_tested():
    assert set(FILES) == {
        "more_sizes.yaml",
        "ablation.yaml",
        "mine.py",
        "my_test.py",
        "plugins.yaml",
        "my_split.py",
        "splits.yaml",
        "analyse.py",
        "src/ecit/base/spearman.py",  # tests/base/test_adding_a_test.py runs this one.
    }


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
    project.configure(FILES["plugins.yaml"], name="tiny", job_seconds=60)
    project.snakemake("results/tiny/my_noise.csv", "results/tiny/my_test.csv")
    project.configure(FILES["plugins.yaml"], name="tiny")
    assert set(project.summary("my_noise").noise) == {"uniform", "laplace"}
    mine = project.summary("my_test")
    assert mine.failures.sum() == 0 and set(mine.strength) == {1, 3} and set(mine.degree) == {2}
    assert (
        mine.query("metric == 'power'").value.min() > 0.9 > 0.2 > mine.query("metric == 'type1'").value.max()
    )
    (project.folder / "mine.py").write_text(FILES["mine.py"].replace("-2, 2", "-3, 3"))
    assert project.jobs()["test"] == 2  # of eight: only FisherZ on the uniform law reaches the edit
    assert re.search(r"my_test +\d+\.\d+", project.snakemake("estimate"))
