"""Joins an experiment's summaries into the one DataFrame from which its figures and tables are drawn."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ecit_paper.draw import labels, paper
from ecit_paper.draw.timings import on_causal_learn
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Group
from ecit_paper.summarise.thresholds import MOST_TYPE1, USUAL_LEVEL

ERRORS_IN_95_PERCENT = 1.96
"""Half the width of a 95% interval, in standard errors."""
_SERIES = ["summary", "cell", "level", "variant", "subset_size", *grid.VIEW_AXES]
_PROPORTIONS = ("type1", "power", "warned", "type1_unwarned", "share_H0", "share_H1")
_SCORES = ("adjusted_power", "precision", "recall", "f1")
_LARGEST_TIME_RATIO = 3
"""A log axis cannot reach 0, so the interval of a time stops at this factor below its value."""


def wilson(rate: np.ndarray | float, trials: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Return Wilson's 95% interval for a proportion. It has a width even at a rate of 0 or 1."""
    weight = ERRORS_IN_95_PERCENT**2 / np.maximum(trials, 1)
    centre, margin = rate + weight / 2, np.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
    low, high = (centre - margin) / (1 + weight), (centre + margin) / (1 + weight)
    return np.clip(low, 0, rate), np.clip(high, rate, 1)


def with_band(frame: pd.DataFrame, half_width: pd.Series) -> pd.DataFrame:
    """Add the columns ``low`` and ``high``, kept within the values that each metric can take."""
    metric, value = frame["metric"], frame["value"]
    least = np.select(
        [metric.str.startswith("seconds"), metric.str.endswith("difference")],
        [value / _LARGEST_TIME_RATIO, -np.inf],
        default=0,
    )
    most = np.where(metric.isin(_SCORES), 1, np.inf)
    return frame.assign(low=np.maximum(value - half_width, least), high=np.minimum(value + half_width, most))


def _with_intervals(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_band(frame, ERRORS_IN_95_PERCENT * frame["se"])
    rates = frame[frame["metric"].isin(_PROPORTIONS)]
    counted = (rates["trials"] - rates["failures"]).to_numpy()
    frame.loc[rates.index, ["low", "high"]] = np.column_stack(wilson(rates["value"].to_numpy(), counted))
    return frame


def _most_type1(frame: pd.DataFrame) -> pd.Series:
    """Return the largest acceptable Type I error of each row, which is a fixed multiple of its level."""
    return (frame["level"] * MOST_TYPE1 / USUAL_LEVEL).round(10)


def with_validity(frame: pd.DataFrame) -> pd.DataFrame:
    """Mark each power as ``inflated`` if its Type I error is too high, or as ``unchecked`` if that is unknown."""
    type1 = frame["value"].where(frame["metric"] == "type1")
    type1 = type1.groupby([frame[axis] for axis in _SERIES], dropna=False).transform("max")
    is_power = frame["metric"] == "power"
    return frame.assign(inflated=is_power & (type1 > _most_type1(frame)), unchecked=is_power & type1.isna())


def validity_notes(frame: pd.DataFrame, *, mark: str) -> Iterator[str]:
    if frame["inflated"].any():
        limits = _most_type1(frame).unique()
        limit = f"{limits[0]:g}" if len(limits) == 1 else f"{MOST_TYPE1 / USUAL_LEVEL:g} times the level"
        yield f"{mark} Power that comes with a Type I error over {limit}."
    if frame["unchecked"].any():
        which = "these" if frame["unchecked"].sum() == (frame["metric"] == "power").sum() else "some"
        yield f"Type I error was not measured for {which} powers: they may be inflated."


def prepared(
    group: Group, summaries: Mapping[str, pd.DataFrame], timings: pd.DataFrame | None
) -> pd.DataFrame:
    """Join the summaries of an experiment and its variants, and add the columns that drawing needs.

    Each row gets its variant's ``label``, the name of its ``summary``, its ``quantity`` in words, and its 95% interval.
    With ``timings``, rows marked ``from_timings`` are added with the times of causal-learn's KCIT.
    """
    parts = [
        summaries[member.file].assign(
            label=member.label or "main",
            summary=member.file,
            baseline=labels.baselines(summaries[member.file], member),
            from_timings=False,
        )
        for member in group
    ]
    frame = pd.concat(parts, ignore_index=True)
    frame["unfinished"] = len(grid.work(group)) - frame["cell"].nunique()
    if timings is not None:
        added = on_causal_learn(frame, timings).assign(from_timings=True)
        frame = pd.concat([frame, added], ignore_index=True)
    return _with_intervals(with_validity(frame.assign(quantity=labels.quantities(frame))))


def as_in_paper(frame: pd.DataFrame, group: Group) -> pd.DataFrame:
    """Remove our added metrics and variants from one of the paper's experiments. Others are returned unchanged."""
    if group[0].name not in paper.TARGETS:
        return frame
    added = frame["metric"].isin(paper.ADDED_METRICS) | frame["summary"].isin(paper.ADDED_SUMMARIES)
    if "queries" in frame and (frame["queries"] == "authors").any():
        added |= frame["queries"] == "derived"
    return frame if added.all() else frame[~added].assign(inflated=False)
