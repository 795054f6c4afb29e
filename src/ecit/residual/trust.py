"""Checking what the regressions have left. A bias needs both sides to miss the same thing, so both must show it."""

import math
from collections.abc import Iterator

from ecit._types import Array
from ecit.residual.conditioning import Conditioning, Fit
from ecit.residual.products import Side
from ecit.residual.regressions import CellMeans
from ecit.residual.span import LEAST_VARIANCE

_ALIKE = 3.7
"""The score past which neighbours' residuals are too alike for chance."""
_MOST_SEARCHED_COLUMNS, _FEW_COLUMNS = 5, 3
_FEWEST_FREE_ROWS = 10
_ROWS_A_COLUMN, _ROWS_FOR_ANY_SEARCH = 5, 60
"""With fewer rows than this many a column, and this many more, a search for terms misses too much."""


def _score(x: Array, y: Array, rows: Array | slice, neighbours: Array | slice) -> float:
    """How far one side's residuals foretell the other's at a neighbour in z. Dependence in a row does not count."""
    products = x[rows] * y[neighbours] + y[rows] * x[neighbours]
    return float(products.sum() / math.sqrt(products @ products + LEAST_VARIANCE))


def _neighbour_scores(conditioning: Conditioning, x: Array, y: Array, active: set[int]) -> Iterator[float]:
    """Along each column alone, and in the columns that matter together."""
    columns = conditioning.columns
    if len(columns) == 1:
        yield _score(x, y, slice(1, None), slice(-1))
        return
    handicap = math.sqrt(math.log(len(columns))) / 3  # for being the best of so many
    for order in conditioning.neighbours.orders:
        yield _score(x[order], y[order], slice(1, None), slice(-1)) - handicap
    places = range(len(columns)) if len(columns) <= _FEW_COLUMNS or len(active) < 2 else sorted(active)
    if len(places) <= _MOST_SEARCHED_COLUMNS:
        yield _score(x, y, *conditioning.neighbours.nearest(tuple(places)))


def doubt(conditioning: Conditioning, fits: tuple[list[Fit], list[Fit]], sides: tuple[Side, Side]) -> str:
    """Why the p-value should not be trusted, or nothing."""
    if not conditioning.columns:
        return ""
    residuals = [[fit.residuals for fit in side_fits] for side_fits in fits]
    rows, columns = conditioning.rows, len(conditioning.columns)
    terms = max(found.terms + found.rows_aside for side in residuals for found in side)
    if rows - terms < _FEWEST_FREE_ROWS:
        return f"z takes up {terms} of the {rows} rows, which leaves too few to test"
    if isinstance(conditioning.regression, CellMeans):
        return ""
    if columns > 1 and rows < _ROWS_A_COLUMN * columns + _ROWS_FOR_ANY_SEARCH:
        return f"{rows} rows are too few to find how {columns} columns of z act"
    if all(any(found.is_strained for found in side) for side in residuals):
        return "z acts on x and y in a way too intricate for these rows"
    active = {place for side in residuals for found in side for place in found.active}
    x, y = (side.values[0] for side in sides)
    score = max(_neighbour_scores(conditioning, x * math.copysign(1, x @ y), y, active))
    return (
        "rows that are close in z still have like residuals, so the fit missed part of z's effect"
        if score > _ALIKE
        else ""
    )
