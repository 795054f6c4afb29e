"""Growing a regression by terms in many columns at once, none of which need stand out alone."""

import itertools
import math

import numpy as np

from ecit._types import Array
from ecit.residual import atoms, shapes
from ecit.residual.columns import standardised
from ecit.residual.growth import CLEAR, Growth
from ecit.residual.scan import Scanner
from ecit.residual.span import LEAST_VARIANCE

_LENIENT, _USUAL = 1.3, 1.8
"""The evidence, as a normal score, that a block of a few terms needs, and one of many."""
_AFTER_CLEAR = 0.5
"""What finer bumps need after coarser ones were clearly needed."""
_AFTER_A_LINK = 4.0
_WORTH_TURNING = 2.0
"""The evidence along a first direction that makes it worth refining."""
LINK_TERMS, _PROBE_TERMS, _MOST_RIDGE_TERMS = 7, 5, 20
_ATOM_BANDS = ((1, 2), (2, 3), (3, 5), (5, 8))
"""Taken in every column together: all squares, all cubes, and so on."""
_CHEAP_PRODUCTS, _MOST_PRODUCTS = 20, 250
_FIRST_BUMPS, _MOST_BUMPS = 36, 400
_FEW_COLUMNS, _MOST_BUMP_COLUMNS = 4, 8
"""Bumps span all of a few columns; of more, those that were found to matter."""
_ROWS_A_TERM = 3


def link(fitted: Array) -> Array:
    """Waves along the fit so far. Where z acts through one summary, every feature is a function of that."""
    return atoms.waves(standardised(fitted), LINK_TERMS)


class DenseSearch:
    """For one target."""

    def __init__(self, growth: Growth, scanner: Scanner, target: Array) -> None:
        self._growth, self._scanner, self._target = growth, scanner, target
        self._ordered = [place for place, column in enumerate(scanner.columns) if not column.is_categorical]
        self._coordinates = self._of(self._ordered)
        self._can_turn = 1 < len(self._ordered) < growth.span.free / _ROWS_A_TERM
        self._tried: set[tuple[str, tuple[int, ...]]] = set()

    def _of(self, places: list[int] | tuple[int, ...]) -> Array:
        return np.array([self._scanner.columns[place].coordinate for place in places])

    def _is_new(self, kind: str, places: tuple[int, ...]) -> bool:
        """The costly blocks are tried once for each set of columns."""
        is_new = (kind, places) not in self._tried
        self._tried.add((kind, places))
        return is_new

    def _take_ridge(self, target: Array, direction: Array, fitted_terms: int) -> bool:
        growth = self._growth
        probe = growth.judge(atoms.waves(direction @ self._coordinates, _PROBE_TERMS), fitted_terms)
        if probe.evidence < _WORTH_TURNING:
            return False
        count = min(self._scanner.width // 3 + 3, _MOST_RIDGE_TERMS)
        block = shapes.ridge(self._coordinates, target, direction, count)
        return growth.take(growth.judge(block, fitted_terms), _LENIENT)

    def start(self) -> None:
        """Note the columns with a clear linear part; if there are several, look for a curve along their sum."""
        growth = self._growth
        if not self._ordered:
            return
        noise = growth.residual @ growth.residual / max(growth.span.free, 1) + LEAST_VARIANCE
        is_clear = np.square(self._coordinates @ self._target) > CLEAR**2 * noise * growth.span.rows
        growth.active |= set(itertools.compress(self._ordered, is_clear))
        if self._can_turn and is_clear.sum() > 1:
            direction = shapes.linear_direction(self._coordinates, self._target)
            self._take_ridge(self._target, direction, fitted_terms=0)

    def _take_bands(self) -> bool:
        growth, scanner, taken = self._growth, self._scanner, False
        squares = scanner.squares(scanner.thinned(growth.residual)[None], width=_ATOM_BANDS[-1][1])[..., 0]
        for low, high in _ATOM_BANDS:
            band = squares[:, low:high]
            if band.sum() > band.size * growth.span.free / growth.span.rows + _LENIENT * math.sqrt(
                2 * band.size
            ):
                block = np.vstack([scanner.first_atoms(place, high)[low:] for place in range(len(squares))])
                taken |= growth.take(growth.judge(block), _USUAL)
        return taken

    def _take_products(self, places: tuple[int, ...]) -> bool:
        growth = self._growth
        if not 1 < len(places) ** 2 / 2 < min(growth.span.free / _ROWS_A_TERM, _MOST_PRODUCTS):
            return False
        coordinates, count = self._of(places), len(places) * (len(places) + 1) // 2
        if (
            count > _CHEAP_PRODUCTS
            and growth.evidence(shapes.product_squares(coordinates, growth.residual), count) < 0
        ):
            return False
        return self._is_new("products", places) and growth.take(
            growth.judge(shapes.products(coordinates)), _USUAL
        )

    def _take_bumps(self, places: tuple[int, ...]) -> bool:
        """Twice as many each time, for as long as they help."""
        growth, count, needed = self._growth, min(_FIRST_BUMPS, self._growth.room), _USUAL
        if not (2 <= len(places) <= _MOST_BUMP_COLUMNS and self._is_new("bumps", places)):
            return False
        coordinates, taken = self._of(places), False
        while count > len(places):
            trial = growth.judge(shapes.bumps(coordinates, count))
            if not growth.take(trial, needed):
                break
            taken, needed = True, _AFTER_CLEAR if trial.evidence > CLEAR else _USUAL
            growth.active |= set(places)
            if min(growth.room, _MOST_BUMPS) <= count:
                growth.is_exhausted |= trial.evidence > CLEAR
                break
            count = min(2 * count, growth.room, _MOST_BUMPS)
        return taken

    def _take_link(self) -> bool:
        growth = self._growth
        # A link on a fit that already has one feeds on that fit's noise.
        needed = _LENIENT if self._is_new("link", ()) else _AFTER_A_LINK
        if not growth.active:
            return False
        block = link(self._target - growth.residual)
        trial = growth.judge(block)
        if not growth.take(trial, needed):
            return False
        if trial.evidence > CLEAR:
            growth.avoid_cliff_along(block[0], self._target)
        return True

    def round(self) -> bool:
        """Returns whether it took anything. Small blocks come first, and large ones only once those are in."""
        growth = self._growth
        taken = self._take_link()
        if self._can_turn:
            direction = shapes.curved_direction(self._coordinates, growth.residual)
            if self._take_ridge(growth.residual, direction, fitted_terms=2 * len(direction)):
                return True
        ordered, active = (
            tuple(self._ordered),
            tuple(place for place in self._ordered if place in growth.active),
        )
        taken |= self._take_bands()
        taken |= self._take_products(active)
        taken |= self._take_products(ordered)
        return self._take_bumps(ordered if len(ordered) <= _FEW_COLUMNS else active) or taken
