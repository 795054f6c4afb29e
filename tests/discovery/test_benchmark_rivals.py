"""The one piece of a rival that the benchmark of discovery replaces."""

import numpy as np
import pytest
from causallearn.score.LocalScoreFunction import local_score_BDeu
from project import ROOT


@pytest.mark.parametrize("parents", [[], [2], [1, 3, 4]])
def test_bdeu_is_causal_learns(parents, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from discovery_methods import bdeu

    codes = np.random.default_rng(0).integers([2, 3, 4, 5, 2], size=(60, 5))
    assert bdeu(codes, 0, parents) == pytest.approx(local_score_BDeu(codes, 0, parents))
