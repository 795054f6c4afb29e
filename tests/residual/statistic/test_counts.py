"""The G-test that ci_test adds for columns of few values."""

import numpy as np
import pytest
from scipy import stats

import ecit
from ecit.residual.statistic import counts

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")


def test_the_statistic_is_scipys_with_more_degrees_of_freedom():
    x, y = np.random.default_rng(0).integers(3, size=(2, 200))
    found = stats.chi2_contingency(stats.contingency.crosstab(x, y).count, lambda_="log-likelihood")
    expected = stats.chi2.sf(found.statistic, found.dof * (1.2 + 3.2 / 200))
    assert counts.pvalue(np.zeros(200, int), x, y) == pytest.approx(expected)


@pytest.mark.parametrize("rows_a_cell", [2, 3, 6, 20, 100])
@pytest.mark.parametrize("levels, evenness", [(2, 0.2), (2, 20), (4, 0.2), (4, 20), (12, 20)])
def test_sparse_cells_do_not_raise_its_level(rows_a_cell, levels, evenness):
    rng, cells = np.random.default_rng(0), np.arange(1200) // rows_a_cell

    def column():
        bounds = rng.dirichlet(np.full(levels, evenness), size=cells.max() + 1).cumsum(axis=1)[cells, :-1]
        return (rng.random((1200, 1)) > bounds).sum(axis=1)

    assert np.mean([counts.pvalue(cells, column(), column()) < 0.05 for _ in range(100)]) <= 0.06


def test_a_few_rows_that_break_from_z_together_are_evidence():
    z = np.arange(900) % 3
    x = z.copy()
    x[:4] = (z[:4] + 1) % 3
    assert ecit.ci_test(x.astype(str), x.astype(str).astype(object) + "!", z.astype(str)).pvalue < 1e-6
