"""Decides which entries of a table are bold or italic."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd
from scipy import special

from ecit_paper.plan.experiment import Kind
from ecit_paper.plan.grid import SPLIT_AXES, VIEW_AXES
from ecit_paper.summarise.thresholds import EMPHASIS_SIGNIFICANCE, MOST_TYPE1

_ENSEMBLE_AXES = {"variant", "subset_size", "subsets", *VIEW_AXES, *SPLIT_AXES}
_LOWER_IS_BETTER = {"type1", "shd"}
_HIGHER_IS_BETTER = {"power", "precision", "recall", "f1"}
_ROUNDING = 1e-12
_NO_EVIDENCE = 0.5


def _rate_is_above(first: Any, second: Any) -> float:
    """Return the one-sided p-value of the two-proportion z-test that the first rate is above the second."""
    first_count, second_count = first.trials - first.failures, second.trials - second.failures
    pooled = (first.value * first_count + second.value * second_count) / max(first_count + second_count, 1)
    if not 0 < pooled < 1:
        return _NO_EVIDENCE
    se = math.sqrt(pooled * (1 - pooled) * (1 / first_count + 1 / second_count))
    return special.ndtr((second.value - first.value) / se)


def _mean_is_above(first: Any, second: Any) -> float:
    """Return the one-sided p-value of Welch's t-test that the first mean is higher. A single run counts as fixed."""
    varying = [row for row in (first, second) if row.trials > 1 and row.se > _ROUNDING]
    if not varying:
        if abs(first.value - second.value) < _ROUNDING or max(first.trials, second.trials) == 1:
            return _NO_EVIDENCE
        return 1.0 if first.value < second.value else 0.0
    variance = sum(row.se**2 for row in varying)
    df = variance**2 / sum(row.se**4 / (row.trials - 1) for row in varying)
    return special.stdtr(df, (second.value - first.value) / math.sqrt(variance))


def versus_original(table: pd.DataFrame, axes: list[str], kind: Kind) -> pd.Series:
    """Mark in bold an ensemble that beats its test alone, and in bold italics a test that beats all its ensembles."""
    is_above = _rate_is_above if kind == "pairs" else _mean_is_above
    marks = dict.fromkeys(table.index, "")
    keys = ["metric", *(axis for axis in axes if axis not in _ENSEMBLE_AXES)]
    compared = table[table["metric"].isin(_LOWER_IS_BETTER | _HIGHER_IS_BETTER)]
    groups = defaultdict(list)
    for number, row in zip(compared.groupby(keys, dropna=False).ngroup(), compared.itertuples(), strict=True):
        groups[number].append(row)
    for group in groups.values():
        ensembles = [row for row in group if row.variant != "original"]
        for alone in (row for row in group if row.variant == "original"):
            lower_wins = alone.metric in _LOWER_IS_BETTER
            pvalues = {
                row.Index: is_above(alone, row) if lower_wins else is_above(row, alone) for row in ensembles
            }
            marks |= {index: "bold" for index, p in pvalues.items() if p < EMPHASIS_SIGNIFICANCE}
            if pvalues and all(1 - p < EMPHASIS_SIGNIFICANCE for p in pvalues.values()):
                marks[alone.Index] = "bold_italic"
    return pd.Series(marks)


def best_valid(table: pd.DataFrame, axes: list[str], kind: Kind) -> pd.Series:
    """Mark in italics a combiner whose Type I error is too high, and in bold the best power among the others."""
    marks = pd.Series("", index=table.index)
    keys = [axis for axis in axes if axis not in ("combiner", "alpha")]
    for _, group in table.groupby(keys, dropna=False):
        type1, power = group[group["metric"] == "type1"], group[group["metric"] == "power"]
        if len(type1) == len(power):
            valid = (type1["value"] <= MOST_TYPE1).to_numpy()
            marks[type1.index[~valid].append(power.index[~valid])] = "italic"
            marks[power.index[valid & (power["value"] == power["value"][valid].max())]] = "bold"
    return marks


RULES = {"versus_original": versus_original, "best_valid": best_valid, "none": lambda *_: ""}
