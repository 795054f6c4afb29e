"""The times that causal-learn's KCIT would take."""

import pandas as pd

from ecit_paper.draw.timings import on_causal_learn

SETTING = {"noise": "t2", "n": 800, "subsets": 1, "se": 0.1, "failures": 0}
TIMINGS = pd.DataFrame(
    [SETTING | {"dz": 0, "value": 2, "trials": 3}, SETTING | {"dz": 1, "value": 10, "trials": 1}]
)
OURS = SETTING | {"value": 0.5, "trials": 1000}


def test_a_measured_time_has_the_trials_of_its_timing():
    ours = [OURS | {"test": test, "dz": 0, "metric": "seconds_per_test"} for test in ("kcit", "rcit")]
    rows = on_causal_learn(pd.DataFrame(ours), TIMINGS)
    assert rows[["metric", "value", "trials"]].to_numpy().tolist() == [["seconds_causal_learn", 2, 3]]


def test_a_projected_time_has_the_trials_of_its_thinnest_timing():
    ours = OURS | {"test": "kcit", "metric": "seconds_per_graph", "marginal_tests": 4, "conditional_tests": 7}
    rows = on_causal_learn(pd.DataFrame([ours]), TIMINGS)
    assert rows[["metric", "value", "trials"]].to_numpy().tolist() == [["seconds_projected", 78, 1]]
