"""Draws the figure that follows one sample through the steps of the ensemble."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.stats import gaussian_kde

from ecit_paper.draw import style
from ecit_paper.plan.experiment import Group

_BLUE = "#0050ff"
_MESH_POINTS = 60
_BANDWIDTH = 0.55
_NEAR_Z = 0.25
"""The width of the window around a value of Z, in its standard deviations."""


def _scatter(axes: Any, rows: pd.DataFrame, whole: pd.DataFrame, *, dot_size: float) -> Any:
    """Draw a scatter plot, with contours of the density of (X, Y) over all rows and near three values of Z."""
    limits = whole[["x", "y", "z1"]].quantile([0.002, 0.998])
    ticks = [np.linspace(limits[axis].min(), limits[axis].max(), num=_MESH_POINTS) for axis in ("x", "y")]
    mesh = np.array(np.meshgrid(*ticks))

    def contour(*, weights: Any, levels: list[float], colour: str) -> None:
        estimate = gaussian_kde(rows[["x", "y"]].T, bw_method=_BANDWIDTH, weights=weights)
        density = estimate(mesh.reshape(2, -1)).reshape(_MESH_POINTS, _MESH_POINTS)
        axes.contour(*mesh, density / density.max(), levels=levels, colors=colour, linewidths=1.1)

    low, high = limits["z1"]
    dots = axes.scatter(
        rows["x"], rows["y"], s=dot_size, c=rows["z1"], cmap="viridis", vmin=low, vmax=high, alpha=0.6, lw=0
    )
    contour(weights=None, levels=[0.12, 0.5], colour="black")
    for centre in whole["z1"].quantile([0.1, 0.5, 0.9]):
        distance = (rows["z1"] - centre) / (_NEAR_Z * whole["z1"].std())
        contour(weights=np.exp(-(distance**2) / 2), levels=[0.6], colour=_BLUE)
    axes.set(xlim=tuple(limits["x"]), ylim=tuple(limits["y"]), xlabel="X", ylabel="Y", box_aspect=1)
    return dots


def draw(frame: pd.DataFrame, group: Group) -> Figure:
    combined = frame[frame["metric"] == "pvalue"].iloc[0]
    whole = frame[(frame["metric"] == "subset_pvalue") & (frame["cell"] == combined["cell"])]
    whole = whole.drop_duplicates(["subset", "x", "y", "z1"])
    subsets = whole.groupby("subset")
    figure = style.new(width=4.6 + 2.3 * len(subsets), height=4.4)
    left, right = figure.subfigures(ncols=2, squeeze=False, width_ratios=[2, len(subsets)])[0]
    axes = left.subplots()
    left.colorbar(_scatter(axes, whole, whole, dot_size=9), label="Z", shrink=0.7)
    axes.set_title(f"1. A sample of {len(whole)} rows, with X ⊥ Y given Z")
    right.suptitle("2. Shuffle, split, and test each subset", size="medium")
    panels = right.subplots(ncols=len(subsets), sharey=True, squeeze=False)[0]
    for axes, (number, rows) in zip(panels, subsets, strict=True):
        _scatter(axes, rows, whole, dot_size=7)
        axes.set_title(f"subset {number:.0f}: {len(rows)} rows\np = {rows['value'].iloc[0]:.3f}")
        axes.label_outer()
    is_stable = combined["combiner"] == "stable"
    combiner = f"the stable distribution (α = {combined['alpha']:g})" if is_stable else combined["combiner"]
    right.supxlabel(f"3. Combine with {combiner}: p = {combined['value']:.3f}", size="large")
    handles = [Line2D([], [], color=colour) for colour in ("black", _BLUE)]
    names = ["density of (X, Y): tilted, so dependent", "density near one value of Z: no tilt"]
    figure.legend_below(handles, names)
    return figure
