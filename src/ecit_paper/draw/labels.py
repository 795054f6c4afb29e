"""The names of metrics, axes and methods, and the footnotes of figures and tables."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Experiment, Group
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import COMBINERS_WITH_NULLS, library_test

PREVIEW = "PREVIEW: a small grid with few trials, not the paper's results"

_COMPETITORS = {
    "kcit_causal_learn": "KCIT (causal-learn)",
    "gcm": "GCM",
    "pcm": "PCM",
    "gcm_tuned": "GCM (small grid)",
    "pcm_additive": "PCM (our splines)",
}
METRICS = {
    "type1": "Type I error",
    "power": "Power",
    "adjusted_power": "Power at equal size",
    "warned": "Nulls with a warning",
    "type1_unwarned": "Type I error with no warning",
    "type1_difference": "Paired difference in Type I error",
    "power_difference": "Paired difference in power",
    "f1_difference": "Paired difference in F1",
    "shd_difference": "Paired difference in SHD",
    "seconds_per_test": "CPU seconds per test",
    "seconds_per_graph": "CPU seconds per graph",
    "seconds_causal_learn": "The same on causal-learn's KCIT",
    "seconds_projected": "On causal-learn's KCIT (projected)",
    "shd": "Skeleton SHD",
    "precision": "Precision",
    "recall": "Recall",
    "f1": "F1",
}
AXES = {
    "subset_size": "subset size",
    "alpha": "α",
    "dz": "columns of Z",
    "z": "Z",
    "effect": "effect size",
    "edge_probability": "edge probability",
    "amount": "amount of drift",
}
_VALUES = {
    ("split", "shuffled"): "shuffled subsets",
    ("split", "blocks"): "blocks of adjacent rows",
    ("split", "overlapping"): "overlapping subsets",
    ("endpoints", "lowered"): "p-values of 1 lowered",
    ("endpoints", "as_run"): "p-values of 0 and 1 as the authors treated them",
    ("endpoints", "library"): "p-values of 0 and 1 clipped",
    ("endpoints", "jitter"): "jittered p-values",
    ("endpoints", "plus_one"): "p = (b + 1) / (B + 1)",
    ("endpoints", "randomised"): "p = (b + U) / (B + 1)",
    ("form", "as_run"): "data as in the authors' code",
    ("form", "as_written"): "data as in the paper's text",
    ("nulls", "as_run"): "the authors' null distributions",
    ("nulls", "correct"): "corrected null distributions",
    ("search", "as_run"): "the search as in the authors' code",
    ("search", "mended"): "the corrected search",
    ("scoring", "as_run"): "scores as in the authors' code",
    ("scoring", "as_written"): "scores as in the paper's text",
    ("queries", "authors"): "the authors' queries",
    ("widths", "median"): "median-based widths",
    ("widths", "size"): "size-based widths",
    ("median_rows", "first"): "the median of the first 1000 rows",
    ("noise", "pooled"): "pooled noise (t2, Cauchy or Laplace)",
    ("noise", "cauchy"): "Cauchy noise",
    ("noise", "laplace"): "Laplace noise",
    ("z", "laplace"): "Z Laplace",
    ("drifting", "mean"): "a drifting mean",
    ("drifting", "effect"): "a drifting effect",
}
_VARIANTS = {"original": " alone", "ensemble": " in ensemble", "calibrated": " in calibrated ensemble"}
_TRIAL_UNITS = {"pairs": "Trials", "graphs": "Graphs", "queries": "Runs through the queries"}
_DERIVED = {"df", "subsets", "variant"}
_MOST_LISTED, _MOST_AXES_NAMED = 4, 3


@dataclass(frozen=True)
class VaryingAxes:
    """The axes that vary in a summary."""

    scenario: list[str]
    method: list[str]


def value(axis: str, item: Any) -> str:
    """Describe one value of an axis, as in "Cauchy noise". Return an empty string if the axis does not apply."""
    if pd.isna(item):
        return ""
    if axis in ("method", "label", "variant", "family"):
        return str(item)
    if axis == "combiner":
        return item.capitalize()
    if axis == "metric":
        return METRICS.get(item, item)
    if axis == "test":
        if declared := library_test(item):
            return f"corrected {declared.label}" if item.endswith("_corrected") else declared.label
        return _COMPETITORS.get(item, item)
    if (axis, item) in _VALUES:
        return _VALUES[axis, item]
    if axis in ("queries", "noise"):
        return f"{item} {axis}"
    name = AXES.get(axis, axis)
    return f"{name} {item}" if isinstance(item, str) else f"{name} = {item:.10g}"


def point(coordinates: Json) -> str:
    return ", ".join(filter(None, (value(axis, item) for axis, item in coordinates.items())))


def _paired_baseline(experiment: Experiment) -> str:
    changes = dict(experiment.paired)
    test = changes.pop("test", next(iter(experiment.tests)) if len(experiment.tests) == 1 else None)
    name, variant = "the same test" if test is None else value("test", test), changes.pop("variant", None)
    if variant is not None:
        name += _VARIANTS[str(variant)]
    return f"{name} with {point(changes)}" if changes else name


def baselines(summary: pd.DataFrame, experiment: Experiment) -> pd.Series:
    """Describe the baseline of each row that is a paired difference. Other rows get an empty string."""

    def rival(stored: str) -> str:
        test, _, rest = stored.partition(" ")
        return f"{value('test', test)} {rest}"

    if experiment.paired:
        is_difference = summary["metric"].str.endswith("_difference")
        return pd.Series(_paired_baseline(experiment), index=summary.index).where(is_difference, "")
    stored = summary.reindex(columns=["baseline"])["baseline"]
    return stored.map(lambda name: "" if pd.isna(name) else rival(name))


def quantities(frame: pd.DataFrame) -> list[str]:
    """Describe each row's metric, with its baseline if it has one."""
    return [
        f"{value('metric', metric)} from {baseline}" if baseline else value("metric", metric)
        for metric, baseline in zip(frame["metric"], frame["baseline"], strict=True)
    ]


