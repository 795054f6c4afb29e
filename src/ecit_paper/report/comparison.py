"""Compares every published number with ours, and tests whether the two are compatible."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special, stats

from ecit_paper.draw import TablePart, labels, paper, published, style, table_parts, tables, timings
from ecit_paper.plan.experiment import Group
from ecit_paper.report.runs import Run

COLUMNS = ["artifact", "cell", "published", "ours", "se", "z", "note"]
MOST_Z = 3
"""Two values are compatible if their gap is no more significant than a gap of three standard errors."""
KINDS = {
    ("table", True): "Rejection rates in the paper's tables",
    ("figure", True): "Rejection rates in its figures, from the authors' notebooks",
    ("figure", False): "Means of F1 and SHD in its Figure 3, from the notebooks",
}
"""The kinds of published value that come with a number of trials, by their source and whether they are rates."""
_OURS = {
    "value": "ours",
    "se": "our_se",
    "sd": "our_sd",
    "counted": "our_trials",
    "row": "row",
    "name": "name",
}
_TIME_NOTES = {
    "seconds_causal_learn": "Ours is the time of causal-learn's KCIT, which the paper timed.",
    "seconds_projected": "Ours is projected from the time of causal-learn's KCIT, which the paper timed.",
    **dict.fromkeys(timings.METRICS, "The paper timed another implementation."),
}


def _names(ours: pd.DataFrame, group: Group, axes: list[str]) -> pd.Series:
    """Say in words where each row is, as in "Figure 6, E-KCIT (α = 2), columns of Z = 4"."""
    main = group[0]
    numbers = pd.Series("", index=ours.index)
    for part in list(table_parts(group)) or [TablePart(main.file, selection={})]:
        numbers[tables.selected(ours, part.selection).index] = paper.number_of(part.stem) or main.file
    methods = labels.methods(ours.assign(label=""), group, without=set())
    settings = ours[[axis for axis in axes if axis in main.generator.defaults]].to_dict("index").values()
    words = zip(numbers, methods, map(labels.point, settings), strict=True)
    return pd.Series([", ".join(filter(None, parts)) for parts in words], index=ours.index, dtype=object)


def _with_ours(numbers: pd.DataFrame, file: str, run: Run) -> pd.DataFrame:
    axes, ours = published.axes(numbers), run.summary(file)
    if ours is None or not set(axes) <= set(ours):
        return numbers.assign(**dict.fromkeys(_OURS.values(), np.nan))
    experiment = run.experiments[file]
    if (timed := run.summary(run.timings_of(experiment))) is not None:
        ours = pd.concat([ours, timings.on_causal_learn(ours, timed)], ignore_index=True)
    left_out = 0 if file == "figure_pc" else ours["failures"]  # A search keeps its graph when a test fails.
    ours = ours.assign(counted=ours["trials"] - left_out, row=ours.index)
    # Where a config adds an axis of its own, such as an option, its first value stands for the paper's.
    ours = published.at_papers_settings(ours, file, axes).drop_duplicates(axes)
    ours = ours.assign(name=_names(ours, run.groups[experiment.name], axes))
    return numbers.merge(ours[[*axes, *_OURS]].rename(columns=_OURS), how="left", on=axes)


def _compare_artifact(file: str, run: Run) -> pd.DataFrame:
    numbers = published.read(file)
    points = numbers[published.axes(numbers)].astype(object).fillna("")
    if file == "table_flow_cytometry":
        points = points.assign(queries="authors")
    cells = [" ".join(f"{axis}={value}" for axis, value in row.items()) for row in points.to_dict("records")]
    return _with_ours(published.as_timed(numbers), file, run).assign(artifact=file, cell=cells)


def pvalue_of_rates(
    first: pd.Series, first_trials: pd.Series, second: pd.Series, trials: pd.Series
) -> np.ndarray:
    """Compare two proportions by Fisher's exact test, doubling the smaller tail."""
    count, other_count = np.rint(first * first_trials), np.rint(second * trials)
    margins = (first_trials + trials, count + other_count, first_trials)
    lower = stats.hypergeom.sf(
        other_count - 1, *margins[:2], trials
    )  # SciPy's cdf is much slower than its sf
    return np.minimum(1, 2 * np.minimum(lower, stats.hypergeom.sf(count - 1, *margins)))


def compare(run: Run) -> pd.DataFrame:
    """Return a row for each published number. Its ``cell`` is an argument to the command ``show``.

    ``se`` combines both Monte Carlo errors. ``z`` is the normal quantile that matches the p-value of the gap, by
    Fisher's exact test for a rate and by the two-sample t-test for a mean. It is blank if no test is possible.
    ``row`` is the position of our value in its summary, and ``name`` says in words where the paper has it.
    """
    both = pd.concat([_compare_artifact(file, run) for file in published.IMPLIED_BY_FILE], ignore_index=True)
    is_rate, pvalue = both["metric"].isin(published.RATES), pd.Series(np.nan, index=both.index)
    rates, means = both[is_rate & both["ours"].notna()], both[both["sd"].notna() & both["ours"].notna()]
    pvalue[rates.index] = pvalue_of_rates(rates["ours"], rates["our_trials"], rates["value"], rates["trials"])
    samples = means[["ours", "our_sd", "our_trials", "value", "sd", "trials"]].fillna(0).to_numpy(float).T
    pvalue[means.index] = stats.ttest_ind_from_stats(*samples).pvalue
    sources = zip(both["artifact"].str.partition("_")[0], is_rate, strict=True)
    return both.assign(
        published=both["value"],
        se=np.sqrt(published.variance(both) + both["our_se"] ** 2),
        z=np.sign(both["value"] - both["ours"]) * special.ndtri(pvalue / 2) + 0.0,
        kind=pd.Series([KINDS.get(source) for source in sources]).where(is_rate | both["sd"].notna()),
        test=both["test"].fillna("kcit"),
        note=both["metric"].map(_TIME_NOTES),
    )


def plot(compared: pd.DataFrame) -> Figure:
    """Plot our rejection rates against the published ones."""
    figure, scored = style.new(width=8, height=4.6), compared.dropna(subset="z")
    panels = figure.subplots(ncols=2)
    for axes, metric in zip(panels, published.RATES, strict=True):
        axes.axline((0, 0), slope=1, color="black", linewidth=0.9)
        for test, rows in scored[scored["metric"] == metric].groupby("test", sort=False):
            name, look = labels.value("test", test), style.look(str(test))
            axes.scatter(rows["published"], rows["ours"], s=14, alpha=0.7, lw=0, label=name, **look)
        axes.set(title=labels.METRICS[metric], xlabel="published", ylabel="ours")
    if panels[0].collections:
        handles = panels[0].get_legend_handles_labels()
        figure.legend(
            *handles, loc="outside lower center", ncols=7, title="Base test, alone or in an ensemble"
        )
    return figure
