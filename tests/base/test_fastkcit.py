import numpy as np
import pytest
from oracles import fastkci_as_published
from samples import fork, heavy

from ecit.base import fastkcit
from ecit_paper.methods.published.fastkcit import on_partitions


@pytest.mark.parametrize(
    "draw, n, dz",
    [(fork, 300, 1), (heavy, 800, 1), (fork, 1600, 1), (heavy, 400, 3), (fork, 300, 0), (heavy, 501, 0)],
)
def test_against_causal_learn_with_replayed_draws(draw, n, dz):
    x, y, z = draw(n, seed=n, dz=max(dz, 1))
    y, z = (y, z) if dz else (y[::-1].copy(), z[:, :0])
    with fastkci_as_published() as module:
        np.random.seed(n)
        oracle = module.FastKCI_CInd() if dz else module.FastKCI_UInd()
        pvalue, statistic = oracle.compute_pvalue(*(x, y, z)[: 3 if dz else 2])
    replay, partitions = np.random.RandomState(n), []
    for theirs in oracle.Z_proposal:
        odds = fastkcit.membership((z if dz else y).T.copy(), 10, replay)
        partitions.append(np.array([replay.multinomial(1, row / row.sum()).argmax() for row in odds.T]))
        assert np.array_equal(np.unique(partitions[-1], return_inverse=True)[1], theirs)
    ours, tail = on_partitions(x, y, z, partitions)
    assert ours == pytest.approx(statistic, rel=1e-6)
    assert tail == pytest.approx(pvalue, abs=4 * np.sqrt(tail * (1 - tail) / 5000) + 2e-4)


def test_rows_join_components_with_their_membership_probabilities(monkeypatch):
    odds = np.repeat([[1.0], [0.0], [3.0], [4.0]], 40_000, axis=1)
    monkeypatch.setattr(fastkcit, "membership", lambda *_: odds)
    labels = fastkcit.draw_partition(np.zeros((1, 40_000)), 4, np.random.default_rng(0))
    assert np.bincount(labels) / 40_000 == pytest.approx([1 / 8, 0, 3 / 8, 4 / 8], abs=0.01)
