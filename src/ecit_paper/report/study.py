"""A run together with the runs that supplement it, and the numbers that the documents quote from them."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecit_paper.draw import labels, paper, published
from ecit_paper.draw.frames import wilson
from ecit_paper.plan.grid import VIEW_AXES
from ecit_paper.report import comparison
from ecit_paper.report.claims import Judge
from ecit_paper.report.claims.estimates import Estimate, Point
from ecit_paper.report.claims.grids import WITH_BASE_TESTS, Correction, Grid
from ecit_paper.report.runs import Run
from ecit_paper.summarise.outcomes import Outcome
from ecit_paper.summarise.rates import RATES
from ecit_paper.summarise.thresholds import MOST_TYPE1, USUAL_LEVEL


class NotRun(Exception):
    """The results that a passage quotes are missing, so the passage is left out."""


class Count(NamedTuple):
    part: int
    whole: int


class Rate(NamedTuple):
    """A rate of rejection. The trials that gave no p-value count as refused, and are left out of the rate."""

    rejected: int
    trials: int
    refused: int

    @classmethod
    def of_rows(cls, rows: pd.DataFrame) -> "Rate":
        """Pool the trials of a summary's rows."""
        rejected = (rows["value"] * (rows["trials"] - rows["failures"])).sum()
        return cls(round(rejected), int(rows["trials"].sum()), int(rows["failures"].sum()))

    @classmethod
    def of_trials(cls, rejections: np.ndarray) -> "Rate":
        return cls(int(np.nansum(rejections)), rejections.size, int(np.isnan(rejections).sum()))

    @property
    def value(self) -> float:
        if self.refused == self.trials:
            raise NotRun
        return self.rejected / (self.trials - self.refused)


class Paired(NamedTuple):
    """The rates of two variants of a method on the same datasets, pooled over settings."""

    first: Rate
    second: Rate
    settings: int
    lower: int
    """The number of settings in which the second variant has the lower rate."""


class Inflation(NamedTuple):
    """A point of the paper at which an ensemble's Type I error is clearly too high and its base test's is not."""

    artifact: str
    setting: str
    ensemble: Point
    alone: Point

    @property
    def name(self) -> str:
        return f"E-{self.alone.name('test')}"

    @property
    def type1(self) -> float:
        return self.ensemble.type1.value

    @property
    def type1_alone(self) -> float:
        return self.alone.type1.value


def follows_text(run: Run) -> bool:
    return any("as_written" in experiment.axes.get("form", ()) for experiment in run.experiments.values())


