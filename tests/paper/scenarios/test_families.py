"""The wide range of families, and the record of warnings."""

import warnings

import numpy as np
import pytest
from project import resolved
from scipy import stats

import ecit
from ecit.base import BaseTest
from ecit_paper import summarise
from ecit_paper.draw import experiment as drawing
from ecit_paper.execute import run, store
from ecit_paper.plan import grid
from ecit_paper.plan.model import Batch, Scenario
from ecit_paper.scenarios import generate
from ecit_paper.scenarios.families import FAMILIES


def datasets(family, n):
    scenario = Scenario("families", {"n": n, "family": family}, "", 0)
    return [generate.expand(scenario, mechanism) for mechanism in generate.mechanisms(scenario, range(1))]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_its_columns_and_its_effect_moves_y_alone(name):
    scenario = Scenario("families", {"n": 100, "family": name}, "", 0)
    null, alternative = (generate.expand(scenario, {"seed": 0, "hypothesis": h}) for h in ("H0", "H1"))
    assert null.values.shape == (100, 2 + FAMILIES[name].dz) and np.isfinite(alternative.values).all()
    assert np.flatnonzero((null.values != alternative.values).any(axis=0)).tolist() == [1]


@pytest.mark.parametrize("n, effect", [(100, 0.8), (6400, 0.1)])
def test_the_effect_shrinks_with_the_root_of_n(n, effect):
    for data, slope in zip(datasets("sign_flip", n), [0, effect], strict=True):
        x, y, first, second = data.values.T
        fit = stats.linregress(x * np.sign(first * second), y)
        assert fit.slope == pytest.approx(slope, abs=3 * fit.stderr)


def test_only_the_families_with_their_authors_settings_name_a_source():
    assert all((family.source != "ours") == name.endswith("_authors") for name, family in FAMILIES.items())


def test_the_experiments_at_400_rows_share_their_cells():
    beyond, board = resolved("beyond"), resolved("leaderboard")
    ours = sum(family.source == "ours" for family in FAMILIES.values())
    cells = grid.work(beyond["wide_power"]).keys()
    assert len(cells & grid.work(board["board_wide"]).keys()) == 4 * ours
    assert len(cells & grid.work(beyond["wide_level"]).keys()) == ours


@pytest.mark.parametrize("recorded", [True, False])
def test_warnings_are_counted_unless_a_batch_lacks_them(tmp_path, monkeypatch, recwarn, recorded):
    settings = {"generator": "families_null", "n": 50, "parameters": {"family": "spread"}, "trials": 4}
    settings |= {"tests": "fisherz", "ensembles": [], "metrics": ["type1", "warned", "type1_unwarned"]}
    group = resolved(only=["mine"], experiments={"mine": settings | {"table": {}}})["mine"]
    (series,) = grid.series(group[0])
    answers = iter([(0.01, True), (0.01, True), (0.01, False), (0.5, False)])

    def core(x, y, z, rng):
        pvalue, warns = next(answers)
        warnings.warn("a remark", ecit.DataWarning if warns else RuntimeWarning, stacklevel=1)
        return 0.0, pvalue

    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(run.registry, "test", lambda name: BaseTest(core, version=1))
        for batch in (Batch(series.cell, 0, 3), Batch(series.cell, 3, 4)):
            records = run.run(series.cell, generate.mechanisms(series.cell.scenario, batch.trials))
            if batch.start and not recorded:
                del records["warned"]
            store.write(tmp_path / batch.path, batch, records)
    assert {warning.category for warning in recwarn if str(warning.message) == "a remark"} == {RuntimeWarning}
    summarise.write(group[0], tmp_path, tmp_path / "mine.csv")
    expected = [0.75, 0.5, 0.25] if recorded else [0.75, np.nan, np.nan]
    np.testing.assert_array_equal(summarise.read(tmp_path / "mine.csv")["value"], expected)
    drawing.draw(group, tmp_path, tmp_path)
    assert ("not recorded" in (tmp_path / "mine.md").read_text()) != recorded
