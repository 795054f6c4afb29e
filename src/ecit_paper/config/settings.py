"""Turns the settings of one experiment into an `Experiment`, and makes the checks that the schema cannot express."""

from typing import Any

from ecit.checks.arguments import one_of
from ecit.checks.validate import fewest_rows
from ecit_paper.config import rules
from ecit_paper.methods import catalogue
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import FIRST_VERSION, Axes, BaseTestSpec, Experiment, GeneratorSpec
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import WARNING_METRICS, degrees_of_freedom

_METRICS = {
    "pairs": (
        ["type1", "power"],
        ["seconds_per_test", "adjusted_power", "histogram", "sample", *WARNING_METRICS],
    ),
    "graphs": (["f1", "shd", "seconds_per_graph"], ["f1_difference", "shd_difference"]),
    "queries": (["precision", "recall", "f1"], []),
    "H0": (["type1"], ["seconds_per_test", *WARNING_METRICS]),
    "H1": (["power"], ["seconds_per_test"]),
}
"""The default metrics and the optional metrics for each kind of generator, and for those that draw only H0 or H1."""
_METHOD_AXES = ("subset_size", "split", "overlap", "combiner", "alpha", "endpoints", "nulls", "level")
_SINGLE_VALUES = ("trials", "new_trials", "search", "scoring", "title", "label", "emphasis", "timings")
_METRIC_OF_PLOT = {"histograms": "histogram", "framework": "sample"}
SCENARIO_KEYS = (
    *("n", "z", "dz", "noise", "effect", "form", "f_x", "f_y"),
    *("nodes", "edge_probability", "dataset", "queries", "independent", "dependent"),
)


def listed(value: Any) -> tuple[Any, ...]:
    """Return the distinct values of an axis, which a config may give as one value or as a list."""
    return tuple(dict.fromkeys(value)) if isinstance(value, list | tuple) else (value,)


def _law_names(laws: tuple[str, ...], dfs: tuple[float, ...]) -> tuple[str, ...]:
    """Give each Student distribution one spelling, so that ``t`` with df 3, ``t3.0`` and ``t3`` share cells."""
    names = []
    for law in laws:
        if law == "t":
            if not dfs:
                raise ValueError(
                    "the distribution t needs df; or write it with its degrees of freedom, as in t3"
                )
            names += [f"t{df:g}" for df in dfs]
        elif df := degrees_of_freedom(law):
            names.append(f"t{df:g}")
        else:
            one_of("distribution", law, [*catalogue.law_names(), "t"])
            names.append(law)
    return listed(names)


def _axes(settings: Json, defaults: Json) -> Axes:
    """Collect the generator's parameters. Defaults that only other generators take are ignored."""
    name, generator = settings["generator"], catalogue.generator(settings["generator"])
    parameters = {
        key: settings[key]
        for key in SCENARIO_KEYS
        if key in settings and (key in generator.defaults or key not in defaults)
    }
    axes = {key: listed(value) for key, value in (parameters | settings.get("parameters", {})).items()}
    for key in axes:
        one_of(f"parameter of the generator {name}:", key, generator.defaults)
    for key, default in generator.defaults.items():
        if default is None and key not in axes:
            raise ValueError(f"the generator {name} needs {key}")
    for key in axes.keys() & grid.LAW_AXES:
        axes[key] = _law_names(axes[key], listed(settings.get("df", [])))
    for key, valid in generator.choices.items():
        for value in axes.get(key, ()):
            one_of(key, value, valid)
    return axes


def tests_by_variant(settings: Json) -> tuple[tuple[str, ...], ...]:
    """Return the tests that run alone, those in the paper's ensemble, and those in the calibrated ensemble."""
    alone = listed(settings.get("tests", []))
    return alone, listed(settings.get("ensembles", alone)), listed(settings.get("calibrated", []))


