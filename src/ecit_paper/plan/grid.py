"""Expands an experiment to the points of its grid, and finds the trials that each cell needs."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecit_paper.plan import batches, costs
from ecit_paper.plan.experiment import FIRST_VERSION, SHUFFLED, BaseTestSpec, Experiment, TrialLimit, Variant
from ecit_paper.plan.model import Batch, Cell, Json, Method, Scenario
from ecit_paper.plan.names import SACHS_ROWS, degrees_of_freedom

VIEW_AXES = ("combiner", "alpha", "endpoints", "nulls")
PLAIN_ENSEMBLE_AXES = ("endpoints", "nulls")
"""These axes are blank for a calibrated ensemble."""
SPLIT_AXES = ("split", "overlap")
"""A summary has these columns only if its experiment uses another split than the paper's."""
LAW_AXES = ("z", "noise")


@dataclass(frozen=True)
class View:
    """The settings that combine an ensemble's subset p-values into one p-value."""

    combiner: str
    alpha: float | None
    endpoints: str
    nulls: str

    @classmethod
    def from_json(cls, stored: Json) -> "View":
        return cls(*(stored[axis] for axis in VIEW_AXES))


@dataclass(frozen=True)
class Series:
    """One point of an experiment's grid: a cell with one view and one level. It has a summary row for each metric."""

    labels: Json
    """The value on every axis, including those of plug-ins. These become the summary's columns."""
    cell: Cell
    trials: int
    n: int
    view: View | None
    """The view is None for a test that runs alone."""

    @property
    def variant(self) -> Variant:
        return self.labels["variant"]

    @property
    def level(self) -> float:
        return self.labels["level"]

    @property
    def test(self) -> str:
        return self.cell.method.test

    @property
    def subsets(self) -> int:
        return self.cell.method.subsets

    @property
    def subset_rows(self) -> int:
        """The actual size of the subsets. It can exceed ``subset_size``, because the subsets use every row."""
        return self.cell.method.subset_rows(self.n)

    @property
    def is_ensemble(self) -> bool:
        return self.view is not None


def _product(axes: Mapping[str, Iterable[Any]]) -> list[Json]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _changed(values: Json, defaults: Mapping[str, Any]) -> Json:
    return {name: value for name, value in values.items() if value != defaults[name]}


def _scenarios(experiment: Experiment) -> Iterator[tuple[Scenario, Json]]:
    """Yield each of the experiment's scenarios, with its values for the summary's columns."""
    generator = experiment.generator
    for point in _product(experiment.axes):
        values = {**generator.defaults, **point}
        laws = [values[axis] for axis in LAW_AXES if axis in values]
        versions = [generator.version, *(generator.laws[law] for law in laws if law in generator.laws)]
        derived_labels: Json = {}
        if generator.kind == "queries":
            source = generator.queries[values["queries"]]
            for side, available in (("independent", source.independent), ("dependent", source.dependent)):
                values[side] = min(available, point.get(side, available))
            derived_labels["n"] = SACHS_ROWS[values["dataset"]]
            versions.append(source.version)
        if "noise" in values:
            derived_labels["df"] = degrees_of_freedom(str(values["noise"]))
        parameters = _changed(values, generator.defaults)
        scenario = Scenario(generator.name, parameters, "-".join(versions), experiment.seed)
        yield scenario, values | derived_labels


def _modes(experiment: Experiment, test: BaseTestSpec) -> Iterator[Json]:
    """Yield the labels of each way to run a test: alone, or in an ensemble with one combination of its settings.

    The order of the labels is the order of the summary's columns.
    """
    split_axes = () if experiment.split == (SHUFFLED,) else SPLIT_AXES
    if test.alone:
        yield dict.fromkeys(["subset_size", *split_axes, *VIEW_AXES]) | {"variant": "original"}
    blank = dict.fromkeys(["subset_size", *split_axes, "combiner", *PLAIN_ENSEMBLE_AXES, "alpha"])
    if test.ensemble:
        axes = ("subset_size", "split", "combiner", *PLAIN_ENSEMBLE_AXES)
        for point in _product({axis: getattr(experiment, axis) for axis in axes}):
            for overlap in experiment.overlap if point["split"] == "overlapping" else [None]:
                for alpha in experiment.alpha if point["combiner"] == "stable" else [None]:
                    values = point | {"overlap": overlap, "alpha": alpha}
                    yield {axis: values[axis] for axis in blank} | {"variant": "ensemble"}
    if test.calibrated:
        for point in _product({"subset_size": experiment.subset_size, "alpha": experiment.alpha}):
            yield blank | point | {"combiner": "stable", "variant": "calibrated"}


def _view(mode: Json) -> View | None:
    if mode["variant"] == "calibrated":
        return View("stable", mode["alpha"], endpoints="library", nulls="correct")
    return View(*(mode[axis] for axis in VIEW_AXES)) if mode["variant"] == "ensemble" else None


