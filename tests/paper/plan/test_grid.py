from dataclasses import replace

import pandas as pd
import pytest
from project import CALIBRATED, computed, experiment

from ecit.ensemble import calibrated
from ecit_paper.draw import labels
from ecit_paper.methods.published import rcit
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Experiment
from ecit_paper.reference import audit

GRID = {"n": 60, "noise": "t", "tests": "fisherz", "subset_size": 30, "trials": 8}


def test_stored_cells_keep_their_trials_and_the_counts_are_stated(tmp_path):
    computed(experiment(**GRID, df=[2, 3]), tmp_path)
    extended = experiment(**GRID, df=[2, 3, 5], new_trials=3)
    limited = grid.with_new_trials(extended, tmp_path)
    summary = computed(Experiment.from_json(limited.to_json()), tmp_path)
    assert summary.groupby("noise").trials.unique().map(list).to_dict() == {"t2": [8], "t3": [8], "t5": [3]}
    assert grid.with_new_trials(extended, tmp_path) == limited
    assert "Trials: 3 for t5 noise; otherwise 8." in labels.settings(
        pd.DataFrame({"summary": ["mine"], "from_timings": False, "trials": 8}), [limited]
    )


def test_runs_through_the_queries_are_counted_whole(tmp_path):
    flow = {
        "generator": "sachs",
        "dataset": "B",
        "tests": "fisherz",
        "ensembles": [],
        "independent": 2,
        "dependent": 2,
    }
    computed(experiment(**flow, trials=2), tmp_path)
    (series,) = grid.series(grid.with_new_trials(experiment(**flow, trials=5, new_trials=1), tmp_path))
    assert series.trials == 2 * 4


def keys(**own):
    return set(grid.work([experiment(**{"n": 800, "tests": ["kcit", "rcit"]} | own)]))


def test_a_key_depends_on_values_not_on_their_spelling():
    plain = keys(noise="t3")
    assert keys(noise="t", df=3.0, effect=1.0, options={"kcit": {"widths": "median"}}) == plain
    assert keys(noise="t3", n="800", subset_size=399) == plain
    assert keys(noise=["t3", "cauchy"]) > plain
    assert keys(noise="t3", effect=0.5).isdisjoint(plain)


def test_a_new_version_changes_only_that_tests_cells_and_no_seed(monkeypatch):
    def cells():
        return [one.cell for one in grid.series(experiment(n=800, tests=["kcit", "rcit"]))]

    before = cells()
    monkeypatch.setattr(rcit, "TEST", replace(rcit.TEST, version=99))
    for old, new in zip(before, cells(), strict=True):
        assert (old.key == new.key) == (old.method.test == "kcit")
        assert old.test_seed(3, "H1") == new.test_seed(3, "H1")
    assert len({cell.scenario.data_seed(3, "H1") for cell in before}) == 1


def test_alpha_and_the_version_of_calibration_change_only_calibrated_keys(monkeypatch):
    settings = CALIBRATED | {"tests": ["fisherz"], "alpha": [1.75, 2]}
    before = experiment(**settings)
    plain = grid.work([experiment(**settings | {"calibrated": []})]).keys()
    monkeypatch.setattr(calibrated, "VERSION", "next")
    assert len(grid.work([before])) == len(plain) + 2
    assert grid.work([before]).keys() & grid.work([experiment(**settings)]).keys() == plain
    stale = {series.variant for series in grid.series(before) if audit._obstacle(before, series)}
    assert stale == {"calibrated"}


@pytest.mark.parametrize("limit, expected", [(2, [2, 2, 2]), ({"calibrated": 2}, [4, 4, 2])])
def test_trial_limits(limit, expected):
    limited = experiment(**CALIBRATED, tests="fisherz", trial_limits={"fisherz": limit})
    assert [series.trials for series in grid.series(limited)] == expected
