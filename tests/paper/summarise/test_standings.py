"""The leaderboard's score cannot be gamed. The boards here have the real one's shape, with simulated p-values."""

import numpy as np
import pytest
from scipy import special

from ecit_paper.summarise.standings import Sample, _on_equal_terms, _score, standing

SHAPE = {"paper": (3, 3), "pcm": (1, 3), "gkcm": (4, 3), "real": (1, 1)}
"""The numbers of nulls and of alternatives."""


def board(seed=0, shift=2.5, change=lambda p, rng: p, size=100):
    """An exact one-sided z-test, whose p-values ``change`` may alter."""
    rng, other = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    return [
        Sample(
            name, f"{name}{i}", side, change(special.ndtr(rng.standard_normal(size) - side * shift), other)
        )
        for name, counts in SHAPE.items()
        for side, count in zip([False, True], counts, strict=True)
        for i in range(count)
    ]


def failing(share):
    return lambda p, rng: np.where(rng.random(p.shape) < share, np.nan, p)


def test_the_score_of_a_small_board_by_hand():
    def sample(source, dependent, *counted):
        values = [p for p, count in counted for _ in range(count)]
        return Sample(source, str(counted), dependent, np.array(values + [0.5] * (100 - len(values))))

    row = standing(
        [
            sample("a", False, (0.01, 5)),  # held at the cut-off 0.05
            sample("a", False, (0.02, 12)),  # 0.4 of it is held, at the cut-off 0.02
            sample("a", False, (0.02, 14), (np.nan, 1)),  # lost
            sample("a", True, (0.001, 45), (0.03, 30), (np.nan, 2)),
            sample("b", False),
            sample("b", True, (0.0, 100)),
            sample("b", True, (0.0, 50)),
        ]
    )
    assert row["a_score"] == pytest.approx((0.70 + 0.4 * 0.40 + 0) / 3) and row["b_score"] == pytest.approx(
        0.7
    )
    assert row["score"] == pytest.approx((0.86 / 3 + 0.7) / 2)
    assert (row["a_held"], row["a_nulls"], row["failures"]) == pytest.approx((1.4, 3, 3))


@pytest.mark.parametrize(
    "change",
    [
        lambda p, rng: rng.random(p.shape),
        lambda p, rng: rng.random(p.shape) / 1.5,
        lambda p, rng: 0 * p,
        lambda p, rng: 0 * p + 0.049,
        lambda p, rng: 0 * p + 1,
        lambda p, rng: p / 10,
        failing(0.3),
    ],
    ids=["random", "random and liberal", "always", "always, barely", "never", "very liberal", "failing"],
)
def test_a_useless_test_has_no_rank(change):
    assert not any(standing(board(seed, change=change))["beats_chance"] for seed in range(5))


def test_a_weak_test_has_a_rank():
    assert all(standing(board(seed, shift=0.8))["beats_chance"] for seed in range(5))


@pytest.mark.parametrize("shift", [1.5, 2.5, 4])
def test_an_exact_test_gains_next_to_nothing_by_scaling_its_pvalues(shift):
    def mean_score(factor):
        return _score(board(0, shift, lambda p, rng: np.minimum(factor * p, 1), size=(500, 100))).mean()

    # The sampling error of 100 null trials leaves room for a gain of about 0.015.
    exact = mean_score(1)
    assert all(mean_score(factor) < exact + 0.02 for factor in (0.67, 0.8, 0.9, 1.1, 1.25, 1.5, 2))
    assert mean_score(0.5) < 0.8 * exact and mean_score(5) < exact


@pytest.mark.parametrize("factor", [0.2, 0.5, 1, 2])
def test_no_failure_ever_raises_a_score(factor):
    samples = board(change=lambda p, rng: factor * p, size=(50, 100))
    for fail in (failing(0.02), failing(0.5), lambda p, rng: np.where(p < 0.05, np.nan, p)):
        for sides in ([False], [True], [False, True]):
            rng = np.random.default_rng(0)
            failed = [
                s._replace(pvalues=fail(s.pvalues, rng)) if s.dependent in sides else s for s in samples
            ]
            assert (_score(failed) <= _score(samples)).all()


def test_the_standard_error_is_near_the_spread_of_scores():
    spread = _score(board(size=(500, 100))).std()
    assert 0.7 < np.mean([standing(board(seed))["score_se"] for seed in range(10)]) / spread < 1.6


def test_tests_are_compared_on_the_sources_and_trials_that_all_have():
    partial = [sample for sample in board(size=60) if sample.source != "real"]
    full, _ = _on_equal_terms([board(), partial])
    assert {(one.source, len(one.pvalues)) for one in full} == {("paper", 60), ("pcm", 60), ("gkcm", 60)}
    with pytest.raises(ValueError, match="no experiment with both"):
        _on_equal_terms([[sample for sample in board() if sample.dependent]])
