"""Forward selection of the terms that ridge regression follows badly: fast curves, interactions, jumps and groups."""

import math

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import standardised
from ecit.residual.regression import basis, index, trees
from ecit.residual.regression.groups import Grouping
from ecit.residual.regression.growth import CLEAR, LENIENT, Growth, Trial, needed_evidence
from ecit.residual.regression.scan import Candidate, Parent, Scanner, penalty

_MOST_ROUNDS = 20
_SHORTLIST = 8
"""A round tries at most this many candidates, and the scan keeps this many learned parents."""
_INDEX_TERMS = 20
"""A curve along an index has at most this many basis functions, as has each column within such an index."""


def link(fitted: Array) -> Array:
    """Return the basis of a curve in the fitted values. It acts like the link function of a GLM."""
    return basis.smooth(standardised(fitted), count=7)


class Selection:
    """This searches for one target's terms. A fitted curve becomes a parent, with which others may interact."""

    def __init__(self, growth: Growth, scanner: Scanner, *, may_exclude: bool = False) -> None:
        self._growth, self._scanner, self._may_exclude = growth, scanner, may_exclude
        self._parents: list[Parent] = []
        self._curves: dict[int, int] = {}
        """The columns that have a curve of their own, with its number of basis functions."""
        self._has_tried_link = self._has_tried_outer_curve = False
        ordered = [place for place, column in enumerate(scanner.columns) if not column.is_categorical]
        self._coordinates = np.array([scanner.columns[place].coordinate for place in ordered]).reshape(
            -1, growth.span.rows
        )
        noise = growth.residual @ growth.residual / max(growth.span.free, 1)
        is_clear = np.square(self._coordinates @ growth.target) > CLEAR**2 * noise * growth.span.rows
        self._active = {place for place, flag in zip(ordered, is_clear, strict=True) if flag}
        """The columns that are known to matter."""

    def _learn(self, parent: Parent, column: int, factor: Array) -> None:
        new = [{column: factor}, *({column: factor, place: other} for place, other in parent.items())]
        self._parents = [*new, *self._parents][:_SHORTLIST]
        self._active |= {column, *parent}

    def _take_curve(self, candidate: Candidate, weight: Array | float, trial: Trial) -> bool:
        growth, (parent, column, size, tries, _) = self._growth, candidate
        if not growth.take(trial, needed_evidence(tries)):
            return False
        larger = self._scanner.functions(column, math.ceil(1.25 * size) + 1)
        self._learn(parent, column, trial.coordinates @ trial.extension.whitener @ larger[:size])
        if not parent:
            self._curves[column] = max(len(larger), self._curves.get(column, 0))
        if 1 < size < len(larger):  # A test misses a curve's weakest terms, so a quarter more are added.
            growth.take(growth.judge(larger[size:] * weight))
        return True

    def _take_tree(self, target: Array, best: Candidate, rival: Trial) -> bool:
        """Take the cells of a few cuts, if they explain more for their number than the best smooth block."""
        growth, columns = self._growth, self._scanner.columns
        cuts = self._scanner.cutter.tree(target, [*best.parent, best.column])
        steps = [(columns[cut.column].codes > cut.code).astype(int) for cut in cuts]
        cells = ranks.joint_codes(steps, growth.span.rows)
        trial = growth.judge(basis.indicators(cells, cells.max() + 1))
        tries = (trees.TRIES_PER_COLUMN * len(columns)) ** len(cuts)
        noise = growth.residual @ growth.residual / growth.span.free
        merit, rival_merit = (
            one.explained / noise - penalty(max(len(one.coordinates), 1), count)
            for one, count in ((trial, tries), (rival, best.tries))
        )
        if merit < rival_merit or not growth.take(trial, needed_evidence(tries)):
            return False
        for cut, step in zip(cuts, steps, strict=True):
            self._learn({}, cut.column, step - step.mean())
        return True

    def _take_outer_curve(self) -> bool:
        """Take a function of a sum of curves, which would otherwise need many of their products."""
        growth = self._growth
        if self._has_tried_outer_curve or not self._curves or len(self._active) < 2:
            return False
        self._has_tried_outer_curve = True
        size = max(self._curves.values()) if len(self._active) <= 3 else 1
        sizes = dict.fromkeys(sorted(self._active), size) | self._curves
        terms = np.vstack(
            [self._scanner.functions(j, min(count, _INDEX_TERMS)) for j, count in sizes.items()]
        )
        direction = index.linear_direction(terms, growth.target)
        if 2 * len(terms) > growth.room or growth.judge(link(direction @ terms)).evidence < CLEAR:
            return False
        block = index.terms(terms, growth.target, direction, count=28, steps=6)
        if not growth.take(growth.judge(block), CLEAR):
            return False
        if self._may_exclude:
            growth.exclude_jump_along(block[0])
        return True

    def _take_sparse(self) -> bool:
        """Take the best blocks of the scan's shortlist."""
        target, best = self._scanner.thinned(self._growth.residual), 0.0
        for place, candidate in enumerate(self._scanner.shortlist(target, self._parents)[:_SHORTLIST]):
            # A much weaker candidate may only be correlated with the one that was taken.
            if candidate.merit < best / 4:
                break
            if candidate.parent and self._take_outer_curve():
                return True
            weight = math.prod(candidate.parent.values(), start=1.0)
            trial = self._growth.judge(self._scanner.functions(candidate.column, candidate.size) * weight)
            # A jump also raises the scores of smooth terms, so cuts are tried only if such a score is high.
            if place == 0 and candidate.merit > 4 and self._take_tree(target, candidate, trial):
                return True
            if self._take_curve(candidate, weight, trial):
                best = max(best, candidate.merit)
        return best > 0

    def _take_index(self, target: Array, direction: Array, tuned_terms: int) -> bool:
        growth = self._growth
        if growth.judge(basis.smooth(direction @ self._coordinates, count=5), tuned_terms).evidence < 2:
            return False
        count = min(self._scanner.width // 3 + 3, _INDEX_TERMS)
        block = index.terms(self._coordinates, target, direction, count, steps=3)
        return growth.take(growth.judge(block, tuned_terms), LENIENT)

    def _take_link(self) -> bool:
        """Only one link is tried, because a second link function would overfit."""
        growth = self._growth
        if self._has_tried_link or not self._active:
            return False
        self._has_tried_link = True
        block = link(growth.target - growth.residual)
        trial = growth.judge(block)
        if not growth.take(trial, LENIENT):
            return False
        if self._may_exclude and trial.evidence > CLEAR:
            growth.exclude_jump_along(block[0])
        return True

    def run(self, *, only_if_sparse: bool = False) -> None:
        """Add blocks until none has the evidence. ``only_if_sparse`` stops at once if the first scan finds nothing."""
        growth, coordinates = self._growth, self._coordinates
        has_index = 1 < len(coordinates) < growth.span.free / 3
        if has_index and len(self._active) > 1:
            self._take_index(growth.target, index.linear_direction(coordinates, growth.target), tuned_terms=0)
        for turn in range(_MOST_ROUNDS):
            if np.mean(growth.residual**2) < ranks.ROUNDING:
                return
            if self._take_sparse():
                continue
            if only_if_sparse and turn == 0:
                return
            if self._take_link():
                continue
            if not has_index:
                return
            direction = index.curved_direction(coordinates, growth.residual)
            if not self._take_index(growth.residual, direction, tuned_terms=2 * len(direction)):
                return


def take_groupings(growth: Growth, groupings: list[Grouping]) -> list[Grouping]:
    """Add each grouping that has evidence, the strongest first, and return those that were added."""
    if not groupings or np.mean(growth.residual**2) < ranks.ROUNDING:
        return []
    # In a small sample, missing a grouping raises the Type I error more than a needless one lowers the power.
    needed = needed_evidence(len(groupings) * (2 if growth.is_cautious else 0.5))
    # This understates the evidence, because the span may already hold a part of a grouping.
    rough = [
        growth.evidence(grouping.explained(growth.residual), grouping.size - 1) for grouping in groupings
    ]
    strongest = [
        place for place in np.argsort(rough, kind="stable")[::-1][:_SHORTLIST] if rough[place] > needed - 1
    ]
    return [groupings[place] for place in strongest if growth.take_grouping(groupings[place], needed)]
