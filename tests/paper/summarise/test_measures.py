import numpy as np
import pandas as pd
import pytest
from project import CALIBRATED, computed, experiment, summarised

from ecit.base import BaseTest
from ecit_paper import DATA
from ecit_paper.execute import store
from ecit_paper.methods import registry
from ecit_paper.plan import grid
from ecit_paper.plan.model import Batch
from ecit_paper.summarise import emphasis


def with_pvalues(own, root, pvalues):
    """The summary of one cell, given its p-values in the order of its records."""
    (work,) = grid.work([own]).values()
    count, pairs = len(pvalues), own.generator.kind == "pairs"
    records = {
        "trial": np.arange(count) // (1 + pairs),
        "hypothesis": np.resize(["H0", "H1"] if pairs else [""], count),
        "pvalues": np.reshape(pvalues, (count, -1)),
        "seconds": np.ones(count),
        "error": np.full(count, ""),
    }
    batch = Batch(work.cell, 0, work.trials)
    store.write(root / batch.path, batch, records)
    return summarised(own, root).set_index("metric").value


@pytest.mark.parametrize("rule, rates", [("as_run", [0, 1]), ("library", [0, 0]), ("lowered", [1, 1])])
def test_a_zero_with_a_one(rule, rates, tmp_path):
    own = experiment(n=800, ensembles="kcit", alpha=2, trials=1, endpoints=rule)
    assert with_pvalues(own, tmp_path, [[0.0, 1.0]] * 2).tolist() == rates


def test_adjusted_power(tmp_path):
    own = experiment(
        n=800, tests="kcit", ensembles=[], trials=100, metrics=["type1", "power", "adjusted_power"]
    )
    ranks = np.arange(1, 101)
    values = with_pvalues(own, tmp_path, np.column_stack([ranks / 1000, ranks / 5000 + 1e-5]).ravel())
    assert values.tolist() == [0.49, 1, 0.24]


@pytest.mark.parametrize("scoring, expected", [("as_run", [3 / 4, 3 / 5]), ("as_written", [2 / 3, 2 / 4])])
def test_flow_scores(scoring, expected, tmp_path):
    own = experiment(
        generator="sachs",
        dataset="B",
        independent=4,
        dependent=4,
        tests="kcit",
        ensembles=[],
        trials=1,
        scoring=scoring,
    )
    assert with_pvalues(own, tmp_path, [0.5, 0.5, 0.5, 0.01, 0.01, 0.01, 0.5, 0.5]).tolist()[:2] == expected


def test_a_failed_trial_is_counted_kept_and_never_a_rejection(tmp_path, monkeypatch):
    def shaky(x, y, z, rng):
        if x[0, 0] > 0.5:
            raise ArithmeticError("no")
        return 0.0, np.nan if x[0, 0] < 0 else 0.9

    monkeypatch.setitem(registry.TESTS, "shaky", BaseTest(shaky, 1))
    own = experiment(n=50, tests="shaky", ensembles=[], trials=30)
    summary = computed(own, tmp_path)
    errors = store.load(tmp_path, grid.series(own)[0].cell, 30)["error"]
    assert summary.value.tolist() == [0, 0]
    assert 0 < summary.failures.sum() == sum("data seed" in error for error in errors) < 60
    assert {error.split(":")[0] for error in errors} == {"", "ArithmeticError", "ValueError"}


def test_emphasis_on_the_published_numbers():
    conditions = pd.read_csv(DATA / "published/table_conditions.csv").assign(failures=0)
    conditions["variant"] = np.where(conditions.alpha.isna(), "original", "ensemble")
    marks = emphasis.versus_original(conditions, ["n", "z", "noise", "test"], "pairs")
    # The paper's own marks follow no one rule, and this one is known to differ in 31 of its ensemble cells.
    assert ((marks != conditions.emphasis.fillna("")) & (conditions.variant == "ensemble")).sum() == 31
    combiners = pd.read_csv(DATA / "published/table_combiners.csv")
    marks = emphasis.best_valid(combiners, ["noise", "combiner"], "pairs")
    differing = combiners[marks != combiners.emphasis.fillna("")]
    assert set(zip(differing.noise, differing.combiner, strict=True)) == {("laplace", "tippett")}  # at .076


@pytest.mark.parametrize(
    "baseline, differing",
    [("original", {"ensemble", "calibrated"}), ("ensemble", {"calibrated"}), ("calibrated", {"ensemble"})],
)
def test_paired_differences(tmp_path, baseline, differing):
    summary = computed(experiment(**CALIBRATED, tests="fisherz", paired={"variant": baseline}), tmp_path)
    power, difference = (
        summary[summary.metric == metric].set_index("variant").value
        for metric in ("power", "power_difference")
    )
    assert difference.to_dict() == {variant: power[variant] - power[baseline] for variant in differing}
