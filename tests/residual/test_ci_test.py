"""The recommended test: its regressions against least squares, its invariances, its level and its power."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.ci_tests import GCM
from samples import fork
from scipy import stats

import ecit
from ecit import residual
from ecit.residual import Column, ranks
from ecit.residual.regression import curve, features, span
from ecit.residual.statistic import products
from ecit_paper.plan.model import Scenario
from ecit_paper.scenarios import generate
from ecit_paper.scenarios.confounded import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")


def null(family, n, seed):
    rng, generator = np.random.default_rng(seed), FAMILIES[family]
    return generator.draw(rng.normal(size=(n, generator.dz)).squeeze(), *rng.normal(size=(2, n)))


def drawn(family, n, seed, hypothesis="H0"):
    scenario = Scenario("families", {"n": n, "family": family}, "", 0)
    return generate.expand(scenario, {"seed": seed, "hypothesis": hypothesis}).xyz


def test_ranks_are_scipys():
    column = np.random.default_rng(0).integers(9, size=200)
    assert ranks.uniform(ranks.codes(column)) == pytest.approx((stats.rankdata(column) - 0.5) / 200)


@pytest.mark.parametrize("levels, count", [(2, 1), (3, 2), (1000, 6)])
def test_features_are_orthonormal(levels, count):
    column = Column.of(np.arange(1000.0) % levels)
    made = features.of_numbers(column, column.raw, column.raw, np.zeros(1000), 6).values
    assert made @ made.T / 1000 == pytest.approx(np.eye(count), abs=1e-9)


def test_one_piece_is_polynomial_least_squares():
    u, target = (np.arange(30) + 0.5) / 30, np.random.default_rng(0).normal(size=30)
    fit, design = curve.Curve(u, stats.norm.ppf(u)).fit(target[None]), np.vander(stats.norm.ppf(u), 6)
    hat = design @ np.linalg.pinv(design)
    assert fit.residuals[0] == pytest.approx(target - hat @ target)
    assert fit.leverage == pytest.approx(hat.diagonal())


def test_a_span_is_least_squares_on_its_groups_and_blocks():
    rng = np.random.default_rng(0)
    groups, terms, target = np.arange(60) % 7, rng.normal(size=(8, 60)), rng.normal(size=60)
    grown = span.Span(groups)
    for block in (terms[:5], terms[3:], terms[:1] + (groups == 2)):
        grown = grown.including(block)
    design = np.column_stack([np.eye(7)[groups], terms.T])
    hat = design @ np.linalg.pinv(design)
    assert grown.terms == 15 and grown.leverage == pytest.approx(hat.diagonal())
    assert grown.residuals(target[None])[0] == pytest.approx(target - hat @ target)


@pytest.mark.parametrize("ratio, terms, free", [(1.5, 30, 200), (4, 3, 50), (0.7, 100, 100)])
def test_evidence_is_the_f_test(ratio, terms, free):
    expected = stats.norm.isf(stats.f.sf(ratio, terms, free))
    assert span.evidence(ratio * terms, terms, free, free) == pytest.approx(expected, abs=0.03)


def test_the_size_of_a_block_of_pieces_changes_nothing(monkeypatch):
    data = fork(3000, effect=0.03)
    whole = ecit.ci_test(*data)
    monkeypatch.setattr(curve, "_ROWS_PER_BLOCK", 700)
    blocked = ecit.ci_test(*data)
    assert blocked.choices == whole.choices and blocked.pvalue == pytest.approx(whole.pvalue, rel=1e-9)


def test_the_monotone_part_of_discrete_columns_is_the_gcm():
    x, y, z = (np.digitize(column[:, 0], [-1, 0, 1]) for column in fork(5000, effect=0.03))
    frame = pd.DataFrame({"x": x, "y": y} | {f"z{k}": z == k for k in range(3)}).astype(float)
    oracle = GCM(frame)
    oracle("x", "y", ["z0", "z1", "z2"])
    expected = abs(oracle.statistic_) / np.sqrt(1 + oracle.statistic_**2 / 5000)  # our variance is around 0
    assert stats.norm.isf(ecit.ci_test(x, y, z).parts["monotone"] / 2) == pytest.approx(expected, rel=1e-2)


def test_the_tail_is_that_of_normal_sums():
    root = np.random.default_rng(0).normal(size=(9, 9)) / np.arange(1, 10)
    draws = np.random.default_rng(1).normal(size=(100_000, 9)) @ root.T
    sums = draws[np.square(draws).sum(axis=1).argsort()[-2000]]
    assert products._tail(sums, root @ root.T) == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize(
    "family", ["gcm_damped_wave", "modulated_wave", "radial", "cell_means", "group_code"]
)
def test_units_and_orders_do_not_count(family):
    x, y, z = drawn(family, 400, seed=0)
    rng = np.random.default_rng(0)
    rows, expected = rng.permutation(400), ecit.ci_test(x, y, z, rng=0).pvalue
    assert ecit.ci_test(x, y, z[:, rng.permutation(z.shape[1])], rng=1).pvalue == expected
    assert ecit.ci_test(y, x, z[:, ::-1]).pvalue == pytest.approx(expected, rel=1e-9)
    assert ecit.ci_test(5 * x - 3, y / 1e6, 1e9 * z + 1).pvalue == pytest.approx(expected, rel=1e-3)
    assert ecit.ci_test(x[rows], y[rows], z[rows]).pvalue == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "family",
    [
        "additive_wave",
        "sparse_20",
        "product",
        "modulated_wave",
        "radial",
        "cell_means",
        "group_code",
        "many_groups",
    ],
)
def test_strong_confounding_leaves_no_bias(family):
    """A fit that missed it would put every score past 5."""
    scores = [stats.norm.isf(ecit.ci_test(*drawn(family, 400, seed)).pvalue) for seed in range(12)]
    assert np.mean(scores) < 0.8


@pytest.mark.parametrize("family", ["linear_5", "sign_flip", "spread", "parity"])
def test_power(family):
    assert np.mean([ecit.ci_test(*drawn(family, 400, seed, "H1")).pvalue < 0.05 for seed in range(30)]) >= 0.6


SHAPES = {
    "a plain sum with little noise": lambda z: 5 * z.sum(axis=1),
    "a sum of skewed columns": lambda z: np.exp(z).sum(axis=1),
    "a threshold on a sum": lambda z: 2.0 * (z.sum(axis=1) > 0.5),
    "a product of signs": lambda z: np.sign(z[:, :3]).prod(axis=1),
    "a wave along a sum": lambda z: np.cos(z.sum(axis=1)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_that_no_fixed_basis_holds(shape):
    def score(seed):
        a, b, *z = np.random.default_rng(seed).normal(size=(6, 600))
        z = np.transpose(z)
        mean = SHAPES[shape](z)
        return stats.norm.isf(
            ecit.ci_test(mean + a / 2, mean + b / 2, np.exp(z) if "skewed" in shape else z).pvalue
        )

    assert np.mean([score(seed) for seed in range(8)]) < 1


@pytest.mark.parametrize("family, rows", [("cell_means", 100), ("cell_means", 200), ("sparse_50", 100)])
def test_the_level_holds_where_z_uses_up_most_rows(family, rows):
    assert sum(ecit.ci_test(*drawn(family, rows, seed)).pvalue < 0.05 for seed in range(30)) <= 5


def test_groups_with_slopes_of_their_own():
    def score(seed):
        rng = np.random.default_rng(seed)
        site, (z, a, b) = rng.integers(40, size=800), rng.normal(size=(3, 800))
        mean = z * rng.normal(size=40)[site]
        return stats.norm.isf(ecit.ci_test(mean + a, mean + b, np.c_[site, z]).pvalue)

    assert np.mean([score(seed) for seed in range(8)]) < 1


def test_rows_alone_in_their_group_are_no_evidence():
    rng = np.random.default_rng(0)
    z = np.r_[np.arange(1, 6), np.zeros(295)]
    assert min(ecit.ci_test(*rng.normal(size=(2, 300)), z).pvalue for _ in range(10)) > 0.005


def test_one_conditioning_serves_many_pairs():
    a, b, c, *z = np.random.default_rng(0).normal(size=(5, 300)).cumsum(axis=0)
    given, columns = (
        residual.Given([Column.of(column) for column in z], rows=300),
        [*map(Column.of, (a, b, c))],
    )
    for first, second in ((0, 1), (0, 2), (1, 2)):
        expected = ecit.ci_test((a, b, c)[first], (a, b, c)[second], np.transpose(z)).pvalue
        shared = residual.compare(given, ([columns[first]], [columns[second]])).pvalue
        assert shared == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "mean, rows, columns", [(lambda z: np.sin(60 * z[0]), 1000, 3), (lambda z: np.sin(900 * z[0]), 2000, 1)]
)
def test_a_fit_that_visibly_misses_a_confounder_is_refused(mean, rows, columns):
    noise, z = np.split(np.random.default_rng(0).normal(size=(2 + columns, rows)), [2])
    with pytest.raises(ecit.UntestableError, match="too intricate"):
        ecit.ci_test(*(mean(z) + noise / 5), z.T)


@pytest.mark.parametrize("design", ["sorted by x", "balanced"])
def test_ties_in_z_are_not_taken_for_a_missed_confounder(design):
    rng = np.random.default_rng(0)
    z = np.repeat(rng.normal(size=(500, 2)), 2, axis=0)
    x = np.tile([0, 1], 500)
    if design == "sorted by x":
        z, x = np.c_[rng.integers(90, size=1000), rng.integers(2, size=1000)], np.sort(x)
    assert ecit.ci_test(x, x + rng.normal(size=1000), z).pvalue < 1e-10


def test_labels_that_use_up_the_rows_are_refused():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    with pytest.raises(ecit.UntestableError, match="labels of z use up 35 of the 40 rows"):
        ecit.ci_test(x, y, np.minimum(np.arange(40), 34), categorical="z")


@pytest.mark.parametrize("dz", [1, 2])
def test_threads_and_the_cache_change_no_digit(dz, monkeypatch):
    data = fork(5000, dz=dz)
    expected = ecit.ci_test(*data)
    monkeypatch.setattr(curve, "_MOST_STORED_ROWS", 0)
    assert ecit.ci_test(*data, n_jobs=3) == ecit.ci_test(*data, n_jobs=-1) == expected
    with pytest.raises(ValueError, match="n_jobs"):
        ecit.ci_test(*data, n_jobs=0)


def test_null_pvalues_are_near_uniform():
    """Pooled, these 1050 trials fail a true Type I error of 0.10 with a probability above 0.999."""
    families = ["sharp", "index", "linear", "scale", "rounded", "levels", "outliers"]
    pvalues = np.array(
        [
            [ecit.ci_test(*null(family, 1000, 150 * place + trial)).pvalue for trial in range(150)]
            for place, family in enumerate(families)
        ]
    )
    assert np.mean(pvalues < 0.05) <= 0.07
    assert (np.mean(pvalues < 0.05, axis=1) <= 0.11).all() and (abs(pvalues.mean(axis=1) - 0.5) < 0.1).all()


def test_rare_events_given_a_continuous_z_keep_the_level():
    def pvalue(seed):
        z, a, b = np.random.default_rng(seed).normal(size=(3, 1000))
        return ecit.ci_test(0.3 * z + a > 1.8, 0.3 * z + b > 1.8, z, independent_rows=True).pvalue

    assert sum(pvalue(seed) < 0.05 for seed in range(150)) <= 13


@pytest.mark.parametrize("columns", [1, 3])
def test_a_tight_power_law_leaves_no_bias(columns):
    def pvalue(seed):
        noise, logarithms = np.split(np.random.default_rng(seed).normal(size=(2 + columns, 400)), [2])
        x, y = np.exp(logarithms.mean(axis=0) + 0.03 * noise)
        return ecit.ci_test(x, 7 - 3 * y, np.exp(logarithms).T + 1990).pvalue

    assert sum(pvalue(seed) < 0.05 for seed in range(30)) <= 5


def test_rare_values_do_not_pass_for_dependence():
    draws = np.random.default_rng(0).random((200, 2, 1000)) < 0.02
    assert np.mean([ecit.ci_test(x, y).pvalue < 0.05 for x, y in draws]) <= 0.05
    assert ecit.ci_test(draws[0, 0], draws[0, 0] | draws[0, 1]).pvalue < 0.001


@pytest.mark.parametrize("dz", [1, 3])
def test_each_kind_of_dependence_is_found(dz):
    a, b, *z = np.random.default_rng(0).normal(size=(2 + dz, 1500))
    conditioning = np.transpose(z)
    assert ecit.ci_test(a + z[0], 0.2 * a + b + z[0], conditioning).parts["monotone"] < 1e-4
    for y in (a**2 + b, a * b, a * z[-1] + b):
        assert ecit.ci_test(a, y, conditioning).parts["other"] < 1e-4


def test_the_record_follows_the_data():
    def choices(family):
        return ecit.ci_test(*null(family, 2000, 0)).choices

    assert choices("levels").items() >= {"regression": "cell means", "terms": 5}.items()
    assert choices("wiggly")["terms"] >= 4 * choices("linear")["terms"]
    assert choices("index")["regression"] == "selected terms"
    assert choices("rare")["x_features"] == 1


@pytest.mark.parametrize(
    "n, dx, dy, dz", [(40, 1, 1, 10), (70, 1, 1, 50), (400, 2, 3, 2), (400, 8, 1, 1), (500, 1, 1, 30)]
)
def test_many_columns(n, dx, dy, dz):
    x, y, z = np.split(np.random.default_rng(0).normal(size=(n, dx + dy + dz)), [dx, dx + dy], axis=1)
    result = ecit.ci_test(x, y, z)
    assert result.pvalue > 0.01 and result.parts
    assert n < 100 or ecit.ci_test(x, y + x[:, -1:], z).pvalue < 1e-4


def test_a_column_that_z_determines_by_no_formula_is_refused():
    a, b, c, d = np.random.default_rng(0).integers(2, size=(4, 400))
    with pytest.raises(ecit.UntestableError, match=r"x is determined by z\[:, 0\] and"):
        ecit.ci_test(a ^ b ^ c, d, np.column_stack([a, b, c]))


def test_rounding_does_not_choose_the_terms():
    x, y, z = drawn("radial", 400, seed=1)
    nudged = z * (1 + 1e-13 * np.random.default_rng(0).normal(size=z.shape))
    assert ecit.ci_test(x, y, nudged).pvalue == pytest.approx(ecit.ci_test(x, y, z).pvalue, abs=1e-6)
