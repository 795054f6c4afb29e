"""Growing a regression by terms in up to three columns: waves, their products, jumps, and means of groups."""

import math

import numpy as np

from ecit._types import Array
from ecit.residual import atoms, ranks, shapes, trees
from ecit.residual.groups import Grouping
from ecit.residual.growth import CLEAR, Growth, Trial, needed_evidence
from ecit.residual.scan import Candidate, Parent, Scanner, penalty

_TRIED_A_ROUND = 8
_CLOSE_TO_BEST = 0.25
"""A round tries only candidates with this share of its best one's merit: the others may be that one's shadow."""
_MOST_PARENTS = 8
_MERIT_FOR_TREE = 4
"""Jumps are looked for where a smooth block has this merit, since they always cast such a shadow."""
_BEND_PROBE, _BEND_TERMS, _BEND_STEPS = 5, 28, 6
_BEND_ATOMS = 20
"""Of each curve. With more, the search for the sum gets lost."""
_FEW_ACTIVE = 3
_OVERLAP_ALLOWANCE = 1.5
"""A grouping may seem this many times too large for the room left, and still fit."""
_ENLARGEMENT = 1.25


class SparseSearch:
    """For one target. What it fits becomes a parent, so that interactions are found and refined step by step."""

    def __init__(self, growth: Growth, scanner: Scanner, target: Array) -> None:
        self._growth, self._scanner = growth, scanner
        self._parents: list[Parent] = []
        self._target = target
        self._curves: dict[int, int] = {}
        """The columns that have a curve of their own, and its number of atoms."""
        self._has_tried_bend = False

    def _product(self, parent: Parent) -> Array:
        return math.prod(parent.values(), start=np.ones(self._growth.span.rows))

    def _learn(self, parent: Parent, column: int, factor: Array) -> None:
        new = [{column: factor}, *({column: factor, place: other} for place, other in parent.items())]
        self._parents = [*new, *self._parents][:_MOST_PARENTS]
        self._growth.active |= {column, *parent}

    def _step(self, cut: trees.Cut) -> Array:
        above = self._scanner.columns[cut.column].codes > cut.code
        return above - above.mean()

    def _judge(self, candidate: Candidate) -> Trial:
        block = self._scanner.first_atoms(candidate.column, candidate.size)
        return self._growth.judge(block * self._product(candidate.parent))

    def _take(self, candidate: Candidate, trial: Trial) -> bool:
        if not self._growth.take(trial, needed_evidence(candidate.tries)):
            return False
        larger = self._scanner.first_atoms(candidate.column, math.ceil(_ENLARGEMENT * candidate.size) + 1)
        self._learn(candidate.parent, candidate.column, trial.coefficients @ larger[: candidate.size])
        if not candidate.parent:
            self._curves[candidate.column] = max(len(larger), self._curves.get(candidate.column, 0))
        if candidate.size > 1:  # a curve seldom ends where its evidence does
            self._growth.include(larger[candidate.size :] * self._product(candidate.parent))
        return True

    def _take_tree(self, target: Array, best: Candidate, rival: Trial) -> bool:
        """The cells of a few cuts, if they explain more for their number than the best smooth block."""
        growth, columns = self._growth, self._scanner.columns
        cuts = self._scanner.cutter.tree(target, [*best.parent, best.column])
        cells = ranks.joint_codes(
            [(columns[cut.column].codes > cut.code).astype(int) for cut in cuts], growth.span.rows
        )
        trial = growth.judge(atoms.indicators(cells, cells.max() + 1))
        tries = (trees.PLACES * len(columns)) ** len(cuts)
        noise = growth.residual @ growth.residual / growth.span.free
        merit = trial.explained / noise - penalty(max(len(trial.along), 1), tries)
        if merit < rival.explained / noise - penalty(max(len(rival.along), 1), best.tries):
            return False
        if not growth.take(trial, needed_evidence(tries)):
            return False
        for cut in cuts:
            self._learn({}, cut.column, self._step(cut))
        return True

    def _take_step(self, target: Array) -> bool:
        """One jump, alone or under one of the latest parents."""
        parents = [{}, *self._parents[:3]]
        cuts = [
            self._scanner.cutter.best_cut(weighted, [])
            for weighted in self._scanner.weights(parents) * target
        ]
        cut, parent = max(zip(cuts, parents, strict=True), key=lambda pair: pair[0].gain)
        needed = needed_evidence(trees.PLACES * len(self._scanner.columns) * len(parents))
        if cut.gain < CLEAR**2 or not self._growth.take(
            self._growth.judge((self._step(cut) * self._product(parent))[None]), needed
        ):
            return False
        if cut.column not in parent:
            self._learn(parent, cut.column, self._step(cut))
        return True

    def _take_bend(self) -> bool:
        """A function of a sum of curves, which would otherwise take many of their products."""
        growth = self._growth
        if self._has_tried_bend or not self._curves or len(growth.active) < 2:
            return False
        self._has_tried_bend = True
        size = max(self._curves.values()) if len(growth.active) <= _FEW_ACTIVE else 1
        sizes = dict.fromkeys(sorted(growth.active), size) | self._curves
        terms = np.vstack(
            [self._scanner.first_atoms(column, min(count, _BEND_ATOMS)) for column, count in sizes.items()]
        )
        direction = shapes.linear_direction(terms, self._target)
        if (
            2 * len(terms) > growth.room
            or growth.judge(atoms.waves(direction @ terms, _BEND_PROBE)).evidence < CLEAR
        ):
            return False
        block = shapes.ridge(terms, self._target, direction, _BEND_TERMS, steps=_BEND_STEPS)
        if not growth.take(growth.judge(block), CLEAR):
            return False
        growth.avoid_cliff_along(block[0], self._target)
        return True

    def round(self) -> bool:
        """Returns whether it took anything."""
        target = self._scanner.thinned(self._growth.residual)
        shortlist, best_taken = self._scanner.shortlist(target, self._parents), 0.0
        for place, candidate in enumerate(shortlist[:_TRIED_A_ROUND]):
            if candidate.merit < _CLOSE_TO_BEST * best_taken:
                break
            if candidate.parent and self._take_bend():
                return True
            trial = self._judge(candidate)
            if place == 0 and candidate.merit > _MERIT_FOR_TREE and self._take_tree(target, candidate, trial):
                return True
            if self._take(candidate, trial):
                best_taken = max(best_taken, candidate.merit)
        return best_taken > 0 or self._take_step(target)


def take_groupings(growth: Growth, groupings: list[Grouping]) -> bool:
    """Each grouping that shows some evidence, the strongest first. Returns whether it took any."""
    if not groupings:
        return False
    needed, taken = needed_evidence(2 * len(groupings)), False
    # This understates the evidence, as the span may hold part of a grouping.
    rough = [
        growth.evidence(grouping.explained(growth.residual), len(grouping.squares) - 1)
        for grouping in groupings
    ]
    for place in np.argsort(rough, kind="stable")[::-1][:_TRIED_A_ROUND]:
        if rough[place] < needed - 1:
            break
        if len(groupings[place].squares) > _OVERLAP_ALLOWANCE * growth.room:
            growth.is_exhausted |= rough[place] > max(needed, CLEAR)
        else:
            taken |= growth.take(growth.judge(groupings[place].block()), needed)
    return taken
