"""Fits a figure's texts into a width that the user has chosen. The texts keep their size."""

import itertools
import textwrap
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

_LEAST_PANEL_WIDTH, _LEAST_PANEL_HEIGHT = 0.4, 0.8
_TOLERANCE = 0.02
"""A text may reach this many inches past the page, since its box is larger than its letters."""
_ROUNDS = 3


def wrap(text: Text, pixels: float) -> None:
    """Break a horizontal or vertical text into lines that are no longer than this."""
    lines = text.get_text().splitlines()
    for characters in range(max(map(len, lines), default=0), 0, -1):
        text.set_text("\n".join(textwrap.fill(line, characters, break_long_words=False) for line in lines))
        box = text.get_window_extent()
        if (box.height if text.get_rotation() else box.width) <= pixels:
            return


def _headings(axes: Axes) -> list[Text]:
    """Return the label of the x axis and the titles, which a style may put on the left or right."""
    titles = [text for text in axes.get_children() if isinstance(text, Text) and text not in axes.texts]
    return [*titles, axes.xaxis.label]


def _turn_crowded_ticks(axes: Axes) -> None:
    boxes = [tick.get_window_extent().padded(1) for tick in axes.get_xticklabels() if tick.get_text()]
    if any(left.overlaps(right) for left, right in itertools.pairwise(boxes)):
        for tick in axes.get_xticklabels():
            tick.set(rotation=90, rotation_mode="anchor", ha="right", va="center")


def _lay_out(figure: Figure) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `fit` checks the result itself.
        figure.draw_without_rendering()


def fit(figure: Figure, name: str) -> None:
    """Wrap titles and labels, turn crowded ticks, and make low panels taller. Refuse a figure that is too wide."""
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    labels = [text for axes in figure.axes for text in (*_headings(axes), axes.yaxis.label)]
    originals = {text: text.get_text() for text in labels}
    for _ in range(_ROUNDS):
        _lay_out(figure)
        lowest = min(axes.get_position(original=True).height for axes in panels) * figure.get_figheight()
        if lowest < _LEAST_PANEL_HEIGHT:
            rows = len({round(axes.bbox.y0) for axes in panels})
            figure.set_figheight(figure.get_figheight() + rows * (_LEAST_PANEL_HEIGHT - lowest))
            _lay_out(figure)
        for text, original in originals.items():
            text.set_text(original)
        for axes in figure.axes:
            for text in _headings(axes):
                wrap(text, axes.bbox.width)
            wrap(axes.yaxis.label, axes.bbox.height)
            _turn_crowded_ticks(axes)
        for part in figure.subfigs:
            for text in part.texts:
                wrap(text, part.bbox.width)
    _lay_out(figure)
    drawn, width = figure.get_tightbbox(), figure.get_figwidth()
    narrowest = min(axes.bbox.width for axes in panels) / figure.dpi
    if drawn.x0 < -_TOLERANCE or drawn.x1 > width + _TOLERANCE or narrowest < _LEAST_PANEL_WIDTH:
        raise ValueError(
            f"{name} does not fit in {width:g} inches; raise plain_figures.width, or use a smaller font or fewer panels"
        )
