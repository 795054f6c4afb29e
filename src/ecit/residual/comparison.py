"""One test of x against y given z. It chooses the fits, allows for dependent rows, and refuses untestable queries."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ecit._types import GROUPS, INDEPENDENT, SERIAL, Array, RecommendedResult
from ecit.checks.diagnose import DeterminedError, UntestableError
from ecit.residual import ranks
from ecit.residual.columns import FEW_LEVELS, Column
from ecit.residual.regression import FEATURES, Conditioning, Fit
from ecit.residual.statistic import counts, effect, products, serial
from ecit.residual.statistic.misfit import Neighbours
from ecit.residual.statistic.units import Units
from ecit.residual.statistic.weights import Weights

FEWEST_UNITS = 10
"""A variance cannot be estimated from fewer groups, blocks or free rows than this."""

Sides = tuple[list[Column], list[Column]]
Fits = tuple[list[Fit], list[Fit]]
Kind = Literal["plain", "undersmoothed", "with history"]
Mapper = Callable[..., Iterable[Any]]


def _previous(column: Column) -> Column:
    """Return the value in each row's predecessor. The first row gets its successor, which is as close in time."""
    return Column.of(np.r_[column.values[1], column.values[:-1]], is_categorical=column.has_labels)


class Given:
    """This holds one z and the fits that have been made on it. Any number of tests can share them."""

    def __init__(self, columns: list[Column], rows: int) -> None:
        self.conditioning = Conditioning(columns, rows)
        self._fits: dict[tuple[Column, int, Kind], Fit] = {}

    @cached_property
    def weights(self) -> Weights:
        return Weights(self.conditioning.columns, self.conditioning.rows)

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.conditioning)

    def _with_history(self, column: Column) -> Conditioning:
        """Add the previous row of z and of the column itself. A predictable column's history would only repeat it."""
        known = self.conditioning.columns
        history = [_previous(one) for one in (*known, column) if not serial.is_predictable(one.values)]
        return Conditioning([*known, *history], self.conditioning.rows)

    def fit(self, column: Column, count: int = FEATURES, kind: Kind = "plain") -> Fit:
        if (column, count, kind) not in self._fits:
            conditioning = self._with_history(column) if kind == "with history" else self.conditioning
            self._fits[column, count, kind] = conditioning.fit(
                column, count, undersmooth=kind == "undersmoothed"
            )
        return self._fits[column, count, kind]


