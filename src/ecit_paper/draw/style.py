"""The style that all figures share, and the colour and marker of each method."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from colorsys import hls_to_rgb
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from ecit import base
from ecit._files import write_atomically
from ecit_paper.draw import FIGURE_TYPES, fitting, labels, paper
from ecit_paper.draw.plain import CAPTION, Plain
from ecit_paper.plan.model import seed_of
from ecit_paper.plan.names import library_test

LEAST_WIDTH = 6.5
"""The least width of a figure in inches, which leaves room for a title."""

_USUAL_ALPHA = 1.75
_METHOD_COLOURS = {
    "E-kcit": "#de8f05",
    "E-kcit 2": "#b2182b",
    "E-kcit mean": "#d62728",
    "E-rcit": "#8fb300",
    "E-rcit 2": "#14532d",
    "E-lpcit": "#e377c2",
    "E-lpcit 2": "#8c564b",
    "E-fisherz": "#17becf",
    "E-fisherz 2": "#1b2a6b",
    "gcm": "#56b4e9",
    "gcm_tuned": "#2f7fb5",
    "pcm_additive": "#7a6a00",
    "kcit_causal_learn": "#5f7f9f",
    "calibrated E-kcit": "#5b2a86",
    "calibrated E-rcit": "#a0522d",
    "calibrated E-fisherz": "#c51b7d",
}
"""The library's tests declare their own colours. Any other method that is not listed gets one from its name."""
_COMPETITOR_MARKERS = {
    "gcm": "p",
    "gcm_tuned": "p",
    "pcm": "H",
    "pcm_additive": "H",
    "kcit_causal_learn": "h",
}
_PLUGIN_MARKERS = "*Xd"
"""No built-in test has these markers, so a plug-in can be recognised even if its colour is close to another's."""
_HUES, _LIGHTNESSES, _SATURATION = 360, (0.3, 0.42, 0.55), 0.7
_DECADES_FOR_POWERS_OF_TEN, _DECADES_FOR_ROUND_NUMBERS = 2.5, 1
"""A log axis of the first span holds two powers of ten. One of the second holds three ticks such as 1, 2 and 5."""
_FOOTNOTE_CHARACTERS_PER_INCH, _FOOTNOTE_LINE_INCHES = 16, 0.14
_LEGEND_SHARE, _LEGEND_TEXT_SHARE = 0.96, 0.8
"""The largest fractions of a figure's width that a legend and one of its names may take."""
_SCREEN_DPI, _PRINT_DPI = 130, 300
_PLAIN: ContextVar[Plain | None] = ContextVar("plain", default=None)
_NUMBER = FuncFormatter(lambda value, _: f"{value:,.10g}")


def look(
    test: str,
    is_ensemble: bool = False,
    *,
    combiner: str | None = None,
    alpha: float | None = None,
    calibrated: bool = False,
) -> dict[str, Any]:
    """Return a method's ``color`` and ``marker`` as keywords for matplotlib. They are the same in every figure.

    The marker identifies the base test. An ensemble's combiner and alpha default to the stable combiner at 1.75.
    """
    name = f"E-{test}" if is_ensemble else test
    if is_ensemble and combiner not in (None, "stable"):
        name += f" {combiner}"
    elif is_ensemble and alpha not in (None, _USUAL_ALPHA):
        name += f" {alpha:g}"
    if calibrated:
        name = f"calibrated {name}"
    shade, hue = divmod(seed_of(name), _HUES)
    hashed = hls_to_rgb(hue / _HUES, _LIGHTNESSES[shade % len(_LIGHTNESSES)], _SATURATION)
    colour = _METHOD_COLOURS.get(name, to_hex(hashed))
    marker = _COMPETITOR_MARKERS.get(test, _PLUGIN_MARKERS[seed_of(test) % len(_PLUGIN_MARKERS)])
    if declared := library_test(test):
        colour, marker = declared.colour if name in base.names() else colour, declared.marker
    return {"color": colour, "marker": marker}


def look_of_row(row: pd.Series) -> dict[str, Any]:
    """Return the look of the method in a summary's row. A blank combiner or alpha counts as the usual one."""
    view = row[["combiner", "alpha"]].dropna()
    return look(
        row["test"],
        row["variant"] != "original",
        combiner=view.get("combiner"),
        alpha=view.get("alpha"),
        calibrated=row["variant"] == "calibrated",
    )


