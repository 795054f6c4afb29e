"""The records of single trials."""

import warnings

import numpy as np
import pytest
from project import CALIBRATED, experiment

from ecit import DataWarning
from ecit.base import BaseTest, get
from ecit.ensemble import calibrated
from ecit_paper.execute import run
from ecit_paper.methods import registry
from ecit_paper.plan import grid
from ecit_paper.plan.model import Cell, Method, Scenario
from ecit_paper.scenarios import generate


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_records(settings):
    (series,) = grid.series(settings)
    return series.cell, run.run(series.cell, generate.mechanisms(series.cell.scenario, range(1)))


def test_a_calibrated_record_holds_the_librarys_pvalue():
    cell, records = first_records(experiment(**CALIBRATED))
    data = generate.expand(cell.scenario, generate.mechanisms(cell.scenario, range(1))[0])
    rng = np.random.default_rng(cell.test_seed(0, "H0"))
    assert records["pvalues"].shape == (2, 1)
    assert records["pvalues"][0, 0] == calibrated.calibrated_pvalue(
        get("fisherz").core, *data.xyz, 5, 1.75, rng
    )


def test_a_function_that_fails_is_counted(monkeypatch):
    def broken(x, y, z, rng):
        raise RuntimeError("the cause")

    monkeypatch.setitem(registry.TESTS, "mine", BaseTest(broken, version=1))
    _, records = first_records(experiment(**CALIBRATED | {"calibrated": "mine"}))
    assert records["pvalues"].shape == (2, 1) and "the cause" in records["error"][0]


def test_a_failed_trial_keeps_one_line_of_its_error(monkeypatch):
    def broken(x, y, z, rng):
        raise RuntimeError("the cause\nStack trace: /a/private/path")

    monkeypatch.setattr(run.registry, "test", lambda name: BaseTest(broken, version=1))
    scenario = Scenario("weak_effect", {"n": 50}, "", 0)
    records = run.run(Cell(scenario, Method("broken", {}, 1, "")), generate.mechanisms(scenario, range(1)))
    assert records["error"][0].startswith("RuntimeError: the cause (data seed")


def test_a_data_warning_is_recorded_and_other_warnings_are_shown(monkeypatch, recwarn):
    categories = iter([DataWarning, RuntimeWarning])

    def noisy(x, y, z, rng):
        warnings.warn("take care", next(categories), stacklevel=1)
        return 0.0, 0.5

    monkeypatch.setitem(registry.TESTS, "noisy", BaseTest(noisy, version=1))
    _, records = first_records(experiment(n=50, tests="noisy", ensembles=[]))
    assert records["warned"].tolist() == [True, False]
    assert [warning.category for warning in recwarn] == [RuntimeWarning]