def _tests(settings: Json) -> dict[str, BaseTestSpec]:
    alone, ensembles, calibrated = tests_by_variant(settings)
    if not alone + ensembles + calibrated:
        raise ValueError("it names no test; set tests, ensembles or calibrated")
    options = {}
    for name, axes in settings.get("options", {}).items():
        options[name] = {option: listed(values) for option, values in axes.items()}
        for option, values in options[name].items():
            for value in values:
                catalogue.test(name).check_options({option: value})
    return {
        name: BaseTestSpec(
            alone=name in alone,
            ensemble=name in ensembles,
            options=options.get(name, {}),
            defaults=catalogue.test(name).defaults,
            resampled=catalogue.test(name).resampled,
            version=catalogue.test_version(name),
            calibrated=name in calibrated,
        )
        for name in alone + ensembles + calibrated
    }


def _trial_limits(settings: Json) -> Json:
    """Expand a single number to a limit for each variant of the test."""
    limits = {}
    for name, limit in settings.get("trial_limits", {}).items():
        one_of("test in trial_limits:", name, catalogue.test_names())
        variants = ["original", "ensemble"] + ["calibrated"] * (name in tests_by_variant(settings)[2])
        limits[name] = limit if isinstance(limit, dict) else dict.fromkeys(variants, limit)
    return limits


def metrics_of(settings: Json) -> tuple[str, ...]:
    generator = catalogue.generator(settings["generator"])
    default, optional = _METRICS[generator.only or generator.kind]
    metrics = listed(settings.get("metrics", default))
    for metric in metrics:
        one_of("metric", metric, default + optional)
    return metrics


def _method_axes(settings: Json) -> Json:
    axes = {key: listed(settings[key]) for key in _METHOD_AXES if key in settings}
    combiners, splits = axes["combiner"], axes.get("split", ())
    for combiner in combiners:
        one_of("combiner", combiner, catalogue.combiner_names())
    for split in splits:
        one_of("split", split, catalogue.splitter_names())
    if "overlapping" in splits and "overlap" not in axes:
        raise ValueError(
            "the split overlapping needs overlap, the fraction of rows that adjacent subsets share"
        )
    return axes | {
        "combiner_versions": {
            name: v for name, v in catalogue.combiner_versions().items() if name in combiners
        },
        "splitter_versions": {name: v for name, v in catalogue.splitter_versions().items() if name in splits},
    }


def _check_sizes(all_series: list[grid.Series]) -> None:
    for series in all_series:
        if series.subsets == 0:
            raise ValueError(f"subset_size {series.labels['subset_size']} is more than n = {series.n}")
        rows, dz = series.subset_rows, series.labels.get("dz", 0)
        if rows < fewest_rows(dz):
            raise ValueError(f"dz = {dz} is too many columns for {rows} rows")


def _check_distinct(all_series: list[grid.Series]) -> None:
    """Refuse two points of a grid that are the same cell, because one result would look like two."""
    seen: dict[tuple[Any, ...], grid.Series] = {}
    for series in all_series:
        first = seen.setdefault((series.cell.key, series.variant, series.view, series.level), series)
        if first is series:
            continue
        axes = [axis for axis, value in series.labels.items() if value != first.labels[axis]]
        if not axes:
            raise ValueError(
                "two values of independent or dependent both use all the queries; keep one of them"
            )
        names = [
            ", ".join(f"{axis} {row.labels[axis]}" for axis in axes if row.labels[axis] is not None)
            for row in (first, series)
        ]
        raise ValueError(
            f"{names[0]} and {names[1]} name the same cell: at n = {series.n}, both run {series.subsets} "
            f"subset{'s' * (series.subsets > 1)} of {series.subset_rows} rows; keep one of them"
        )


