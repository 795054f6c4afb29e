"""Reads the paper's published numbers, and finds the rows of our summaries that correspond to them."""

import numpy as np
import pandas as pd

from ecit_paper import DATA
from ecit_paper.draw import timings
from ecit_paper.summarise.thresholds import USUAL_LEVEL

RATES = ["type1", "power"]
_NOT_AXES = {"value", "sd", "emphasis", "trials"}
IMPLIED = {
    "z": "normal",
    "dz": 1,
    "effect": 1,
    "f_x": "random",
    "f_y": "random",
    "level": USUAL_LEVEL,
    "nodes": 5,
    "edge_probability": 0.3,
    "queries": "authors",
    "split": "shuffled",
    "subset_size": 400,
    "combiner": "stable",
}
"""The paper's values on the axes that the files of its numbers leave out."""
IMPLIED_BY_FILE: dict[str, dict[str, object]] = {
    "figure_efficiency": {},
    "table_conditions": {},
    "figure_pc": {},
    "figure_dimension": {"n": 1200, "noise": "t3"},
    "figure_alpha": {"test": "kcit", "variant": "ensemble", "n": 1200, "noise": "laplace"},
    "table_combiners": {"test": "kcit", "variant": "ensemble", "n": 2000, "alpha": 2},
    "table_flow_cytometry": {"subset_size": 351, "alpha": 1.75},
}
"""The same for single files. It lists every file."""


def read(file: str) -> pd.DataFrame:
    return pd.read_csv(DATA / "published" / f"{file}.csv")


def as_timed(numbers: pd.DataFrame) -> pd.DataFrame:
    """Rename the published times of KCIT, so that they meet our times of causal-learn's KCIT and not of our own."""
    renamed = numbers["metric"].map(timings.METRICS)
    return numbers.assign(metric=numbers["metric"].mask(timings.is_kcit_time(numbers), renamed))


def axes(numbers: pd.DataFrame) -> list[str]:
    """Return the columns that tell the paper's rows apart."""
    return [column for column in numbers if column not in _NOT_AXES]


def variance(numbers: pd.DataFrame) -> pd.Series:
    """Return the variance of each published value. It is blank if the trials or the spread are not given."""
    numbers = numbers.reindex(columns=["metric", "value", "sd", "trials"])
    value, is_rate = numbers["value"], numbers["metric"].isin(RATES)
    return np.where(is_rate, value * (1 - value), numbers["sd"] ** 2) / numbers["trials"]


def at_papers_settings(ours: pd.DataFrame, file: str, listed_axes: list[str]) -> pd.DataFrame:
    """Return our rows that have the paper's value on each axis that its file leaves out."""
    ours = ours[ours["variant"] != "calibrated"]
    for axis, value in (IMPLIED | IMPLIED_BY_FILE[file]).items():
        if axis in ours and axis not in listed_axes:
            ours = ours[ours[axis].isna() | (ours[axis] == value)]
    return ours


def beside(ours: pd.DataFrame, file: str) -> pd.DataFrame:
    """Return those of our rows that the paper also has, with its value and standard error in place of ours.

    The rows keep their index. If we did not run the authors' queries, the paper's Flow-Cytometry scores are matched to
    our other queries.
    """
    if file not in IMPLIED_BY_FILE:
        return ours.iloc[:0]
    numbers = as_timed(read(file))
    keys = axes(numbers)
    if not set(keys) <= set(ours):
        return ours.iloc[:0]
    numbers = numbers.assign(se=np.sqrt(variance(numbers)))[[*keys, "value", "se"]]
    ignored = [] if "authors" in set(ours.get("queries", [])) else ["queries"]
    matching = at_papers_settings(ours, file, [*keys, *ignored]).drop(columns=["value", "se"])
    return matching.reset_index().merge(numbers, on=keys).set_index("index").assign(emphasis="")
