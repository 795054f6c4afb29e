"""A run's results as DataFrames: `summaries` for the rates, and `trials` for the p-values behind one of them.

A run is named as its folder in ``results/``. ``reference`` is the committed run of the paper, and ``reference/NAME`` is
another committed run. Paths are relative to the working directory, which must be the project's root.
"""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ecit.checks.arguments import one_of
from ecit_paper import summarise
from ecit_paper.methods import catalogue
from ecit_paper.reference.manifest import MAIN, PATH, RESULTS, Manifest
from ecit_paper.report.runs import Run
from ecit_paper.scenarios import generate, queries
from ecit_paper.summarise.outcomes import Outcome


def _open(run: str) -> Run:
    folder, _, name = run.partition("/")
    if folder == "reference" or PATH.exists():
        manifest = Manifest.read()
        manifest.load_query_lists()
    if folder == "reference":
        one_of("published run", name or MAIN, manifest.published)
        return manifest.runs()[name or MAIN]
    root = Path("results", run)
    groups = {file: [experiment] for file, experiment in summarise.read_settings(root).items()}
    if not groups:
        raise ValueError(f"{root} holds no summaries")
    return Run(run, groups, raw=root, results=root, figures=Path("figures", run))


def summaries(run: str = "reference") -> pd.DataFrame:
    """Load every summary of a run, variants included, into one DataFrame.

    Parameters
    ----------
    run : str
        The name of a run, such as ``"paper"``, ``"reference"`` or ``"reference/questions"``.

    Returns
    -------
    DataFrame
        One row for each point and metric, with its ``value``, ``se``, ``trials`` and ``failures``. ``experiment`` is
        the target's name, ``summary`` the file's, and ``label`` that of the experiment's variant. Each axis has a
        column, which is blank where the axis does not apply. The column ``variant`` says whether the test ran alone
        (``original``), in the paper's ``ensemble``, or in the ``calibrated`` one.
    """
    source = _open(run)
    parts = [
        summary.assign(experiment=experiment.name, summary=file, label=experiment.label or "")
        for file, experiment in source.experiments.items()
        if (summary := source.summary(file)) is not None
    ]
    if not parts:
        raise ValueError(f"{source.results} holds no summaries")
    table = pd.concat(parts, ignore_index=True)
    return table[list(dict.fromkeys(["experiment", "summary", "label", *table]))]


def _matches(column: pd.Series, text: str) -> pd.Series:
    if not text:
        return column.isna()
    if pd.api.types.is_numeric_dtype(column):
        return (column == pd.to_numeric(text, errors="coerce")).fillna(False)
    return column.astype(str) == text


def _query_names(outcome: Outcome) -> dict[str, list[Any]]:
    """Return the run, truth and query of each Flow-Cytometry record. Queries of an absent list are only numbered."""
    source, scenario = outcome.labels["queries"], outcome.series.cell.scenario
    counts = {truth: outcome.labels[truth] for truth in ("independent", "dependent")}
    names = [f"{source}: {truth} query {i + 1}" for truth, count in counts.items() for i in range(count)]
    if queries.is_present(source, outcome.experiment.generator.queries[source].version):
        columns = [mechanism["columns"] for mechanism in generate.mechanisms(scenario, range(len(names)))]
        names = [f"{x}; {y}; ({', '.join(conditioning)})" for x, y, *conditioning in columns]
    runs, places = divmod(outcome.records["trial"], len(names))
    truths = ["dependent" if dependent else "independent" for dependent in outcome.dependent]
    return {"run": runs.tolist(), "truth": truths, "query": [names[place] for place in places]}


def _lacking_combiners(source: Run, file: str) -> list[str]:
    """Load a summary's plug-in combiners from the files that its run recorded. Return those that cannot be loaded."""
    if not (versions := source.experiments[file].combiner_versions):
        return []
    if source.raw == RESULTS:
        return catalogue.load_combiners(
            versions, Manifest.read().published[source.name].config.get("plugins", [])
        )
    return catalogue.load_combiners(versions, summarise.read_plugins(source.results, file))


def _can_combine(outcome: Outcome) -> bool:
    combiner = outcome.labels["combiner"]
    version = outcome.experiment.combiner_versions.get(combiner)
    if version in (None, catalogue.combiner_versions().get(combiner)):
        return True
    warnings.warn(
        f"The column pvalue is left out, because the plug-in combiner {combiner} has changed since this run, or its "
        "file was not found. To get the column, run the workflow again with that plug-in.",
        stacklevel=4,
    )
    return False


