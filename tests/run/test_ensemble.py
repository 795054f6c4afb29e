from functools import partial

import numpy as np
import pytest
from samples import fork

import ecit


def test_every_row_is_used_once_and_rows_stay_together():
    seen = []

    def spy(x, y, z):
        assert z is None and np.array_equal(y, -x)
        seen.append(x)
        return 0.1 * len(seen)

    rows = np.arange(2003.0)
    result = ecit.ensemble_test(
        rows, -rows, base=spy, alpha=1.5, rng=0, calibrate=False, independent_rows=True
    )
    assert sorted(map(len, seen)) == [400, 400, 401, 401, 401]
    assert np.array_equal(np.sort(np.concatenate(seen)), rows)
    assert not np.array_equal(np.concatenate(seen), rows)
    assert result.pvalue == ecit.combine_pvalues(0.1 * np.arange(1, 6), alpha=1.5).pvalue


def test_a_short_sample_is_the_base_test():
    data = fork(500)
    assert ecit.ensemble_test(*data).pvalue == ecit.kcit(*data).pvalue


def test_ways_to_name_a_base_agree():
    data = fork(800)
    results = [
        ecit.ensemble_test(*data, base=b, rng=1).pvalue for b in ("rcit", ecit.rcit, partial(ecit.rcit))
    ]
    assert len(set(results)) == 1
    assert ecit.ensemble_test(*data, base="rcit", rng=2).pvalue != results[0]


@pytest.mark.parametrize("third", [lambda: 1 / 0, lambda: np.nan, lambda: 1.3, lambda: None, lambda: True])
def test_a_failing_base_names_the_subset_and_the_seed(third):
    outcomes = iter([lambda: 0.5, lambda: 0.5, third])
    with pytest.raises(ValueError, match=r"subset 3 of 4 \(seed 17\)"):
        ecit.ensemble_test(*fork(1600), base=lambda x, y, z: next(outcomes)(), calibrate=False, rng=17)


def test_a_subset_without_variation_is_left_out():
    x, y, z = fork(1200)
    with pytest.warns(UserWarning, match="constant in 2 of 3 subsets"):
        result = ecit.ensemble_test(np.arange(1200) == 5, y, z, calibrate=False, rng=0)
    assert len(result.subset_pvalues) == 1


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"base": "kci"}, "valid names: .*kcit"),
        ({"base_options": {"width": "size"}}, "did you mean 'widths'"),
        ({"base_options": {"widths": "mean"}}, "median, size"),
        ({"alpha": 2.5}, "alpha"),
        ({"subset_size": 0}, "subset_size"),
        ({"n_subsets": 50}, "too few rows"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"rng": -1}, "rng"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        ecit.ensemble_test(*fork(100), **settings)
