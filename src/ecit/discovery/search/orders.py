"""The search over orders of the columns (BOSS: Andrews, Ramsey, Sanchez-Romero, Camchong and Kummerfeld, 2023).

An order implies a DAG: each column chooses its parents among the columns before it, by adding the best one while the
score rises and then removing those that are no longer needed. The search moves one column at a time to the place that
gives the best total score, until no move helps.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.discovery.progress import Progress
from ecit.discovery.search.elimination import by_elimination
from ecit.discovery.search.knowledge import Constraints
from ecit.discovery.search.relations import Relation, members, reachable
from ecit.discovery.search.scores import Score, Terms

_TIE = 1e-6
"""Scores that are closer than this differ only by rounding."""
_RANDOM_STARTS, _RESTART_STEPS, _MOST_RESTART_STEPS = 6, 3000, 8000
"""No restart begins after the restarts have taken the first number of steps, and none goes on after the second. A time
limit would not be repeatable."""


class Dag(NamedTuple):
    order: list[int]
    arrows: Relation
    """The entry [parent, child] is true for each edge."""
    gains: Array
    """The entry [parent, child] says how much the score would fall without that edge."""


class _Family(NamedTuple):
    score: float
    """The gain over the column's required parents alone."""
    terms: Terms


def _bits(columns: Iterable[int]) -> int:
    """Return a set of columns as the bits of an integer, which is much quicker to copy and compare than a set."""
    return sum(1 << column for column in columns)


def _with(terms: Terms, parent: int, size: int) -> Terms:
    return tuple(sorted([*terms, (parent, size)]))


def _without(terms: Terms, parent: int) -> Terms:
    return tuple(term for term in terms if term[0] != parent)


class _Parents:
    """The choice of one column's parents. Most orders lead through the same steps, so every step is cached."""

    def __init__(self, score: Score, child: int, allowed: list[int], required: list[int], most: int) -> None:
        self._score, self._child, self._allowed, self._most = score, child, allowed, most
        self._required = required
        self._start: Terms = ()
        for parent in required:
            gains = score.gains(child, self._start, [parent])[0]
            self._start = _with(self._start, parent, int(gains.argmax()))
        self._additions = cache(self._find_additions)
        self._shrunk = cache(self._shrink)
        self._latest, self._considered, self._taken = _Family(0.0, ()), 0, -1
        """These are the latest choice, the columns that it considered, and those of them that were earlier."""

    @property
    def steps(self) -> int:
        return self._additions.cache_info().misses + self._shrunk.cache_info().misses

    def _find_additions(self, terms: Terms) -> list[tuple[int, float, int]]:
        """List each parent that would raise the score, with its gain and its size, best first."""
        present = dict(terms)
        candidates = [column for column in self._allowed if column not in present]
        if len(terms) >= self._most or not candidates:
            return []
        gains = self._score.gains(self._child, terms, candidates)
        best, sizes = gains.max(axis=1), gains.argmax(axis=1).tolist()
        useful = np.argsort(-best, kind="stable")[: np.count_nonzero(best > 0)].tolist()
        return [(candidates[j], float(best[j]), sizes[j]) for j in useful]

    def _shrink(self, terms: Terms) -> _Family:
        """Remove or resize one parent at a time, while that raises the score."""
        best = _Family(_TIE, terms)
        for parent, size in terms if len(terms) > 1 else ():
            others = _without(terms, parent)
            gains = self._score.gains(self._child, others, [parent])[0]
            if not np.isfinite(gains[size]):  # The parent is required, but the score does not allow it.
                continue
            best = max(best, _Family(gains.max() - gains[size], _with(others, parent, int(gains.argmax()))))
            if parent not in self._required:
                best = max(best, _Family(-gains[size], others))
        if best.terms == terms:
            return _Family(self._score.correction(self._child, terms), terms)
        rest = self._shrunk(best.terms)
        return _Family(best.score + rest.score, rest.terms)

    def contributions(self, terms: Terms) -> dict[int, float]:
        """Return what each parent adds to the whole score, after removing the parents that add nothing."""
        score, child, gains = self._score, self._child, {}
        for parent, size in terms:
            others = _without(terms, parent)
            correction = score.correction(child, terms) - score.correction(child, others)
            gains[parent] = score.gains(child, others, [parent])[0, size] + correction
        useless = [parent for parent in gains if gains[parent] < 0 and parent not in self._required]
        return self.contributions(_without(terms, min(useless, key=gains.__getitem__))) if useless else gains

    def among(self, earlier: int) -> _Family:
        """Choose the parents among the earlier columns, by adding the best one at each step and then shrinking.

        A choice considers only a few columns, and it stands until one of those changes sides.
        """
        if earlier & self._considered == self._taken:
            return self._latest
        total, terms, considered = 0.0, self._start, 0
        while True:
            for parent, gain, size in self._additions(terms):
                considered |= 1 << parent
                if earlier >> parent & 1:
                    total, terms = total + gain, _with(terms, parent, size)
                    break
            else:
                change, terms = self._shrunk(terms)
                self._latest = _Family(total + change, terms)
                self._considered, self._taken = considered, earlier & considered
                return self._latest