def _records(outcome: Outcome) -> pd.DataFrame:
    cell, records = outcome.series.cell, outcome.records
    where = list(zip(records["trial"].tolist(), records["hypothesis"].tolist(), strict=True))
    columns: dict[str, Any] = {name: records[name] for name in ("trial", "hypothesis")}
    if outcome.experiment.generator.kind == "queries":
        columns |= _query_names(outcome)
    columns["data_seed"] = [cell.scenario.data_seed(trial, hypothesis) for trial, hypothesis in where]
    columns["test_seed"] = [cell.test_seed(trial, hypothesis) for trial, hypothesis in where]
    if "pvalues" in records:
        if not cell.method.calibration:
            columns |= {f"p{k}": p for k, p in enumerate(records["pvalues"].T, start=1)}
        if _can_combine(outcome):
            columns["pvalue"] = outcome.pvalues
    for name, values in records.items():
        if name not in columns and name != "pvalues":
            is_graph = values.ndim == 2  # A skeleton is written as one digit for each pair of nodes.
            columns[name] = ["".join(map(str, row)) for row in values.astype(int)] if is_graph else values
    return pd.DataFrame(columns)


def _point(source: Run, summary: str, selectors: Iterable[tuple[str, str]]) -> tuple[Outcome, pd.DataFrame]:
    """Return the one finished series that has these values on these axes, and its rows of the summary.

    The name of an experiment stands for its main summary.
    """
    files = {experiment.name: file for file, experiment in reversed(list(source.experiments.items()))}
    files |= {file: file for file in source.experiments}
    one_of("summary", summary, files)
    file = files[summary]
    if not (outcomes := source.outcomes(file)):
        raise ValueError(f"no cell of {summary} is finished in {source.raw}")
    if _lacking_combiners(source, file):
        rows = summarise.read(source.results / f"{file}.csv")
    else:
        rows = summarise.tidy(outcomes[0].experiment, outcomes)
    for axis, text in selectors:
        one_of("axis", axis, rows)
        if not (chosen := _matches(rows[axis], text)).any():
            values = ", ".join(str(value) for value in rows[axis].dropna().unique())
            raise ValueError(f"no finished row has {axis}={text}; {axis} can be: {values}")
        rows = rows[chosen]
    axes = dict.fromkeys(axis for outcome in outcomes for axis in outcome.labels)
    series = rows[list(axes)].drop_duplicates()
    if len(series) > 1:
        free = [
            f"{axis}={'|'.join(series[axis].astype(object).fillna('').map(str).unique())}"
            for axis in series
            if series[axis].nunique(dropna=False) > 1
        ]
        raise ValueError(f"{len(series)} points match; choose among  {'  '.join(free)}")
    point = series.iloc[0].dropna().to_dict().items()
    return next(one for one in outcomes if all(one.labels.get(axis) == value for axis, value in point)), rows


def trials(run: str, summary: str, /, **point: object) -> pd.DataFrame:
    """Load the trials behind one point of a figure or table.

    Parameters
    ----------
    run : str
        The name of a run, as for `summaries`.
    summary : str
        A value of the column ``summary``, or an experiment's name for its main summary.
    **point
        Values on enough axes to leave one point. None selects a blank, so ``alpha=None`` is the test alone. If several
        points remain, the error names the axes that tell them apart.

    Returns
    -------
    DataFrame
        One row for each trial and hypothesis, with its seeds, the subsets' p-values ``p1``, ``p2`` and so on, the
        combined ``pvalue``, the CPU ``seconds`` and any ``error``. A PC search has skeletons in place of p-values.

    Notes
    -----
    For a plug-in combiner, this runs the plug-in's file. If that file is gone or the combiner has changed, a warning
    says so, and ``pvalue`` is left out.
    """
    selectors = [(axis, "" if pd.isna(value) else str(value)) for axis, value in point.items()]
    return _records(_point(_open(run), summary, selectors)[0])


def show(run: str, summary: str, selectors: list[str]) -> str:
    """Return the output of the command ``show``: a point's settings and values as comments, then its trials as CSV."""
    source = _open(run)
    pairs = [word.partition("=")[::2] for word in " ".join(selectors).split()]
    outcome, rows = _point(source, summary, pairs)
    cell = outcome.series.cell
    lines = [
        f"settings: {json.dumps({axis: value for axis, value in outcome.labels.items() if value is not None})}",
        f"cell {cell.key}: {json.dumps(cell.to_json())}",
        f"files: {source.raw / 'raw' / cell.key}",
        *(
            f"{row.metric} = {row.value:.6g} (se {row.se:.2g}; {row.trials} trials, {row.failures} failures)"
            for row in rows.drop_duplicates(["metric", "value"]).itertuples()
        ),
    ]
    return "".join(f"# {line}\n" for line in lines) + _records(outcome).to_csv(index=False)