def _varying(frame: pd.DataFrame, axes: list[str], within: list[str]) -> list[str]:
    """Return the axes that take several values among rows that agree on the columns ``within``."""
    groups = list(zip(*(frame[column].tolist() for column in within), strict=True))

    def varies(axis: str) -> bool:
        pairs = {pair for pair in set(zip(groups, frame[axis].tolist(), strict=True)) if not pd.isna(pair[1])}
        return len(pairs) > len({group for group, _ in pairs})

    # A partial run lacks the options of tests that have not run yet.
    return [axis for axis in axes if axis in frame and axis not in _DERIVED and varies(axis)]


def varying_axes(frame: pd.DataFrame, group: Group) -> VaryingAxes:
    """Return the axes that vary in the frame. An axis of the method counts only if it varies within one test."""
    scenario = dict.fromkeys(axis for experiment in group for axis in experiment.generator.defaults)
    options = [
        option for experiment in group for test in experiment.tests.values() for option in test.options
    ]
    method = list(dict.fromkeys(["subset_size", *grid.SPLIT_AXES, *grid.VIEW_AXES, *options]))
    return VaryingAxes(
        scenario=_varying(frame, [*scenario, "level"], within=["label"]),
        method=_varying(frame, method, within=["label", "test"]),
    )


def methods(frame: pd.DataFrame, group: Group, *, without: set[str]) -> pd.Series:
    """Name each row's method by what distinguishes it from the others, except for the axes in ``without``."""
    shown = [
        axis for axis in dict.fromkeys(["alpha", *varying_axes(frame, group).method]) if axis not in without
    ]
    single_test = frame["test"].nunique() == 1

    def name(row: Json) -> str:
        details = point({axis: row[axis] for axis in shown if axis != "combiner"})
        alone = row["variant"] == "original"
        if "test" in without:
            head = "alone" if alone else "ensemble"
        else:
            head = value("test", row["test"]) if alone else f"E-{value('test', row['test'])}"
        if row["variant"] == "calibrated":
            head = f"calibrated {head}"
        elif not alone and "combiner" in shown:
            head = row["combiner"].capitalize() if single_test else f"{head}, {row['combiner']}"
        return f"{head} ({details})" if details else head

    rows = frame[list(dict.fromkeys(["test", "variant", *shown]))].to_dict("records")
    return pd.Series(map(name, rows), index=frame.index)


def _fixed_settings(experiment: Experiment, shown: Collection[str]) -> list[str]:
    """Describe each setting that has one value throughout an experiment, except for the axes in ``shown``."""
    axes: dict[str, Sequence[Any]] = {
        axis: values for axis, values in experiment.axes.items() if axis not in shown
    }
    if any(test.ensemble for test in experiment.tests.values()):
        axes |= {axis: getattr(experiment, axis) for axis in ("split", "overlap", "combiner", "endpoints")}
        if set(experiment.combiner) & COMBINERS_WITH_NULLS:
            axes["nulls"] = experiment.nulls
    if "stable" in experiment.combiner and any(
        test.ensemble or test.calibrated for test in experiment.tests.values()
    ):
        axes["alpha"] = experiment.alpha
    if experiment.generator.kind == "graphs":
        axes["search"] = [experiment.search]
    if experiment.generator.kind == "queries":
        axes["scoring"] = [experiment.scoring]
    axes |= {"level": experiment.level, "seed": [experiment.seed]}
    words = [
        f"the combiner {values[0]}" if axis == "combiner" else value(axis, values[0])
        for axis, values in axes.items()
        if len(values) == 1
    ]
    options = [
        f"{value('test', name)} with {value(option, values[0])}"
        for name, test in experiment.tests.items()
        for option, values in test.options.items()
        if len(values) == 1
    ]
    return [f"generator {experiment.generator.name}", *words, *options]


def _span(numbers: Iterable[int]) -> str:
    distinct = sorted(set(numbers))
    is_long = len(distinct) > _MOST_LISTED
    return f"{distinct[0]} to {distinct[-1]}" if is_long else ", ".join(map(str, distinct))


