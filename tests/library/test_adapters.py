import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from pgmpy.causal_discovery import PC

import ecit
from ecit.adapters.queries import Queries

first, second, third = np.random.default_rng(0).normal(size=(3, 800))
# A chain whose first link has no correlation, so that Fisher's z test would miss it.
CHAIN = np.column_stack([first, first**2 + 0.5 * second, first**2 + 0.5 * second + third])
SEARCHES = {
    "pc": lambda data, **options: pc(data, 0.01, indep_test="ecit", show_progress=False, **options).G.graph,
    "fci": lambda data, **options: (
        fci(data, independence_test_method="ecit", alpha=0.01, show_progress=False, **options)[0].graph
    ),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_causal_learn(search):
    ecit.register_causal_learn(rng=0)
    assert (search(CHAIN) != 0).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    sizes = []
    search(CHAIN, base=lambda x, y, z: sizes.append(len(x)) or 1e-9, subset_size=200, stable_alpha=2)
    assert sizes == [200] * 4 * 6  # each of the six queries once
    with pytest.raises(ValueError, match="did you mean 'subset_size'"):
        search(CHAIN, subsetsize=200)
    with pytest.raises(ValueError, match=r"testing data\[:, 0\] against data\[:, 1\].*subset 1 of 2.*nan"):
        search(CHAIN, base=lambda x, y, z: np.nan)
    with pytest.raises(ValueError, match="to_numpy"):
        search(pd.DataFrame(CHAIN))
    with pytest.raises(ValueError, match=r"data\[:, 1\] is missing"):
        search(np.where(np.arange(3) == 1, np.nan, CHAIN))


def test_the_default_is_the_recommended_test():
    expected = ecit.ci_test(CHAIN[:, 0], CHAIN[:, 2], CHAIN[:, 1]).pvalue
    assert (
        Queries.from_options(CHAIN, {})(0, 2, [1])
        == Queries.from_options(CHAIN, {"base": ecit.ci_test})(0, 2, [1])
        == expected
    )
    with pytest.warns(ecit.DataWarning, match="20 subsets"):
        assert Queries.from_options(CHAIN, {"subset_size": 40}).subsets == 20


def test_an_answer_does_not_depend_on_the_order_of_the_search():
    one, other = (Queries.from_options(CHAIN, {"rng": 3, "base": "rcit"}) for _ in range(2))
    one(0, 1)
    assert one(0, 2, [1]) == other(2, 0, (1,))


def test_pgmpy():
    data = pd.DataFrame(CHAIN, columns=list("abc"))
    search = PC(
        variant="stable", ci_test=ecit.pgmpy_test(data, rng=0), significance_level=0.01, show_progress=False
    )
    assert {frozenset(edge) for edge in search.fit(data).skeleton_.edges} == {
        frozenset("ab"),
        frozenset("bc"),
    }