def _tick_log_axis(axis: Axis) -> None:
    """Label a log axis with plain numbers, and with several of them however short its span is."""
    low, high = sorted(axis.get_view_interval())
    if high / low >= 10**_DECADES_FOR_POWERS_OF_TEN:
        axis.set_major_locator(LogLocator(numticks=8))
    elif high / low >= 10**_DECADES_FOR_ROUND_NUMBERS:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
    else:
        axis.set_major_locator(MaxNLocator(nbins=4, steps=[1, 2, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(_NUMBER)
    axis.set_minor_formatter(NullFormatter())


class Sheet(Figure):
    """A figure that can hand the sentences which explain its marks to its caption."""

    explanations: Sequence[str] = ()

    def explain(self, *sentences: str) -> str:
        """Return these sentences as a text to draw. A plain figure keeps them for its caption, and gets no text."""
        if _PLAIN.get() is None:
            return "\n".join(sentences)
        self.explanations = [*self.explanations, *sentences]
        return ""

    def legend_below(self, handles: Sequence[Artist], names: Sequence[str], title: str = "") -> None:
        """Add a legend with as many columns as the width allows."""
        for columns in range(len(names), 0, -1):
            legend = self.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)
            if columns == 1 or legend.get_window_extent().width <= _LEGEND_SHARE * self.bbox.width:
                break
            legend.remove()
        legend.set_title(title)
        for text in legend.texts:
            fitting.wrap(text, _LEGEND_TEXT_SHARE * self.bbox.width)


@contextmanager
def drawing(plain: Plain | None) -> Iterator[None]:
    """Make the figures that are drawn in this block plain ones, if that setting is given."""
    token = _PLAIN.set(plain)
    try:
        yield
    finally:
        _PLAIN.reset(token)


def _use_style(plain: Plain | None) -> None:
    matplotlib.style.use(
        ["default", {"pdf.fonttype": 42, "savefig.dpi": _PRINT_DPI if plain else _SCREEN_DPI}]
    )
    if plain and plain.style:
        matplotlib.style.use(plain.parameters())
        # The user's font may lack a letter, such as α.
        matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], "DejaVu Sans"]
    else:
        matplotlib.style.use([f"seaborn-v0_8-{sheet}" for sheet in ("whitegrid", "paper", "colorblind")])
        matplotlib.style.use({"font.family": "DejaVu Sans", "grid.color": "0.92", "lines.markeredgewidth": 1})
    # Names come from users' configs, so a dollar sign in one must not start a formula.
    matplotlib.style.use({"text.parse_math": False, "axes.formatter.use_mathtext": False})


def new(*, width: float, height: float) -> Sheet:
    """Return an empty figure of this size in inches. A plain figure has the user's width instead."""
    _use_style(plain := _PLAIN.get())
    if plain:  # The texts keep their size, so the height changes less than the width does.
        width, height = plain.width, height * math.sqrt(plain.width / width)
    return Sheet(figsize=(width, height), layout="constrained")


def _write(figure: Figure, stem: Path, page: Bbox, title: str) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for kind in FIGURE_TYPES:
        undated = {"CreationDate": None} if kind == "pdf" else {}
        figure.savefig(f"{stem}.{kind}", bbox_inches=page, metadata=undated | {"Title": title})


def _save_plain(figure: Figure, stem: Path, title: str, notes: list[str], footnotes: Sequence[str]) -> None:
    fitting.fit(figure, stem.name)
    figure.set_layout_engine(None)
    if labels.PREVIEW in notes:
        figure.text(
            0.5, 0.5, "PREVIEW", ha="center", va="center", rotation=30, size=36, color="red", alpha=0.25
        )
    _write(figure, stem, figure.bbox_inches, title)
    parts = filter(None, [title, *notes, *getattr(figure, "explanations", ()), *footnotes])
    caption = " ".join(part if part.endswith((".", "?", "!")) else f"{part}." for part in parts)
    write_atomically(Path(f"{stem}.{CAPTION}"), " ".join(caption.split()) + "\n")


def save(
    figure: Figure, stem: Path, *, title: str | None, notes: list[str], footnotes: Sequence[str] = ()
) -> None:
    """Write the figure in each format. One of the paper's figures gets its number before its title.

    A plain figure has no number, and its title, notes and footnotes go into a text file beside it.
    """
    for axes in figure.axes:
        for axis, scale in ((axes.xaxis, axes.get_xscale()), (axes.yaxis, axes.get_yscale())):
            if scale == "log":
                _tick_log_axis(axis)
    if _PLAIN.get():
        _save_plain(figure, stem, title or "", notes, footnotes)
        return
    Path(f"{stem}.{CAPTION}").unlink(missing_ok=True)  # It would describe an earlier figure.
    title = ". ".join(filter(None, [paper.number_of(stem.name), title]))
    lines = [line for line in (title, *notes) if line]
    if lines:
        figure.suptitle("\n".join(lines), color="firebrick" if labels.PREVIEW in notes else "black")
    # With its layout engine still set, the figure would be laid out and drawn twice for each format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for legend in figure.legends:  # keeps it above the footnote when the page is extended
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    width, height = figure.get_size_inches()
    footnote = textwrap.wrap(" ".join(footnotes), int(width * _FOOTNOTE_CHARACTERS_PER_INCH))
    figure.text(0.01, 0, "\n".join(footnote), va="top", size=7.5, color="0.3")
    page = Bbox([[0, -_FOOTNOTE_LINE_INCHES * len(footnote)], [width, height]])
    _write(figure, stem, page, " ".join(lines))
