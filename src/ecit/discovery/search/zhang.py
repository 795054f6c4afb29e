"""Zhang's (2008) ten rules, which mark the ends that FCI's colliders imply. A star stands for any mark.

Where a rule needs an unshielded triple not to be a collider, the tests must have said so. Uncovered paths
are found as walks, for which the rules hold too, so that no search is exponential.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ecit.discovery.search.colliders import Triples
from ecit.discovery.search.evidence import Pair
from ecit.discovery.search.marks import Marks, Proposal
from ecit.discovery.search.relations import Relation, chained, members, pairs, reachable


def _local_arrowheads(marks: Marks, triples: Triples) -> Proposal:
    """Apply rules 1 to 3."""
    arrow, circle, directed = marks.arrow, marks.circle, marks.directed
    arrows, tails = marks.empty_proposal()
    arrow_then_directed = chained(arrow, directed)
    arrows |= arrow_then_directed | chained(directed, arrow)  # Rule 2
    for a, b, c in triples.noncolliders:
        if arrow[a, b] and circle[c, b] and not marks.tail[b, c]:  # Rule 1: a *-> b o-* c gives b --> c.
            arrows[b, c] = tails[c, b] = True
        if circle[a, b] and circle[c, b]:
            arrows[b] |= arrow[a] & arrow[c]  # Rule 3: b points at the colliders between a and c.
            arrows[b, c] |= arrow_then_directed[a, c]  # Only prior knowledge needs this, Meek's rule 4.
    return Proposal(arrows, tails)


def _discriminating_starts(marks: Marks, parents: set[int], *, a: int, b: int, c: int) -> Iterator[int]:
    """Yield the far ends of the paths to a <-* b whose inner columns are all colliders and ``parents`` of c."""
    seen, frontier = {a, b, c}, [a]
    while frontier:
        collider = frontier.pop()
        for column in members(marks.arrow[:, collider]):
            if column in seen:
                continue
            if not marks.adjacent[column, c]:
                seen.add(column)
                yield column
            elif column in parents and marks.arrow[collider, column]:
                seen.add(column)
                frontier.append(column)


def _discriminated(marks: Marks, triples: Triples) -> Proposal:
    """Apply rule 4: the sets that separate the ends of a discriminating path say whether b is a collider on it."""
    arrows, tails = marks.empty_proposal()
    directed = marks.directed
    for b, c in pairs(marks.circle.T & chained(marks.arrow, directed)):
        parents = set(members(directed[:, c]))
        for a in members(marks.arrow[b] & directed[:, c]):
            for start in _discriminating_starts(marks, parents, a=a, b=b, c=c):
                verdict = triples.is_collider(start, b, c)
                if verdict:
                    arrows[a, b] = arrows[c, b] = arrows[b, c] = True
                elif verdict is not None:
                    arrows[b, c] = tails[c, b] = True
    return Proposal(arrows, tails)


def _uncovered_steps(first: Pair, allowed: Relation, triples: Triples) -> set[Pair]:
    """Return the allowed steps that can follow the first, passing only through non-colliders."""
    steps: set[Pair] = set()
    frontier = [first]
    while frontier:
        a, b = frontier.pop()
        for c in triples.onward.get((a, b), ()):
            if allowed[b, c] and (b, c) not in steps:
                steps.add((b, c))
                frontier.append((b, c))
    return steps


def _selection_tails(marks: Marks, triples: Triples) -> Proposal:
    """Apply rules 5 to 7, which find the tails that selection bias causes."""
    arrows, tails = marks.empty_proposal()
    circle, tail = marks.circle, marks.tail
    open_edge = circle & circle.T
    for step in triples.onward:
        if open_edge[step] and step in _uncovered_steps(step, open_edge, triples):  # Rule 5: a cycle of o-o.
            tails[step] = tails[step[::-1]] = True
    tails[:, (tail & tail.T).any(axis=0)] = True  # Rule 6: nothing points at an end of a --- b.
    for a, b, c in triples.noncolliders:
        if tail[b, a] and circle[a, b]:  # Rule 7: a --o b o-* c gives b --* c.
            tails[c, b] = True
    return Proposal(arrows, tails)


def _ancestor_tails(marks: Marks, triples: Triples) -> Proposal:
    """Turn a o-> c into a --> c where a is an ancestor of c, whichever marks the circles stand for."""
    arrows, tails = marks.empty_proposal()
    directed, half_open = marks.directed, marks.arrow & marks.circle.T
    may_lead = marks.adjacent & ~marks.arrow.T & ~marks.tail
    leads_to = reachable(directed)

    @cache
    def descendants(a: int, b: int) -> NDArray[np.bool_]:
        """Mark the columns that would descend from a if the edge were a --> b."""
        steps = {(a, b), *_uncovered_steps((a, b), may_lead, triples)} if may_lead[a, b] else set()
        return np.logical_or.reduce(leads_to[[column for _, column in steps]])

    ancestor = chained(marks.tail.T & ~marks.tail, directed)  # Rule 8
    for left, a, right in triples.noncolliders:
        if half_open[a].any():  # Rules 9 and 10: a is a parent of left or of right, and both lead to c.
            ancestor[a] |= descendants(a, left) & descendants(a, right)
    return Proposal(arrows, tails | (ancestor & half_open).T)


def complete(marks: Marks, triples: Triples) -> None:
    """Apply the rules. A later group of rules is tried only when the earlier ones have nothing to add."""
    groups = (_local_arrowheads, _discriminated, _selection_tails, _ancestor_tails)
    while any(marks.apply(rules(marks, triples), noncolliders=triples.noncolliders) for rules in groups):
        pass