def records_per_trial(experiment: Experiment, labels: Json) -> int:
    """On Flow-Cytometry data, one trial of a config runs all the queries, and each query is stored as a record."""
    return labels["independent"] + labels["dependent"] if experiment.generator.kind == "queries" else 1


def _trials(experiment: Experiment, cell: Cell, labels: Json) -> int:
    test_limit = getattr(experiment.trial_limits.get(labels["test"], TrialLimit()), labels["variant"])
    cell_limit = experiment.cell_trials.get(cell.key) if experiment.cell_trials else None
    trials = min(filter(None, [experiment.trials, test_limit, cell_limit]))
    return trials * records_per_trial(experiment, labels)


def _subsets(mode: Json, n: int) -> tuple[int, Json]:
    """Return the number of subsets and ``Method.split``. A split that is equal to the paper's shares its cells."""
    disjoint, split = n // (mode["subset_size"] or n), mode.get("split")
    if disjoint <= 1 or split in (None, SHUFFLED):
        return disjoint, {}
    if mode["overlap"] is None:
        return disjoint, {"name": split}
    count = round(disjoint / (1 - mode["overlap"]))
    return count, {"name": split, "rows": n // disjoint} if count > disjoint else {}


def _method(experiment: Experiment, test: str, options: Json, n: int, mode: Json, level: float) -> Method:
    spec = experiment.tests[test]
    subsets, split = _subsets(mode, n)
    version = spec.version
    search: Json = {}
    calibration: Json = {}
    if split.get("name") in experiment.splitter_versions:
        version += f"-split{experiment.splitter_versions[split['name']]}"
    if mode["variant"] == "calibrated":
        calibration = {"alpha": mode["alpha"]}
        version += f"-calibrated{experiment.calibration_version}"
    if experiment.generator.kind == "graphs":
        search = {"variant": experiment.search, "level": level}
        if subsets > 1:
            search |= {axis: mode[axis] for axis in VIEW_AXES}
            if mode["combiner"] in experiment.combiner_versions:
                version += f"-combiner{experiment.combiner_versions[mode['combiner']]}"
        if experiment.search_version != FIRST_VERSION:  # like a default, the first version stays out of keys
            version += f"-search{experiment.search_version}"
    return Method(test, _changed(options, spec.defaults), subsets, version, search, calibration, split)


def series(experiment: Experiment) -> list[Series]:
    """Return every combination of the experiment's scenarios, methods, views and levels."""
    found = []
    for scenario, scenario_labels in _scenarios(experiment):
        n = scenario_labels["n"]
        for test, spec in experiment.tests.items():
            combinations = _product(spec.options), _modes(experiment, spec), experiment.level
            for options, mode, level in itertools.product(*combinations):
                cell = Cell(scenario, _method(experiment, test, options, n, mode, level))
                labels = {**scenario_labels, "test": test, **spec.defaults, **options, **mode}
                labels |= {"subsets": cell.method.subsets, "level": level}
                if experiment.generator.kind == "graphs":
                    labels["search"] = experiment.search
                found.append(Series(labels, cell, _trials(experiment, cell, labels), n, _view(mode)))
    return found


def with_new_trials(experiment: Experiment, *roots: Path) -> Experiment:
    """Apply the setting ``new_trials``. A cell keeps more trials than that if one of these folders stores them."""
    if experiment.new_trials is None:
        return experiment
    limits = {}
    for point in series(experiment):
        records = max(batches.first_missing(root, point.cell) for root in roots)
        if (stored := records // records_per_trial(experiment, point.labels)) < experiment.trials:
            limits[point.cell.key] = max(stored, experiment.new_trials)
    return replace(experiment, cell_trials=limits)


@dataclass(frozen=True)
class Work:
    """A cell, the number of its trials that the experiments need, and their expected cost."""

    cell: Cell
    trials: int
    seconds_per_trial: float
    megabytes: int

    def seconds_left(self, root: Path) -> float:
        """Return the expected time of the trials that are not stored."""
        missing = [batch for batch in self.batches(root) if not (root / batch.path).exists()]
        return sum(len(batch.trials) for batch in missing) * self.seconds_per_trial

    def batches(self, root: Path, job_seconds: float = costs.JOB_SECONDS) -> list[Batch]:
        """Return the stored batches that hold its trials, and new ones that take up to about ``job_seconds``."""
        size = costs.batch_size(self.seconds_per_trial, job_seconds)
        return batches.cover(root, self.cell, self.trials, size)

    def is_complete(self, root: Path) -> bool:
        return batches.complete(root, self.cell, self.trials)


def work(experiments: Iterable[Experiment]) -> dict[str, Work]:
    """Return the work for each cell of the experiments, by key. A shared cell gets the largest number of trials."""
    found: dict[str, Work] = {}
    for experiment in experiments:
        for point in series(experiment):
            cell = point.cell
            if cell.key not in found or found[cell.key].trials < point.trials:
                seconds = costs.trial_seconds(experiment.generator, cell.method, point.labels)
                found[cell.key] = Work(
                    cell, point.trials, seconds, costs.megabytes(cell.method, point.labels)
                )
    return found
