"""Turns records into summaries, with one row for each series and metric. It may import the stages up to execute."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from ecit._files import spreadsheet_text, write_atomically
from ecit_paper import DATA
from ecit_paper.execute import store
from ecit_paper.plan import batches, grid, stored
from ecit_paper.plan.experiment import Experiment
from ecit_paper.summarise import emphasis, flow, graphs, rates
from ecit_paper.summarise.outcomes import Outcome

FORMAT = 1
_MEASURES = {"pairs": rates.measure, "graphs": graphs.measure, "queries": flow.measure}


def outcomes(experiment: Experiment, root: Path, *, partial: bool = False) -> list[Outcome]:
    """Load the records of each series. With ``partial``, unfinished cells are left out instead of refused."""
    chosen = grid.series(experiment)
    if partial:
        chosen = [series for series in chosen if batches.complete(root, series.cell, series.trials)]
    cells = {series.cell.key: series.cell for series in chosen}
    load = cache(lambda key, trials: store.load(root, cells[key], trials))
    return [Outcome(experiment, series, load(series.cell.key, series.trials)) for series in chosen]


def _published_columns(file: str) -> list[str]:
    known = [path for path in (DATA / "published").glob("*.csv") if file.startswith(path.stem)]
    return list(pd.read_csv(known[0], nrows=0)) if known else []


def tidy(experiment: Experiment, finished: list[Outcome]) -> pd.DataFrame:
    """Return the summary of these series. It starts with the columns of the published table, if there is one."""
    rows = [
        outcome.labels | row | {"subset_rows": outcome.series.subset_rows, "cell": outcome.series.cell.key}
        for outcome in finished
        for row in _MEASURES[experiment.generator.kind](outcome, finished)
    ]
    if not rows:
        raise ValueError(f"{experiment.file} is empty: a difference needs an ensemble and a test alone")
    table = pd.DataFrame(rows)
    axes = list(dict.fromkeys(axis for outcome in finished for axis in outcome.labels if axis in table))
    table["emphasis"] = emphasis.RULES[experiment.emphasis](table, axes, experiment.generator.kind)
    table = table.assign(seed=experiment.seed, preview=experiment.preview, format=FORMAT)
    for axis in axes:  # a column of integers stays one even if it has blanks
        if all(type(row.get(axis)) in (int, type(None)) for row in rows) and axis != "alpha":
            table[axis] = table[axis].astype("Int64")
    table["alpha"] = table["alpha"].astype(float)
    order = [column for column in _published_columns(experiment.file) if column in table]
    return table[list(dict.fromkeys([*order, *axes, *table.columns]))]


def save(table: pd.DataFrame, path: Path) -> None:
    """Write a summary with eight significant digits, and with no text that a spreadsheet would run as a formula."""
    safe = table.map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
    text = safe.astype(table.dtypes).to_csv(index=False, float_format=lambda x: repr(float(f"{x:.8g}")))
    write_atomically(path, text)


def write(experiment: Experiment, root: Path, path: Path, plugins: Sequence[str] = ()) -> None:
    """Write the summary, and the settings with which ``show`` finds the records and the combiner behind each row."""
    save(tidy(experiment, outcomes(experiment, root)), path)
    settings = {"format": FORMAT, "experiment": experiment.to_json(), "plugins": plugins}
    write_atomically(root / "settings" / f"{path.stem}.json", json.dumps(settings))


def read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return table.assign(emphasis=table["emphasis"].astype(object).fillna(""))


def read_plugins(root: Path, summary: str) -> list[str]:
    """Return the plug-in files in which a summary's combiners were found."""
    return stored.read_json(root / "settings" / f"{summary}.json", FORMAT).get("plugins", [])


def read_settings(root: Path) -> dict[str, Experiment]:
    """Return the experiment behind each summary of a run, by the summary's name."""
    return {
        path.stem: Experiment.from_json(stored.read_json(path, FORMAT)["experiment"])
        for path in sorted(root.glob("settings/*.json"))
    }
