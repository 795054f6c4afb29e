"""Ranks tests over many scenarios: first by how rarely their Type I error is too high, then by power at equal size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ecit_paper.plan.model import Json
from ecit_paper.summarise import FORMAT, rates
from ecit_paper.summarise.outcomes import Outcome
from ecit_paper.summarise.thresholds import MOST_TYPE1

_ONE_TAIL = 0.025
"""The probability in one tail of a 95% interval."""
_METHOD = ["test", "variant"]
_REAL_COLUMNS = {
    "worst_type1": "real_type1",
    "worst_type1_se": "real_type1_se",
    "adjusted_power": "real_adjusted_power",
    "adjusted_power_se": "real_adjusted_power_se",
    "failures": "real_failures",
    "trials": "real_trials",
}


def _rows(outcome: Outcome) -> Iterator[Json]:
    """Yield the metrics of one scenario. The scenario is named by the axes that vary in its experiment."""
    experiment = outcome.experiment
    varying = [axis for axis, values in experiment.axes.items() if len(values) > 1]
    scenario = " ".join(f"{axis}={outcome.labels[axis]}" for axis in varying) or experiment.name
    labels = outcome.labels | {"scenario": scenario, "is_real": experiment.generator.name == "real_tables"}
    for metric in ["type1", "seconds_per_test"] + ["adjusted_power"] * bool(outcome.dependent.any()):
        yield labels | next(rates.metric_rows(outcome, metric))


def _is_too_high(type1: pd.DataFrame) -> pd.Series:
    """Return whether the exact 95% interval of each Type I error lies above the limit, or every trial failed."""
    counted = type1["trials"] - type1["failures"]
    rejections = (type1["value"].fillna(0) * counted).round().astype(int)
    tail = special.bdtrc(rejections - 1, counted, MOST_TYPE1)
    return (counted == 0) | (tail < _ONE_TAIL)


def _standing(rows: pd.DataFrame) -> pd.Series:
    type1, power, seconds = (
        rows[rows["metric"] == metric] for metric in ("type1", "adjusted_power", "seconds_per_test")
    )
    worst = type1.sort_values("value", ascending=False, kind="stable").iloc[0]
    answered = 1 - power["failures"] / power["trials"]  # A failed trial counts as a missed effect.
    return pd.Series(
        {
            "nulls_lost": int(_is_too_high(type1).sum()),
            "nulls": len(type1),
            "worst_type1": worst["value"],
            "worst_type1_se": worst["se"],
            "worst_scenario": worst["scenario"],
            "adjusted_power": (power["value"].fillna(0) * answered).mean(),
            "adjusted_power_se": np.linalg.norm(power["se"].fillna(0) * answered) / len(power),
            "alternatives": len(power),
            "failures": int(seconds["failures"].sum()),
            "trials": int(type1["trials"].sum() + power["trials"].sum()),
            "seconds_per_test": seconds["value"].mean(),
        }
    )


def standings(outcomes: list[Outcome]) -> pd.DataFrame:
    """Return a row for each test, alone or in an ensemble, with the best first.

    Each test must have an outcome in every simulated scenario. The real tables have columns of their own and do not
    affect the rank, because their source is optional.
    """
    rows = pd.DataFrame(row for outcome in outcomes for row in _rows(outcome))
    table = rows[~rows["is_real"]].groupby(_METHOD, sort=False).apply(_standing).reset_index().infer_objects()
    if rows["is_real"].any():
        real = rows[rows["is_real"]].groupby(_METHOD).apply(_standing)[list(_REAL_COLUMNS)].infer_objects()
        table = table.merge(real.rename(columns=_REAL_COLUMNS).reset_index(), how="left")
    table = table.sort_values(["nulls_lost", "adjusted_power"], ascending=[True, False], ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    return table.assign(format=FORMAT)
