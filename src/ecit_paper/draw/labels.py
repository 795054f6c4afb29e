"""The words on figures and tables."""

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

PREVIEW = "PREVIEW: a thin grid with few trials, not the paper's results"

_COMPETITORS = {"kcit_causal_learn": "KCIT (causal-learn)", "gcm": "GCM", "pcm": "PCM"}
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
    "seconds_per_test": "CPU seconds a test",
    "seconds_per_graph": "CPU seconds a graph",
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
    ("endpoints", "as_run"): "p-values of 0 and 1 as the authors treated them",
    ("endpoints", "library"): "p-values of 0 and 1 clipped",
    ("endpoints", "jitter"): "jittered p-values",
    ("endpoints", "plus_one"): "p = (b + 1) / (B + 1)",
    ("endpoints", "randomised"): "p = (b + U) / (B + 1)",
    ("form", "as_run"): "data as in the authors' code",
    ("form", "as_written"): "data as in the paper's text",
    ("nulls", "as_run"): "the authors' null laws",
    ("nulls", "correct"): "corrected null laws",
    ("search", "as_run"): "the search as in the authors' code",
    ("search", "mended"): "the corrected search",
    ("scoring", "as_run"): "scores as in the authors' code",
    ("scoring", "as_written"): "scores as in the paper's text",
    ("z", "laplace"): "Z Laplace",
    ("drifting", "mean"): "a drifting mean",
    ("drifting", "effect"): "a drifting effect",
}
_VARIANTS = {"original": " alone", "ensemble": " in ensemble", "calibrated": " in calibrated ensemble"}
_DERIVED = {"df", "subsets", "variant"}
_MOST_LISTED, _MOST_AXES_NAMED = 4, 3


@dataclass(frozen=True)
class FreeAxes:
    """The axes that vary in a summary."""

    scenario: list[str]
    method: list[str]


def value(axis: str, item: Any) -> str:
    """One value of an axis in words, such as "Cauchy noise". Blank where the axis does not apply."""
    if pd.isna(item):
        return ""
    if axis in ("method", "label", "variant", "family", "artifact"):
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
    if axis == "queries":
        return f"{item} queries"
    if axis == "noise":
        return f"{item.capitalize() if item in ('cauchy', 'laplace') else item} noise"
    name = AXES.get(axis, axis)
    return f"{name} {item}" if isinstance(item, str) else f"{name} = {item:.10g}"


def point(coordinates: Json) -> str:
    return ", ".join(filter(None, (value(axis, item) for axis, item in coordinates.items())))


def _paired_baseline(form: Experiment) -> str:
    changes = dict(form.paired)
    test = changes.pop("test", next(iter(form.tests)) if len(form.tests) == 1 else None)
    name, variant = "the same test" if test is None else value("test", test), changes.pop("variant", None)
    if variant is not None:
        name += _VARIANTS[str(variant)]
    return f"{name} with {point(changes)}" if changes else name


def baselines(summary: pd.DataFrame, form: Experiment) -> pd.Series:
    """What each row is a difference from, in words. Blank for other rows."""

    def rival(stored: str) -> str:
        test, _, rest = stored.partition(" ")
        return f"{value('test', test)} {rest}"

    if form.paired:
        is_difference = summary["metric"].str.endswith("_difference")
        return pd.Series(_paired_baseline(form), index=summary.index).where(is_difference, "")
    stored = summary.reindex(columns=["baseline"])["baseline"]
    return stored.map(lambda name: "" if pd.isna(name) else rival(name))


def quantities(frame: pd.DataFrame) -> list[str]:
    """Each row's metric in words, with its baseline if it has one."""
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


def free_axes(frame: pd.DataFrame, group: Group) -> FreeAxes:
    """A method's axis counts only if it varies within one test."""
    scenario = dict.fromkeys(axis for form in group for axis in form.generator.defaults)
    options = [option for form in group for test in form.tests.values() for option in test.options]
    method = list(dict.fromkeys(["subset_size", *grid.SPLIT_AXES, *grid.VIEW_AXES, *options]))
    return FreeAxes(
        scenario=_varying(frame, [*scenario, "level"], within=["label"]),
        method=_varying(frame, method, within=["label", "test"]),
    )


