"""The time that causal-learn's KCIT, which the paper timed, would take in place of our own KCIT."""

import numpy as np
import pandas as pd

METRICS = {"seconds_per_test": "seconds_causal_learn", "seconds_per_graph": "seconds_projected"}
"""For each of our own times, the name of the same time on causal-learn's KCIT."""
_SETTING = ["noise", "n", "subsets"]


def is_kcit_time(rows: pd.DataFrame) -> pd.Series:
    """Return which rows of a summary, or of the published numbers, give a time of KCIT or of its ensemble."""
    return rows["metric"].isin(METRICS) & (rows.get("test") == "kcit")


def on_causal_learn(summary: pd.DataFrame, timings: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of each of the summary's times of KCIT, with the value and the trials taken from ``timings``.

    The time of one test is measured. The time of a search is projected as its number of tests times the time of one.
    Every conditional test is given the time for one column in Z, because causal-learn's dense algebra costs about the
    same for any number of columns. These times get no standard error, since they usually rest on one or two trials.
    """
    ours = summary[is_kcit_time(summary)].drop(columns=["value", "trials", "failures"])
    timed = timings.groupby([*_SETTING, "dz"], as_index=False).agg(
        value=("value", "mean"), trials=("trials", "min"), failures=("failures", "max")
    )
    if "marginal_tests" in ours:
        marginal, conditional = (timed[timed["dz"] == dz].drop(columns="dz") for dz in (0, 1))
        both = ours.merge(marginal.merge(conditional, on=_SETTING, suffixes=("_0", "_1")))
        rows = both[list(ours)].assign(
            value=both["marginal_tests"] * both["value_0"] + both["conditional_tests"] * both["value_1"],
            trials=np.minimum(both["trials_0"], both["trials_1"]),
            failures=np.maximum(both["failures_0"], both["failures_1"]),
        )
    else:
        rows = ours.merge(timed)
    return rows.assign(metric=rows["metric"].map(METRICS), se=np.nan, sd=np.nan)