def _artifact(point: Point) -> str:
    """Return the paper's number for the figure or table that has this point."""
    file = point.outcome.experiment.file
    return paper.number_of(file) or paper.number_of(f"{file}_n{point['n']}_{point['z']}")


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

    def picture(self, stem: str) -> str:
        """Return the path from the first run's documents to one of its figures."""
        if not (path := self.run.figures / f"{stem}.png").exists():
            raise NotRun
        return os.path.relpath(path, self.run.results)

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

    def gain(self, grid: Grid, test: str, correction: Correction | None = None) -> Estimate:
        """Return the mean gain in power at equal size of a test's ensembles, over the paper's own points."""
        if pairs := list(self.judge.points(grid, correction).pairs(test)):
            return Estimate.mean(
                [ensemble.adjusted_power - alone.adjusted_power for ensemble, alone in pairs]
            )
        raise NotRun

    def inflations(self) -> list[Inflation]:
        """List the points of the paper's experiments at which the ensemble, and not its base test, is inflated."""
        found = []
        for grid in WITH_BASE_TESTS:
            points = self.judge.points(grid, None)
            varying = [axis for axis, values in grid.axes.items() if len(values) > 1 and axis != "test"]
            for test in dict.fromkeys(point["test"] for point in points):
                for ensemble, alone in points.pairs(test):
                    if ensemble.type1.bounds[0] > MOST_TYPE1 >= alone.type1.bounds[0]:
                        found.append(
                            Inflation(_artifact(alone), ensemble.name(*varying, "alpha"), ensemble, alone)
                        )
        if not found:
            raise NotRun
        return found

    def published_type1(self, point: Point) -> float | None:
        """Return the authors' Type I error at one of the paper's points, if they give it as a number."""
        ours = pd.DataFrame([point.labels | {"metric": "type1", "value": 0, "se": 0}]).astype(
            {"alpha": float}
        )
        theirs = published.beside(ours, point.outcome.experiment.file)
        return float(theirs["value"].iloc[0]) if len(theirs) else None

    @cached_property
    def _outcomes(self) -> dict[tuple[str, str], list[Outcome]]:
        """The series behind the rows of the summaries, by file and cell."""
        found: dict[tuple[str, str], list[Outcome]] = {}
        for run in self.runs:
            for file in run.experiments:
                for outcome in run.outcomes(file):
                    found.setdefault((file, outcome.series.cell.key), []).append(outcome)
        return found

    def _outcome(self, row: pd.Series) -> Outcome:
        view = row[["level", *VIEW_AXES]].dropna().to_dict()
        return next(
            one for one in self._outcomes[row["file"], row["cell"]] if view.items() <= one.labels.items()
        )

    def setting(self, row: pd.Series) -> str:
        """Name the data behind a summary's row by their generator, and by its parameters that are not defaults."""
        outcome = self._outcome(row)
        generator = outcome.experiment.generator
        changed = [axis for axis, usual in generator.defaults.items() if outcome.labels.get(axis) != usual]
        named = labels.point({axis: outcome.labels.get(axis) for axis in changed if axis != "n"})
        return f"{named} ({generator.name})" if named else generator.name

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
            if column not in rows or rows[column].isna().all():
                raise NotRun
            rows = rows[rows[column] == (value(rows[column].dropna()) if callable(value) else value)]
        if rows.empty:
            raise NotRun
        return rows

    def highest(self, **where: Any) -> pd.Series:
        """Return the row with the highest value among those that ``rows`` picks."""
        if (values := (rows := self.rows(**where))["value"].dropna()).empty:
            raise NotRun
        return rows.loc[values.idxmax()]

    def cells(self, metric: str, **where: Any) -> pd.DataFrame:
        """Return one row for each cell and view. If several experiments read it, keep the row with the most trials."""
        rows = self.rows(metric=metric, level=USUAL_LEVEL, **where).sort_values("trials", kind="stable")
        return rows.drop_duplicates(["cell", *VIEW_AXES], keep="last").sort_index()

    def rate(self, metric: str, **where: Any) -> Rate:
        """Pool the Type I errors, or the powers, of the cells that have these values."""
        return Rate.of_rows(self.cells(metric, **where))

    def inflated(self, **where: Any) -> pd.DataFrame:
        """Return the cells in which the 95% interval of the Type I error lies above the limit. There may be none."""
        rows = self.cells("type1", **where)
        return rows[
            wilson(rows["value"].to_numpy(), (rows["trials"] - rows["failures"]).to_numpy())[0] > MOST_TYPE1
        ]

    def paired(self, metric: str, first: str, second: str, **where: Any) -> Paired:
        """Compare two variants wherever one experiment ran both with the same test, on the trials that both have."""
        pairs = []
        for file, rows in self.cells(metric, variant=second, **where).groupby("file", sort=False):
            beside = self.rows(file=file, metric=metric, level=USUAL_LEVEL)
            controls = beside[beside["variant"] == first]
            for _, row in rows.iterrows():
                # A test alone has no alpha and no subset size, so a blank matches any value.
                settings = controls[["scenario", "test", "alpha", "subset_size"]]
                matching = controls[(settings.eq(row[settings.columns]) | settings.isna()).all(axis=1)]
                if len(matching):
                    both = [self._outcome(one).under(RATES[metric]) for one in (matching.iloc[0], row)]
                    pairs.append([Rate.of_trials(one[: min(map(len, both))]) for one in both])
        if not pairs:
            raise NotRun
        answered = [pair for pair in pairs if all(rate.refused < rate.trials for rate in pair)]
        lower = sum(other.value < control.value for control, other in answered)
        pooled = np.sum(pairs, axis=0).tolist()
        return Paired(Rate(*pooled[0]), Rate(*pooled[1]), len(pairs), lower)

    def side_by_side(self, **where: Any) -> pd.DataFrame:
        """Return the columns ``original`` and ``ensemble``, with a row for each test and scenario that has both."""
        both = self.rows(**where).pivot_table("value", ["scenario", "test"], "variant")
        if (both := both.reindex(columns=["original", "ensemble"]).dropna()).empty:
            raise NotRun
        return both

    def outpowered(self, test: str, margin: float) -> Count:
        """Count the scenarios in which some rival's power at equal size is above a test's by more than the margin."""
        rows = self.cells("adjusted_power")
        is_own = (rows["test"] == test) & (rows["variant"] == "original")
        own = rows[is_own].groupby("scenario")["value"].max()
        best = rows[rows["test"] != test].groupby("scenario")["value"].max()
        if (lead := (best - own).dropna()).empty:
            raise NotRun
        return Count(int((lead > margin).sum()), len(lead))
