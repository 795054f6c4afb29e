import numpy as np
import pycit
import pytest
from pycit.estimators import ksg_cmi, ksg_mi
from samples import fork, heavy
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ecit.base import cmiknn
from ecit.numerics.neighbours import nearest
from ecit_paper.methods.published import cmiknn as published

FORMS = {
    "continuous": lambda x, y, z: (x, y, z),
    "rounded": lambda x, y, z: (x.round(1), y.round(1), z.round(1)),
    "binary": lambda x, y, z: tuple((v > 0.3).astype(float) for v in (x, y, z)),
    "wide y": lambda x, y, z: (x, 1e6 * y**3, z),
    "saturated": lambda x, y, z: (np.tanh(9 * x), np.tanh(30 * y), z),
    "two-column y": lambda x, y, z: (x, np.hstack([y, y[::-1]]), z),
}


def donors(z, count, seed=0):
    uniform = np.random.default_rng(seed).random((count, len(z)))
    drawn = np.empty(uniform.shape, np.uint32)
    published.local_permutations(published.nearest_in_z(z.T.copy()), uniform, drawn)
    return drawn


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n, dz", [(25, 1), (300, 1), (200, 3)])
def test_statistics_equal_pycits(form, n, dz):
    x, y, z = FORMS[form](*heavy(n, seed=n + dz, dz=dz))
    lanes = np.vstack([np.arange(n), donors(z, 3 if y.shape[1] > 1 else 1100)])
    values = cmiknn.statistics(x, y, z, lanes)
    for lane in {0, 1, len(lanes) // 2, len(lanes) - 1}:
        assert values[lane] == pytest.approx(ksg_cmi(x, y[lanes[lane]], z), abs=1e-10)


def test_marginal_statistic_equals_pycits():
    x, y, z = fork(200)
    assert published.core(x, y, z[:, :0], np.random.default_rng(0), permutations=1)[0] == pytest.approx(
        ksg_mi(x, y), abs=1e-10
    )


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_pvalue_is_pycits_within_monte_carlo_error(seed):
    data, trials = fork(100, seed, effect=0.2), 400
    ours = published.core(*data, np.random.default_rng(0), permutations=10_000)[1]
    theirs = pycit.citest(*data, statistic="ksg_cmi", test_args={"n_trials": trials})
    # pycit reseeds itself from the system, so the margin is five standard errors.
    assert theirs == pytest.approx(ours, abs=5 * np.sqrt(ours * (1 - ours) / trials) + 0.01)


def test_donors_are_near_and_rarely_repeat():
    z = fork(300)[2]
    ranks = abs(z - z.T).argsort(axis=1).argsort(axis=1)
    drawn = donors(z, 50)
    assert set(ranks[np.arange(300), drawn].ravel()) == set(range(1, 11))
    assert all(270 < len(set(row)) < 300 for row in drawn)


def test_tied_rows_do_not_share_ten_donors():
    assert len(set(donors(np.repeat([[0.0], [1.0]], 100, axis=0), 1)[0])) > 180


@pytest.mark.parametrize("dz", [1, 3])
def test_lists_of_neighbours_are_scipys(dz):
    z = fork(80, dz=dz)[2]
    block, expected = z.T.copy(), cdist(z, z, "chebyshev")
    np.fill_diagonal(expected, np.inf)
    gaps, *lists = nearest.nearest_first(block, np.arange(10, 30))
    assert np.array_equal(gaps, expected[10:30])
    assert np.array_equal(lists, [gaps.argsort(), np.sort(gaps)])
    if dz == 1:
        by_value = block[0].argsort()
        merged = nearest.along_line(block[0], by_value, slice(10, 30))
        assert np.array_equal(merged, nearest.nearest_first(block, by_value[10:30])[1:])
    assert np.array_equal(published.nearest_in_z(block), KDTree(z).query(z, k=11, p=np.inf)[1][:, 1:])


@pytest.mark.parametrize("dz, decimals", [(1, 9), (1, 0), (2, 9)])
def test_local_permutations_are_the_plain_loops(dz, decimals):
    z = fork(160, dz=dz)[2].round(decimals)
    lists, uniform = published.nearest_in_z(z.T.copy()), np.random.default_rng(0).random((9, 160))
    for drawn, draws in zip(donors(z, 9), uniform, strict=True):
        rows, taken = list(range(160)), set()
        for step, draw in enumerate(draws):
            offset, fraction = divmod(draw * (160 - step), 1)
            place = step + int(offset)
            rows[step], rows[place] = rows[place], rows[step]
            candidates = lists[rows[step]]
            free = [donor for donor in candidates if donor not in taken]
            donor = free[0] if free else candidates[int(10 * fraction)]
            assert drawn[rows[step]] == donor
            taken.add(donor)