def _move(column: int, order: list[int], parents: list[_Parents], precedes: Relation) -> bool:
    """Move the column to its best place among those that prior knowledge allows. Return whether it moved."""
    place = order.index(column)
    others = order[:place] + order[place + 1 :]
    first = max(members(precedes[others, column]), default=-1) + 1
    last = min(members(precedes[column, others]), default=len(others))
    earlier = _bits(others[:first])
    totals, passed = [parents[column].among(earlier).score], 0.0
    for other in others[first:last]:
        passed += parents[other].among(earlier).score - parents[other].among(earlier | 1 << column).score
        earlier |= 1 << other
        totals.append(passed + parents[column].among(earlier).score)
    best = int(np.argmax(np.array(totals) > max(totals) - _TIE))
    if totals[best] <= totals[place - first] + _TIE:
        return False
    order[:] = [*others[: first + best], column, *others[first + best :]]
    return True


def _families(order: list[int], parents: list[_Parents]) -> list[_Family]:
    return [parents[child].among(_bits(order[:place])) for place, child in enumerate(order)]


def _total(order: list[int], parents: list[_Parents]) -> float:
    return sum(family.score for family in _families(order, parents))


def _by_prediction(first: int, parents: list[_Parents]) -> list[int]:
    """Place next the column that those before it predict best, as a pivoted Cholesky factorisation would."""
    order, alone = [first], {child: one.among(0).score for child, one in enumerate(parents) if child != first}
    while alone:
        placed = _bits(order)
        gains = {child: parents[child].among(placed).score - score for child, score in alone.items()}
        order.append(max(gains, key=gains.__getitem__))
        del alone[order[-1]]
    return order


def _starts(score: Score, parents: list[_Parents], progress: Progress) -> Iterator[list[int]]:
    """Yield the first orders. They come from how the columns predict each other, so that no unit or name matters.

    Moving one column at a time cannot turn a long path around, so a wide table needs a first order that follows its
    paths. The order by prediction does that in a tree, and the order by elimination also where there are colliders.
    """
    everything = _bits(range(len(parents)))
    strengths = [one.among(everything).score for one in progress.track(parents, "Scoring", "column")]
    ranked, rng = np.argsort(strengths, kind="stable"), np.random.default_rng(0)
    built = [_by_prediction(int(ranked[-1]), parents)]
    if score.lines.shape[1] >= 2 * len(parents):
        built.append(by_elimination(score.lines))
    yield max(built, key=lambda order: _total(order, parents))
    for start in (ranked[::-1], ranked, *(rng.permutation(ranked) for _ in range(_RANDOM_STARTS))):
        yield start.tolist()


def best_dag(score: Score, constraints: Constraints, *, most_parents: int, progress: Progress) -> Dag:
    """Search for the DAG with the best score, among those that prior knowledge allows."""
    forbidden, backward, required = constraints
    columns = list(range(len(required)))
    itself = np.eye(len(columns), dtype=bool)
    precedes = reachable(required | backward.T) & ~itself
    allowed = ~(forbidden | precedes.T | itself)
    parents = [
        _Parents(score, child, members(allowed[:, child]), members(required[:, child]), most_parents)
        for child in columns
    ]

    def steps() -> int:
        return sum(column.steps for column in parents)

    results, first_steps = [], math.inf
    for number, start in enumerate(_starts(score, parents, progress), start=1):
        order, has_moved = sorted(start, key=precedes.sum(axis=0).__getitem__), True
        while has_moved:
            has_moved = False
            for column in progress.track(list(order), f"Ordering, start {number}", "column"):
                if steps() - first_steps <= _MOST_RESTART_STEPS:
                    has_moved |= _move(column, order, parents, precedes)
        results.append((_total(order, parents), order))
        first_steps = min(first_steps, steps())
        if steps() - first_steps > _RESTART_STEPS:
            break
    best = max(total for total, _ in results)
    order = next(order for total, order in results if total > best - _TIE)
    arrows, gains = np.zeros_like(required), np.zeros(required.shape)
    for child, family in zip(order, _families(order, parents), strict=True):
        for parent, gain in parents[child].contributions(family.terms).items():
            arrows[parent, child], gains[parent, child] = True, gain
    return Dag(order, arrows, gains)
