"""The fit on several columns does not memorise its target, so it finds the dependence in real tables."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit, softmax
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.linear_model import Ridge as OracleRidge

import ecit
from ecit.residual import Column
from ecit.residual.regression import Conditioning, logistic, ridge, span

MEANS = {
    "nothing": lambda z: 0 * z[:, 0],
    "linear": lambda z: z.sum(axis=1),
    "radial": lambda z: np.hypot(z[:, 0], z[:, 1]),
    "wave": lambda z: np.sin(5 * z[:, 0]),
    "jump": lambda z: 2.0 * (z[:, 0] + z[:, 1] > 0),
    "nearly separated": lambda z: 6 * z[:, 0] - 4 * z[:, 1],
}


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("is_rounded", [False, True])
@pytest.mark.parametrize("shape", MEANS)
def test_the_reported_error_is_the_error_on_fresh_draws(shape, is_rounded, is_binary):
    """A fresh target is drawn at the same z. A fit that had memorised its own would report a far smaller error."""
    reported = fresh = 0.0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=(400, 3)).round(1 if is_rounded else 12)
        mean = MEANS[shape](z)
        target, *others = (
            1.0 * (rng.random((21, 400)) < expit(mean)) if is_binary else mean + rng.normal(size=(21, 400))
        )
        column = Column.of(target)
        target, others = column.raw, (others - target.mean()) / target.std()
        assert column.coordinate is target or is_binary
        fit = Conditioning(Column.all_of(z), 400).regress(column)
        # Leaving out an isolated row is a harder task than predicting a fresh draw there.
        inner = fit.leverage < 0.5
        reported += np.mean((fit.values[0] / (1 - fit.leverage))[inner] ** 2)
        fresh += np.mean((others - (target - fit.values[0]))[:, inner] ** 2)
    assert 0.75 < reported / fresh < 1.3


def test_the_ridge_is_scikit_learns_at_its_chosen_penalty():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(200, 2))
    target, smooth = np.sin(z[:, 0]) + rng.normal(size=200), ridge.SmoothBasis(Column.all_of(z))
    fitter = ridge.Ridge(smooth, span.Span(np.zeros(200, int)))
    ours, design = fitter.fit(target[None], may_grow=False).values[0], smooth.of_size(40).T
    theirs = [target - OracleRidge(alpha).fit(design, target).predict(design) for alpha in fitter._penalties]
    assert min(abs(ours - residual).max() for residual in theirs) < 1e-4


def test_the_logistic_probabilities_are_scikit_learns():
    wine = load_wine()
    terms = stats.zscore(wine.data[:, :2])
    ours = logistic.probabilities(terms.T, np.eye(3)[wine.target].T[1:])
    theirs = LogisticRegression(C=1e4).fit(terms, wine.target).predict_proba(terms)
    assert abs(ours.T - theirs[:, 1:]).max() < 0.02


def test_labels_that_z_nearly_separates_keep_their_power_and_level():
    def rejects(seed, *, is_null):
        rng = np.random.default_rng(seed)
        kind, centres = rng.integers(3, size=400), 4 * np.eye(3)[:, 1:]
        z = centres[kind] + rng.normal(size=(400, 2))
        probability = softmax(-0.5 * np.square(z[:, None] - centres).sum(axis=2), axis=1)[:, 2]
        y = 2 * (probability if is_null else kind == 2) + rng.normal(size=400)
        return ecit.ci_test(kind, y, z, categorical="x").pvalue < 0.05

    assert sum(rejects(seed, is_null=False) for seed in range(20)) >= 12
    assert sum(rejects(seed, is_null=True) for seed in range(20)) <= 3


def test_party_identification_predicts_the_vote():
    table = sm.datasets.anes96.load_pandas().data
    result = ecit.ci_test(
        table.vote, table.PID, table[["selfLR", "ClinLR", "DoleLR", "age", "educ", "income"]]
    )
    assert result.pvalue < 1e-10 and result.effect.low > 0.3


@pytest.mark.parametrize("test", [ecit.ci_test, ecit.rcit])
def test_the_level_holds_on_few_real_rows_with_many_columns(test):
    wine, rejected = load_wine().data, 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rows = wine[rng.permutation(len(wine))[:90]]
        rejected += test(rows[:, 0], rows[:, 1] + rng.normal(size=90), rows[:, 1:], rng=seed).pvalue < 0.05
    assert rejected <= 5
