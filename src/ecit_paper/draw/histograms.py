"""Histograms of each method's p-values under each hypothesis."""

import pandas as pd
from matplotlib.figure import Figure

from ecit_paper.draw import labels, style
from ecit_paper.plan.experiment import Group


def draw(frame: pd.DataFrame, group: Group) -> Figure:
    frame = frame[frame["metric"].str.startswith("share")]
    facets = ["test", *labels.varying_axes(frame, group).scenario]
    if frame["label"].nunique() > 1:
        facets.append("label")
    frame = frame.assign(method=labels.methods(frame, group, without=set(facets)))
    rows, methods = frame.groupby([*facets, "metric"], sort=False), list(frame["method"].unique())
    figure = style.new(width=max(style.LEAST_WIDTH, 3 * len(methods)), height=1.7 * len(rows) + 1)
    panels = figure.subplots(len(rows), len(methods), sharex=True, sharey="row", squeeze=False)
    for row, ((*point, metric), part) in zip(panels, rows, strict=True):
        for i, (axes, method) in enumerate(zip(row, methods, strict=True)):
            bars, width = part[part["method"] == method], 1 / part["bin"].nunique()
            if not bars.empty:
                colour = style.look_of_row(bars.iloc[0])["color"]
                errors = [(bars["value"] - bars["low"]) / width, (bars["high"] - bars["value"]) / width]
                axes.bar(
                    bars["bin"], bars["value"] / width, width, yerr=errors, color=colour, error_kw={"lw": 0.6}
                )
            axes.axhline(1, color="0.3", linewidth=0.9, linestyle=":")
            axes.axvline(part["level"].iloc[0], color="black", linewidth=0.9)
            panels[0, i].set_title(method)
            panels[-1, i].set_xlabel("p-value")
        row[0].set_ylim(bottom=0)
        scenario = labels.point(dict(zip(facets, point, strict=True)))
        row[0].set_ylabel(f"{scenario}\ndensity under {metric.removeprefix('share_')}")
    note = "Solid: the level. Dotted: the uniform density. Whiskers: 95% Monte Carlo interval."
    if shown := figure.explain(note):
        figure.supxlabel(shown, size="small")
    return figure