def _subset_sizes(all_series: list[grid.Series]) -> list[str]:
    """State the actual sizes of the subsets. They exceed the requested size if that does not divide n."""
    ensembles = [series for series in all_series if series.is_ensemble]
    if not ensembles:
        return []
    ran = f"Rows in a subset: {_span(series.subset_rows for series in ensembles)}"
    if uneven := [series for series in ensembles if series.subset_rows != series.labels["subset_size"]]:
        asked = _span(series.labels["subset_size"] for series in uneven)
        ran += f" (a subset size of {asked} ran as {_span(series.subset_rows for series in uneven)}, to use every row)"
    return [f"{ran}."]


def _named(rows: pd.DataFrame, chosen: pd.Series) -> str:
    """Name the chosen rows by the fewest axes that distinguish them from the other rows."""
    axes = [axis for axis in rows if rows[axis].nunique(dropna=False) > 1]
    for size in range(1, _MOST_AXES_NAMED + 1):
        for candidate in map(list, itertools.combinations(axes, size)):
            words = pd.Series([point(row) for row in rows[candidate].to_dict("records")], index=rows.index)
            inside = list(dict.fromkeys(words[chosen]))
            if all(inside) and len(inside) <= _MOST_LISTED and not words[~chosen].isin(inside).any():
                return " or ".join(inside)
    return "some cells (see the summary)"


def _trial_counts(group: Group) -> str:
    """State the numbers of trials, from the rarest to the commonest. Each applies to the cells not yet named."""
    found = [(experiment, series) for experiment in group for series in grid.series(experiment)]
    trials = pd.Series(
        [series.trials // grid.records_per_trial(experiment, series.labels) for experiment, series in found]
    )
    rows = pd.DataFrame([series.labels for _, series in found])
    rows = rows.assign(method=[value("test", series.test) + _VARIANTS[series.variant] for _, series in found])
    axes = dict.fromkeys(
        ["test", *(axis for experiment in group for axis in experiment.axes), "method", *rows]
    )
    rows = rows[[axis for axis in axes if axis not in _DERIVED]]
    *rarer, usual = trials.value_counts(ascending=True).index
    parts = []
    for count in rarer:
        parts.append(f"{count} for {_named(rows, trials == count)}")
        rows, trials = rows[trials != count], trials[trials != count]
    unit = _TRIAL_UNITS[group[0].generator.kind]
    return f"{unit}: {'; '.join([*parts, f'otherwise {usual}' if parts else str(usual)])}."


def settings(frame: pd.DataFrame, group: Group) -> list[str]:
    """Return sentences that state the fixed settings, subset sizes and trial counts of a figure or table.

    Every setting that a config gives is stated, so that a reader sees any difference from the paper's.
    """
    drawn = [experiment for experiment in group if experiment.file in set(frame["summary"])]
    values: dict[tuple[str | None, str], set[Any]] = defaultdict(set)
    for experiment in drawn:
        for axis, own_values in experiment.axes.items():
            values[experiment.label, axis].update(own_values)
    fixed = [
        _fixed_settings(
            experiment, shown=[axis for axis in experiment.axes if len(values[experiment.label, axis]) > 1]
        )
        for experiment in drawn
    ]
    shared = [words for words in fixed[0] if all(words in others for others in fixed)]
    sentences = [f"Settings: {', '.join(shared)}."]
    by_label: dict[str, list[list[str]]] = {}
    for experiment, words in zip(drawn, fixed, strict=True):
        if own := [setting for setting in words if setting not in shared]:
            by_label.setdefault(experiment.label or "Some parts", []).append(own)
    for label, parts in by_label.items():
        sentences.append(f"{label[0].upper()}{label[1:]}: {'; '.join(dict.fromkeys(map(', '.join, parts)))}.")
    all_series = [series for experiment in drawn for series in grid.series(experiment)]
    sentences += [*_subset_sizes(all_series), _trial_counts(drawn)]
    if len(timed := frame.loc[frame["from_timings"], "trials"]):
        sentences.append(f"Trials that timed causal-learn's KCIT: {_span(timed)}.")
    return sentences


def preview_notes(preview: bool) -> list[str]:
    return [PREVIEW] if preview else []


def _failure_count(frame: pd.DataFrame) -> int:
    """Count the failed trials. Type I error and power use different trials, but other metrics share theirs."""
    failures = frame.groupby(["cell", "metric"])["failures"].max()
    is_rate = failures.index.get_level_values("metric").isin(["type1", "power"])
    return int(failures[is_rate].sum() if is_rate.any() else failures.groupby("cell").max().sum())


def notes(frame: pd.DataFrame) -> list[str]:
    """Return the warnings that a reader must see: a preview, unfinished cells, and failed trials."""
    warnings = preview_notes(frame["preview"].any())
    if unfinished := frame["unfinished"].max():
        warnings.append(f"UNFINISHED: {unfinished} cells of this experiment have not run.")
    if count := _failure_count(frame):
        failed = "Failed tests, which kept their edges" if "search" in frame else "Failed trials, left out"
        warnings.append(f"{failed}: {count}; the summary has them by cell.")
    return warnings
