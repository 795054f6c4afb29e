"""Plots the best alpha for each test, scenario and number of subsets, and the power that the usual alpha loses."""

import pandas as pd
import seaborn
from matplotlib.figure import Figure

from ecit_paper.draw import labels, style
from ecit_paper.plan.experiment import Group

_USUAL_ALPHA = 1.75


def choices(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the row of the best alpha in each setting, with the ``loss`` of power at the alpha nearest to 1.75.

    Among equal powers, the alpha nearest to 1.75 is the best. The best is chosen on the same trials that measure the
    loss, so the loss is biased upwards.
    """
    rows = frame[(frame["metric"] == "adjusted_power") & frame["alpha"].notna() & frame["value"].notna()]
    rows = rows.sort_values("alpha", key=lambda alpha: abs(alpha - _USUAL_ALPHA), kind="stable")
    power = rows.groupby(["row", "subsets"], sort=False)["value"]
    return rows.assign(loss=rows["value"] - power.transform("first")).loc[power.idxmax()].sort_index()


def draw(frame: pd.DataFrame, group: Group) -> Figure:
    varying = labels.varying_axes(frame, group)
    sizes = {"n", "subset_size"} if frame.groupby("subsets")["n"].nunique().max() == 1 else set()
    if frame.groupby("subsets")["subset_size"].nunique().max() > 1:
        sizes.discard("subset_size")
    axes = [
        axis
        for axis in ["label", "test", *varying.scenario, *varying.method]
        if axis not in {"alpha", *sizes}
    ]
    axes = [axis for axis in axes if axis == "test" or frame[axis].nunique() > 1]
    best = choices(frame.assign(row=[labels.point(row) for row in frame[axes].to_dict("records")]))
    best["text"] = [
        f"α = {alpha:g}: {loss:.3f}" for alpha, loss in zip(best["alpha"], best["loss"], strict=True)
    ]
    order = [row for _, rows in best.groupby("test", sort=False)["row"] for row in rows.unique()]
    wide = best.set_index(["row", "subsets"])
    loss, text = wide["loss"].unstack().loc[order], wide["text"].unstack().loc[order]

    width = max(style.LEAST_WIDTH, 1.15 * loss.shape[1] + 3)
    figure = style.new(width=width, height=0.27 * len(loss) + 1.8)
    if figure.get_figwidth() < width:  # A plain figure may be too narrow for a cell's text on one line.
        text = text.replace(": ", "\n", regex=True)
        figure.set_figheight(0.36 * len(loss) + 0.7)
    panel = figure.subplots()
    colour_bar = {"label": f"Power at equal size that α = {_USUAL_ALPHA} loses to the best α"}
    seaborn.heatmap(
        loss, annot=text, fmt="", cmap="Oranges", vmin=0, linewidths=0.5, cbar_kws=colour_bar, ax=panel
    )
    panel.grid(visible=False)
    note = figure.explain("The best α is chosen on the same trials, so chance adds to each loss.")
    panel.set(ylabel="", xlabel=f"Number of subsets\n{note}".strip())
    return figure
