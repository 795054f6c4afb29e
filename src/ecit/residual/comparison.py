"""One test of x against y given z. It chooses the fits, allows for dependent rows, and refuses untestable queries."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from scipy.special import log1p

from ecit._types import GROUPS, INDEPENDENT, SERIAL, USUAL_LEVEL, Array, RecommendedResult
from ecit.checks.diagnose import DeterminedError, OrderError, UntestableError
from ecit.residual import ranks
from ecit.residual.columns import FEW_LEVELS, Column
from ecit.residual.regression import FEATURES, Conditioning, Fit, Kind
from ecit.residual.regression.span import FEWEST_FREE_ROWS
from ecit.residual.statistic import counts, effect, products, serial
from ecit.residual.statistic.misfit import Neighbours
from ecit.residual.statistic.units import Units
from ecit.residual.statistic.weights import Weights

_FEWEST_GROUPS = 10
"""A variance cannot be estimated from fewer groups than this."""
_FEWEST_EFFECTIVE_ROWS = 8
"""With fewer, the inflation itself is too uncertain. This was tuned on random walks."""

Sides = tuple[list[Column], list[Column]]
Fits = tuple[list[Fit], list[Fit]]
Mapper = Callable[..., Iterable[Any]]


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

    def fit(self, column: Column, count: int, kind: Kind) -> Fit:
        if (column, count, kind) not in self._fits:
            self._fits[column, count, kind] = self.conditioning.fit(column, count, kind)
        return self._fits[column, count, kind]


def _fits(given: Given, sides: Sides, kinds: tuple[Kind, Kind], mapper: Mapper) -> Fits:
    def fit(place: int, column: Column) -> Fit:
        return given.fit(column, max(1, FEATURES // len(sides[place])), kinds[place])

    fits = list(mapper(fit, [0] * len(sides[0]) + [1] * len(sides[1]), [*sides[0], *sides[1]]))
    found = fits[: len(sides[0])], fits[len(sides[0]) :]
    if empty := [place for place, side in enumerate(found) if not any(len(fit.frequencies) for fit in side)]:
        raise DeterminedError(["xy"[place] for place in empty], "z")
    return found


def _both_may_be_biased(fits: Fits) -> bool:
    return all(any(fit.may_be_biased for fit in side) for side in fits)


def fitted(given: Given, sides: Sides, mapper: Mapper = map) -> Fits:
    """Fit both sides, and follow z more closely only while both may have a bias.

    The statistic's bias is the product of the two fits' biases, so one accurate fit is enough. The side that z explains
    less is the one to undersmooth. The other would lose more of its residual, and with it more power.
    """
    first = given.conditioning.first_kind
    fits = _fits(given, sides, (first, first), mapper)
    if first == "modest" and _both_may_be_biased(fits):
        fits = _fits(given, sides, ("plain", "plain"), mapper)
    if not _both_may_be_biased(fits):
        return fits
    x, y = (min(fit.unexplained for fit in side) for side in fits)
    return _fits(given, sides, ("undersmoothed", "plain") if x > y else ("plain", "undersmoothed"), mapper)


def inflation(given: Given, sides: Sides) -> float:
    """Return the largest factor by which `compare` would allow for the order of the rows."""
    return max(serial.inflation(*fitted(given, sides)).values())


def _groups(groups: Array) -> Units:
    units = Units(len(groups), ranks.codes(groups))
    if units.count < _FEWEST_GROUPS:
        raise UntestableError(
            f"there are only {units.count} groups, and a test needs at least {_FEWEST_GROUPS}; "
            "condition on the groups instead, by putting their column in z"
        )
    return units


def _refuse_misfit(given: Given, fits: Fits, factor: float) -> None:
    x, y = (next(fit.residuals.values[0] for fit in side if len(fit.frequencies)) for side in fits)
    if not given.conditioning.is_discrete and given.neighbours.explain(x, y, memory=3 * (factor - 1)):
        raise UntestableError(
            "z acts on both x and y in a way that is too intricate for these rows: rows that are close in z still have "
            "similar residuals, which would pass for dependence"
        )


def _parts(given: Given, sides: Sides, fits: Fits, units: Units, factor: float = 1.0) -> dict[str, float]:
    conditioning, (x, y) = given.conditioning, (products.Side.of(side) for side in fits)
    parts = products.parts(x, y, given.weights, units, factor)
    columns = [*sides[0], *sides[1]]
    if (
        units.codes is None
        and conditioning.is_discrete
        and len(columns) == 2
        and max(c.levels for c in columns) <= FEW_LEVELS
    ):
        by_counts = counts.pvalue(conditioning.cells, columns[0].codes, columns[1].codes, factor)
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
    with_slope: bool = False,
    mapper: Mapper = map,
) -> RecommendedResult:
    """Test the columns of x against those of y. Raise `UntestableError` if no p-value can be trusted."""
    rows = given.conditioning.rows
    sides = [one for one in sides[0] if one.levels > 1], [one for one in sides[1] if one.levels > 1]
    if not all(sides):
        raise UntestableError("x or y is constant")
    units = Units(rows) if groups is None else _groups(groups)
    fits = fitted(given, sides, mapper)
    is_ordered = groups is None and not independent_rows
    factors = serial.inflation(*fits) if is_ordered else {"monotone": 1.0, "other": 1.0}
    largest = max((*fits[0], *fits[1]), key=lambda fit: fit.residuals.terms)
    free = rows - largest.residuals.terms
    if free < FEWEST_FREE_ROWS:
        raise UntestableError(
            f"the columns and labels of z use up {rows - free} of the {rows} rows, which leaves too few to test"
        )
    if check_fit and units.codes is None:
        _refuse_misfit(given, fits, factors["monotone"])
    parts = _parts(given, sides, fits, units)
    pvalue = independent_pvalue = max(products.joined(parts), products.TINY)
    if (effective := rows / factors["monotone"]) < _FEWEST_EFFECTIVE_ROWS:
        raise OrderError(f"the {rows:,} rows are worth only {effective:.0f} independent ones", pvalue)
    # The effective rows are those of the part that holds the evidence.
    factor = factors[max(parts, key=lambda name: log1p(-parts[name]) / products.SHARES[name])]
    if factors["other"] > 1:
        inflated = {value: _parts(given, sides, fits, units, value) for value in set(factors.values())}
        parts = {name: max(value, inflated[factors[name]].get(name, 1.0)) for name, value in parts.items()}
        pvalue = max(products.joined(parts), products.TINY)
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
        effect=effect.estimate(
            sides,
            fits,
            effect.Precision(units, free, factors["monotone"]),
            holds_evidence=pvalue >= USUAL_LEVEL or parts.get("monotone", 1.0) < USUAL_LEVEL,
            conditioning=given.conditioning if with_slope else None,
        ),
        assumed=GROUPS if groups is not None else SERIAL if factor > 1 else INDEPENDENT,
        rows=rows,
        effective_rows=rows / factor if groups is None else None,
        independent_pvalue=independent_pvalue,
    )
