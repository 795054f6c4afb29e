"""The leaderboard, on a tiny published board, with the plug-in of docs/extending.md."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest
from project import ROOT, Project, computed, resolved

from ecit_paper.draw.leaderboard import _ranks_by_point
from ecit_paper.methods import registry
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import flattened
from ecit_paper.reference import entrants, leaderboard
from ecit_paper.reference.publish import publish
from ecit_paper.scenarios.registry import GENERATORS

OTHERS = """

def eager(x, y, z, rng):
    return stats.spearmanr(x, y).pvalue


def picky(x, y, z, rng):
    if z.shape[1] > 1:
        raise ValueError("one column only")
    return TESTS["my_test"](x, y, z, rng)


TESTS |= {"eager": eager, "picky": picky}
TESTS |= {"random": lambda x, y, z, rng: rng.uniform(), "always": lambda x, y, z, rng: 0.0}
"""
OUR_OWN = ("board_nulls", "board_wide")
BOARD = {
    "board_paper": {"n": 100, "noise": "t3", "f_x": "identity", "f_y": "identity", "effect": 0.6},
    "board_gkcm": {
        "generator": "study_null",
        "n": 100,
        "parameters": {"family": "gkcm_null_1"},
        "variants": {"alternatives": {"generator": "study_alternative", "parameters": {"family": "pcm_2"}}},
    },
    "board_nulls": {"generator": "confounded", "n": 100, "parameters": {"family": ["index", "linear"]}},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("board"))
    board = {
        name: settings | {"tests": "fisherz", "ensembles": [], "trials": 40}
        for name, settings in BOARD.items()
    }
    groups = resolved(only=list(board), experiments=board)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(project.folder)
        for experiment in flattened(groups.values()):
            computed(experiment, project.folder / "elsewhere")
        publish("leaderboard", {}, groups, project.folder / "elsewhere")
    project.configure(only=["framework"])
    return project


def test_a_plugin_is_ranked_and_no_rival_runs(project):
    recipe = re.search(r"```python\n(# my_test.py\n.*?)```", (ROOT / "docs/extending.md").read_text(), re.S)[
        1
    ]
    (project.folder / "my_test.py").write_text(recipe + OTHERS)
    output = project.snakemake("leaderboard", "--config", "plugins=[my_test.py]")
    ran = Counter(path.name.split("-")[0] for path in project.results.glob("raw/*"))
    assert ran == dict.fromkeys(["my_test", "eager", "picky", "random", "always"], 3)  # none on our families
    board = project.summary("leaderboard").set_index("test")
    published = pd.read_csv(project.folder / "results/reference/leaderboard/leaderboard.csv").set_index(
        "test"
    )
    pd.testing.assert_series_equal(board.loc["fisherz"].drop("rank"), published.loc["fisherz"].drop("rank"))
    assert set(board.index[board["rank"].isna()]) == {"random", "always"}
    assert board.loc["eager", ["board_paper_held", "board_paper_score"]].tolist() == [0, 0]
    assert board.loc["picky", ["board_gkcm_held", "board_gkcm_score", "failures"]].tolist() == [0, 0, 80]
    assert board.loc["picky", "board_paper_score"] == board.loc["my_test", "board_paper_score"] > 0.2
    assert "random (no rank)" in output
    assert "my\\_test" in output and (project.figures / "leaderboard.png").stat().st_size > 10_000


def test_a_plugin_that_always_raises_gets_no_rank(project):
    (project.folder / "broken.py").write_text("TESTS = {'broken': lambda x, y, z, rng: 1 / 0}")
    output = project.snakemake("leaderboard", "--config", "plugins=[broken.py]", succeeds=False)
    assert re.search(r"ZeroDivisionError.*seed \d+", output)


def test_a_source_whose_data_are_absent_is_left_out_for_every_test(project, monkeypatch, tmp_path):
    monkeypatch.chdir(project.folder)
    absent = replace(GENERATORS["study_null"], missing=lambda: "not installed")
    monkeypatch.setitem(GENERATORS, "study_null", absent)
    monkeypatch.setattr(registry, "TESTS", {"mine": registry.test("fisherz")})
    for experiment in (entered := entrants.entrants()):
        computed(experiment, tmp_path)
    leaderboard.write(entrants.rivals(), entered, tmp_path, tmp_path)
    board = pd.read_csv(tmp_path / "leaderboard.csv", keep_default_na=False)
    assert "GKCM" not in (tmp_path / "leaderboard.md").read_text()
    assert [name[:3] for name in board["test"]] == ["1. ", "1. "]


def test_the_board_gives_every_test_the_same_trials_and_every_ensemble_two_subsets():
    ranked = [one for one in flattened(resolved("leaderboard").values()) if one.name not in OUR_OWN]
    series = [point for experiment in ranked for point in grid.series(experiment)]
    assert {(point.trials, point.subsets - point.is_ensemble) for point in series} == {(100, 1)}


def test_tests_at_one_point_share_a_label():
    standings = pd.DataFrame(
        {
            "rank": [1, 2, 3, 4],
            "seconds_per_test": [0.01, 0.0101, 0.1, 0.01],
            "score": [0.5, 0.51, 0.5, 0.9],
        }
    )
    assert list(_ranks_by_point(standings).values()) == [["1", "2"], ["3"], ["4"]]
