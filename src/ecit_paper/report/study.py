"""A run together with the runs that supplement it, and the numbers that the documents quote from them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecit_paper.draw.frames import wilson
from ecit_paper.report import comparison
from ecit_paper.report.claims import Judge
from ecit_paper.report.claims.grids import Correction, Grid
from ecit_paper.report.runs import Run
from ecit_paper.summarise.thresholds import MOST_TYPE1, USUAL_LEVEL


class NotRun(Exception):
    """The results that a passage quotes are missing, so the passage is left out."""


class Count(NamedTuple):
    part: int
    whole: int


class NullResults(NamedTuple):
    """A method's results on all the null models on which it was run."""

    settings: int
    inflated: int
    """The number of settings in which the 95% interval of its Type I error lies above the limit."""
    worst: float
    unanswered: float
    """The fraction of the trials that gave no p-value."""


def follows_text(run: Run) -> bool:
    return any("as_written" in experiment.axes.get("form", ()) for experiment in run.experiments.values())


def _is_inflated(type1: pd.DataFrame) -> np.ndarray:
    return wilson(type1["value"].to_numpy(), (type1["trials"] - type1["failures"]).to_numpy())[0] > MOST_TYPE1


@dataclass(frozen=True)
class Study:
    run: Run
    others: Sequence[Run] = ()
    published: bool = False
    """Whether these runs are the committed reference."""

    @property
    def runs(self) -> list[Run]:
        return [self.run, *self.others]

    @cached_property
    def unfinished(self) -> list[str]:
        return [target for run in self.runs for target in run.groups if run.unfinished(target)]

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.run, self.others)

    @cached_property
    def tally(self) -> Counter[str]:
        """The number of claims that have each verdict."""
        return Counter(judgement.verdict for judgement in self.judge.judgements.values())

    @cached_property
    def comparisons(self) -> dict[str, pd.DataFrame]:
        """The comparison with the paper, for this study's run and for any other that follows the paper's text."""
        runs = [self.run, *filter(follows_text, self.others)]
        return {run.name: comparison.compare(run) for run in runs}

    def compared(self, protocol: str) -> pd.DataFrame:
        """Return the published values tested against a run that follows the authors' "code", or their "text"."""
        for run in self.runs:
            if run.name in self.comparisons and not run.preview and follows_text(run) == (protocol == "text"):
                rows = self.comparisons[run.name].dropna(subset="z")
                if len(rows):
                    return rows.assign(compatible=rows["z"].abs() <= comparison.MOST_Z)
        raise NotRun

    def compatible(self, protocol: str, kind: str | None = None) -> Count:
        rows = self.compared(protocol)
        flags = rows["compatible"] if kind is None else rows.loc[rows["kind"] == kind, "compatible"]
        return Count(int(flags.sum()), len(flags))

    def mean(self, grid: Grid, measure: str, correction: Correction | None = None, **where: Any) -> float:
        """Average a measure, such as ``type1``, over the paper's own points that have the given labels."""
        if points := self.judge.points(grid, correction).where(**where):
            return float(np.mean([getattr(point, measure).value for point in points]))
        raise NotRun

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """The rows of every summary except previews, each with its ``target``, ``file`` and ``scenario``."""
        parts = [pd.DataFrame(columns=["target"])]
        for run in (run for run in self.runs if not run.preview):
            for file, experiment in run.experiments.items():
                if (summary := run.summary(file)) is not None:
                    cells = {outcome.series.cell.key: outcome.series.cell for outcome in run.outcomes(file)}
                    scenario = summary["cell"].map({key: cell.scenario.key for key, cell in cells.items()})
                    parts.append(summary.assign(target=experiment.name, file=file, scenario=scenario))
        return pd.concat(parts, ignore_index=True)

    def rows(self, **where: Any) -> pd.DataFrame:
        """Return the summaries' rows that have these values. A function such as ``max`` chooses among the rest."""
        rows = self._rows
        for column, value in sorted(where.items(), key=lambda item: callable(item[1])):
            if column not in rows or rows.empty:
                raise NotRun
            rows = rows[rows[column] == (value(rows[column].dropna()) if callable(value) else value)]
        if rows.empty:
            raise NotRun
        return rows

    def highest(self, **where: Any) -> pd.Series:
        """Return the row with the highest value among those that ``rows`` picks."""
        rows = self.rows(**where)
        return rows.loc[rows["value"].idxmax()]

    def value(self, **where: Any) -> float:
        """Return the mean value of the rows that ``rows`` picks."""
        return float(self.rows(**where)["value"].mean())

    def side_by_side(self, target: str, metric: str, *variants: str) -> pd.DataFrame:
        """Return a column for each variant, and a row for each test and scenario that ran in all of them."""
        both = self.rows(target=target, metric=metric).pivot_table("value", ["scenario", "test"], "variant")
        if (both := both.reindex(columns=list(variants)).dropna()).empty:
            raise NotRun
        return both

    def _each_cell(self, metric: str, **method: Any) -> pd.DataFrame:
        """Return one row for each cell. If several experiments read a cell, keep the row with the most trials."""
        rows = self.rows(metric=metric, level=USUAL_LEVEL, **method).sort_values("trials", kind="stable")
        return rows.drop_duplicates(["cell", "alpha", "combiner"], keep="last")

    def null_results(self, **method: Any) -> NullResults:
        rows = self._each_cell("type1", **method)
        unanswered = rows["failures"].sum() / rows["trials"].sum()
        return NullResults(len(rows), int(_is_inflated(rows).sum()), rows["value"].max(), unanswered)

    def first_inflated(self, axis: str, **where: Any) -> float:
        """Return the least value of an axis at which some Type I error is inflated."""
        rows = self._each_cell("type1", **where)
        if not (inflated := _is_inflated(rows)).any():
            raise NotRun
        return rows.loc[inflated, axis].min()

    def outpowered(self, test: str, margin: float) -> Count:
        """Count the scenarios in which some rival's power at equal size is above a test's by more than the margin."""
        rows = self._each_cell("adjusted_power")
        is_own = (rows["test"] == test) & (rows["variant"] == "original")
        own = rows[is_own].groupby("scenario")["value"].max()
        best = rows[rows["test"] != test].groupby("scenario")["value"].max()
        if (lead := (best - own).dropna()).empty:
            raise NotRun
        return Count(int((lead > margin).sum()), len(lead))