def methods(frame: pd.DataFrame, group: Group, *, without: set[str]) -> pd.Series:
    """Each row's method, named by what tells it from the others. The axes in ``without`` are shown elsewhere."""
    shown = [
        axis for axis in dict.fromkeys(["alpha", *free_axes(frame, group).method]) if axis not in without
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


def _fixed_settings(form: Experiment, shown: Collection[str]) -> list[str]:
    """Each setting that has one value throughout an experiment, in words. The axes in ``shown`` are left out."""
    axes: dict[str, Sequence[Any]] = {axis: values for axis, values in form.axes.items() if axis not in shown}
    if any(test.ensemble for test in form.tests.values()):
        axes |= {
            "split": form.split,
            "overlap": form.overlap,
            "combiner": form.combiner,
            "endpoints": form.endpoints,
        }
        if set(form.combiner) & COMBINERS_WITH_NULLS:
            axes["nulls"] = form.nulls
    if "stable" in form.combiner and any(test.ensemble or test.calibrated for test in form.tests.values()):
        axes["alpha"] = form.alpha
    if form.generator.kind == "graphs":
        axes["search"] = [form.search]
    if form.generator.kind == "queries":
        axes["scoring"] = [form.scoring]
    axes |= {"level": form.level, "seed": [form.seed]}
    words = [
        f"the combiner {values[0]}" if axis == "combiner" else value(axis, values[0])
        for axis, values in axes.items()
        if len(values) == 1
    ]
    options = [
        f"{value('test', name)} with {value(option, values[0])}"
        for name, test in form.tests.items()
        for option, values in test.options.items()
        if len(values) == 1
    ]
    return [f"generator {form.generator.name}", *words, *options]


def _span(numbers: Iterable[int]) -> str:
    distinct = sorted(set(numbers))
    return (
        f"{distinct[0]} to {distinct[-1]}" if len(distinct) > _MOST_LISTED else ", ".join(map(str, distinct))
    )


def _subset_sizes(all_series: list[grid.Series]) -> list[str]:
    """The sizes that ran. They exceed the size that was asked for if that does not divide n."""
    ensembles = [series for series in all_series if series.subset_size]
    if not ensembles:
        return []
    ran = f"Rows in a subset: {_span(series.subset_rows for series in ensembles)}"
    if uneven := [series for series in ensembles if series.subset_rows != series.subset_size]:
        asked = _span(series.subset_size or 0 for series in uneven)
        ran += f" (a subset size of {asked} ran as {_span(series.subset_rows for series in uneven)}, to use every row)"
    return [f"{ran}."]


def _named(rows: pd.DataFrame, chosen: pd.Series) -> str:
    """Name the chosen rows by the fewest axes that tell them from the other rows."""
    axes = [axis for axis in rows if rows[axis].nunique(dropna=False) > 1]
    for size in range(1, _MOST_AXES_NAMED + 1):
        for candidate in map(list, itertools.combinations(axes, size)):
            words = pd.Series([point(row) for row in rows[candidate].to_dict("records")], index=rows.index)
            inside = list(dict.fromkeys(words[chosen]))
            if all(inside) and len(inside) <= _MOST_LISTED and not words[~chosen].isin(inside).any():
                return " or ".join(inside)
    return "some cells (see the summary)"


def _trial_counts(group: Group) -> str:
    """The counts from the rarest to the commonest. Each applies to the cells that no earlier one has named."""
    found = [(form, series) for form in group for series in grid.series(form)]
    trials = pd.Series(
        [series.trials // grid.records_per_trial(form, series.labels) for form, series in found]
    )
    rows = pd.DataFrame([series.labels for _, series in found])
    rows = rows.assign(method=[value("test", series.test) + _VARIANTS[series.variant] for _, series in found])
    axes = dict.fromkeys(["test", *(axis for form in group for axis in form.axes), "method", *rows])
    rows = rows[[axis for axis in axes if axis not in _DERIVED]]
    *rarer, usual = trials.value_counts(ascending=True).index
    parts = []
    for count in rarer:
        parts.append(f"{count} for {_named(rows, trials == count)}")
        rows, trials = rows[trials != count], trials[trials != count]
    unit = {"pairs": "Trials", "graphs": "Graphs", "queries": "Runs through the queries"}[
        group[0].generator.kind
    ]
    return f"{unit}: {'; '.join([*parts, f'otherwise {usual}' if parts else str(usual)])}."


def settings(frame: pd.DataFrame, group: Group) -> list[str]:
    """Sentences that state what a figure or table does not show: its fixed settings, subset sizes and trial counts.

    Every setting that a config gives is stated, so one that differs from the paper's cannot go unmentioned.
    """
    drawn = [form for form in group if form.file in set(frame["summary"])]
    values: dict[tuple[str | None, str], set[Any]] = defaultdict(set)
    for form in drawn:
        for axis, own_values in form.axes.items():
            values[form.label, axis].update(own_values)
    fixed = [
        _fixed_settings(form, shown=[axis for axis in form.axes if len(values[form.label, axis]) > 1])
        for form in drawn
    ]
    shared = [words for words in fixed[0] if all(words in others for others in fixed)]
    sentences = [f"Settings: {', '.join(shared)}."]
    by_label: dict[str, list[list[str]]] = {}
    for form, words in zip(drawn, fixed, strict=True):
        if own := [setting for setting in words if setting not in shared]:
            by_label.setdefault(form.label or "Some parts", []).append(own)
    for label, parts in by_label.items():
        sentences.append(f"{label[0].upper()}{label[1:]}: {'; '.join(dict.fromkeys(map(', '.join, parts)))}.")
    all_series = [series for form in drawn for series in grid.series(form)]
    return [*sentences, *_subset_sizes(all_series), _trial_counts(drawn)]


def preview_notes(preview: bool) -> list[str]:
    return [PREVIEW] if preview else []


def _failure_count(frame: pd.DataFrame) -> int:
    """Type I error and power count different trials, so their failures add. Other metrics count the same ones."""
    failures = frame.groupby(["cell", "metric"])["failures"].max()
    is_rate = failures.index.get_level_values("metric").isin(["type1", "power"])
    return int(failures[is_rate].sum() if is_rate.any() else failures.groupby("cell").max().sum())


def notes(frame: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting the numbers."""
    warnings = preview_notes(frame["preview"].any())
    if unfinished := frame["unfinished"].max():
        warnings.append(f"UNFINISHED: {unfinished} cells of this experiment have not run.")
    if count := _failure_count(frame):
        failed = "Failed tests, which kept their edges" if "search" in frame else "Failed trials, left out"
        warnings.append(f"{failed}: {count}; the summary has them by cell.")
    return warnings