def _fits(given: Given, sides: Sides, kinds: tuple[Kind, Kind], mapper: Mapper = map) -> Fits:
    jobs = [
        (column, max(1, FEATURES // len(side)), kind)
        for side, kind in zip(sides, kinds, strict=True)
        for column in side
    ]
    fits = list(mapper(lambda job: given.fit(*job), jobs))
    found = fits[: len(sides[0])], fits[len(sides[0]) :]
    if empty := [place for place, side in enumerate(found) if not any(len(fit.frequencies) for fit in side)]:
        raise DeterminedError(
            ["xy"[place] for place in empty], "z and the previous row" if "with history" in kinds else "z"
        )
    return found


def _debiased(given: Given, sides: Sides, fits: Fits, mapper: Mapper) -> Fits:
    """If both sides may have a bias, undersmooth the one that z explains less.

    The statistic's bias is the product of the two fits' biases, so one accurate fit is enough. The other side would
    lose more of its residual, and with it more power.
    """
    if not all(any(fit.may_be_biased for fit in side) for side in fits):
        return fits
    x, y = (min(fit.unexplained for fit in side) for side in fits)
    return _fits(given, sides, ("undersmoothed", "plain") if x > y else ("plain", "undersmoothed"), mapper)


def _are_serial(sides: Sides, fits: Fits) -> bool:
    x, y = (
        [
            serial.Series(column.values, fit.residuals.values[:2], fit.residuals.leverage.mean())
            for column, fit in zip(*side, strict=True)
        ]
        for side in zip(sides, fits, strict=True)
    )
    return any(serial.are_dependent(one, other) for one in x for other in y)


def has_serial_dependence(given: Given, sides: Sides) -> bool:
    return _are_serial(sides, _fits(given, sides, ("plain", "plain")))


def _blocks(fits: Fits) -> Units:
    x, y = (np.vstack([fit.residuals.values[:2] for fit in side]) for side in fits)
    rows = x.shape[1]
    count = rows // serial.block_length(x, y)
    if count < FEWEST_UNITS:
        raise UntestableError(
            f"the rows are serially dependent, with a memory so long that they make fewer than {FEWEST_UNITS} "
            "independent blocks; test the differences between successive rows instead, or pass independent_rows=True "
            "(--independent-rows) if the rows are only sorted"
        )
    return Units(rows, np.arange(rows) * count // rows)


def _groups(groups: Array) -> Units:
    units = Units(len(groups), ranks.codes(groups))
    if units.count < FEWEST_UNITS:
        raise UntestableError(
            f"there are only {units.count} groups, and a test needs at least {FEWEST_UNITS}; "
            "condition on the groups instead, by putting their column in z"
        )
    return units


def _refuse_misfit(given: Given, fits: Fits) -> None:
    x, y = (next(fit.residuals.values[0] for fit in side if len(fit.frequencies)) for side in fits)
    if not given.conditioning.is_discrete and given.neighbours.explain(x, y):
        raise UntestableError(
            "z acts on both x and y in a way that is too intricate for these rows: rows that are close in z still have "
            "similar residuals, which would pass for dependence"
        )


def _parts(given: Given, sides: Sides, fits: Fits, units: Units) -> dict[str, float]:
    conditioning, (x, y) = given.conditioning, (products.Side.of(side) for side in fits)
    parts = products.parts(x, y, given.weights, units)
    columns = [*sides[0], *sides[1]]
    if (
        units.codes is None
        and conditioning.is_discrete
        and len(columns) == 2
        and max(c.levels for c in columns) <= FEW_LEVELS
    ):
        by_counts = counts.pvalue(conditioning.cells, columns[0].codes, columns[1].codes)
        if not math.isnan(by_counts):
            others = {"products": parts["other"]} if "other" in parts else {}
            parts["other"] = products.joined({"counts": by_counts} | others)
    return parts


def compare(
    given: Given,
    sides: Sides,
    *,
    groups: Array | None = None,
    independent_rows: bool = False,
    check_fit: bool = True,
    mapper: Mapper = map,
) -> RecommendedResult:
    """Test the columns of x against those of y. Raise `UntestableError` if no p-value can be trusted."""
    rows = given.conditioning.rows
    sides = [one for one in sides[0] if one.levels > 1], [one for one in sides[1] if one.levels > 1]
    if not all(sides):
        raise UntestableError("x or y is constant")
    units, assumed = (Units(rows), INDEPENDENT) if groups is None else (_groups(groups), GROUPS)
    fits = _fits(given, sides, ("plain", "plain"), mapper)
    if groups is None and not independent_rows and _are_serial(sides, fits):
        fits = _fits(given, sides, ("with history", "with history"), mapper)
        units, assumed = _blocks(fits), SERIAL
    else:
        fits = _debiased(given, sides, fits, mapper)
    largest = max((*fits[0], *fits[1]), key=lambda fit: fit.residuals.terms)
    free = rows - largest.residuals.terms
    if free < FEWEST_UNITS:
        raise UntestableError(
            f"the regression on z uses up {rows - free} of the {rows} rows, which leaves too few to test"
        )
    if check_fit and units.codes is None:
        _refuse_misfit(given, fits)
    parts = _parts(given, sides, fits, units)
    pvalue = max(products.joined(parts), products.TINY)
    x, y = (np.vstack([fit.location for fit in side if len(fit.frequencies)]) for side in fits)
    is_signed = all(len(side) == 1 and not side[0].has_labels for side in sides)
    return RecommendedResult(
        statistic=abs(math.log(max(min(parts.values()), products.TINY))),
        pvalue=pvalue,
        parts=parts,
        choices={
            "regression": largest.regression,
            "terms": largest.residuals.terms - largest.excluded,
            "rows_set_aside": max(fit.excluded for side in fits for fit in side),
            "x_features": sum(len(fit.frequencies) for fit in fits[0]),
            "y_features": sum(len(fit.frequencies) for fit in fits[1]),
        },
        effect=effect.estimate(x, y, units, free=free, is_signed=is_signed, parts=parts, pvalue=pvalue),
        assumed=assumed,
        rows=rows,
    )