def _check_tests(experiment: Experiment) -> None:
    is_search = experiment.generator.kind == "graphs"
    for test, spec in experiment.tests.items():
        if is_search and spec.calibrated:
            raise ValueError(f"calibrated: PC cannot search with a calibrated ensemble of {test}")
        if is_search and catalogue.is_command(test):
            raise ValueError(
                f"{test} is a command, which answers a batch at once; PC asks one query at a time"
            )
        if spec.calibrated and catalogue.is_command(test):
            raise ValueError(f"calibrated: {test} is a command; only a test in Python can be calibrated")
    if experiment.calibration_version:
        if "sample" in experiment.metrics:
            raise ValueError("calibrated: the metric sample needs subset p-values, which are not stored")
        for axis in grid.PLAIN_ENSEMBLE_AXES:
            is_ambiguous = len(getattr(experiment, axis)) > 1 and axis not in experiment.paired
            if is_ambiguous and experiment.paired.get("variant") == "ensemble":
                raise ValueError(f"paired: say which {axis} the baseline of a calibrated ensemble has")


def _check_output(experiment: Experiment, all_series: list[grid.Series]) -> None:
    plot, table = experiment.plot, experiment.table
    special_metrics = set(_METRIC_OF_PLOT.values()) & set(experiment.metrics)
    needed_metrics = {metric for kind, metric in _METRIC_OF_PLOT.items() if plot and plot.kind == kind}
    if special_metrics != needed_metrics or (special_metrics and table):
        raise ValueError(
            "the metrics histogram and sample need the plots histograms and framework, and no table"
        )
    can_compare_alphas = len(experiment.alpha) > 1 and "adjusted_power" in experiment.metrics
    if plot and plot.kind == "best_alpha" and not can_compare_alphas:
        raise ValueError("the plot best_alpha needs several values of alpha, and the metric adjusted_power")
    placed = {"paired": tuple(experiment.paired)}
    if plot:
        placed |= {"plot.x": (plot.x,) if plot.x else (), "plot.rows": plot.rows}
    if table:
        placed |= {f"table.{place}": axes for place, axes in vars(table).items()}
    known = dict.fromkeys(["method", "metric", "label", *(key for row in all_series for key in row.labels)])
    for where, axes in placed.items():
        for axis in axes:
            one_of(f"axis in {where}:", axis, known)
    for axis, value in experiment.paired.items():
        if not any(series.labels.get(axis) == value for series in all_series):
            raise ValueError(f"paired: nothing in the experiment has {axis} = {value}")


def parse(settings: Json, config: Json, *, name: str, file: str) -> Experiment:
    """Check one experiment's settings, which already include the config's defaults, and resolve them."""
    settings = rules.of_experiment(name) | settings
    generator = catalogue.generator(settings["generator"])
    axes = _axes(settings, config["defaults"])
    query_lists = axes.get("queries", ["derived"]) if generator.kind == "queries" else []
    paired = settings.get("paired") or {}
    if paired and (generator.kind != "pairs" or generator.only):
        raise ValueError("paired differences need a generator with H0 and H1")
    default_layout: Json | None = None if settings.keys() & {"plot", "table"} else {}
    fields = {
        "name": name,
        "file": file,
        "seed": config["seed"],
        "preview": config["preview"],
        "generator": GeneratorSpec(
            name=settings["generator"],
            kind=generator.kind,
            version=generator.version,
            defaults=generator.defaults,
            laws=catalogue.law_versions(),
            queries={source: catalogue.query_list(source) for source in map(str, query_lists)},
        ),
        "axes": axes,
        "tests": _tests(settings),
        "trial_limits": _trial_limits(settings),
        "metrics": metrics_of(settings),
        "paired": {"variant": "original"} if paired is True else paired,
        "plot": settings.get("plot", default_layout),
        "table": settings.get("table", default_layout),
        "search_version": catalogue.search_version() if generator.kind == "graphs" else FIRST_VERSION,
        "calibration_version": catalogue.calibration_version() if settings.get("calibrated") else None,
        **{key: settings.get(key) for key in _SINGLE_VALUES},
        **_method_axes(settings),
    }
    experiment = Experiment.from_json(fields)
    _check_tests(experiment)
    all_series = grid.series(experiment)
    _check_sizes(all_series)
    _check_distinct(all_series)
    _check_output(experiment, all_series)
    return experiment
