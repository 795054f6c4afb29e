"""The rules that turn cells into evidence, and evidence into a verdict. docs/claims.md explains them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ecit_paper.report.claims.estimates import TAIL, Estimate
from ecit_paper.report.claims.grids import Correction, Grid, Points

AGAINST, NEITHER, FOR = -1, 0, 1
WORDS = {FOR: "is for the claim", AGAINST: "is against the claim", NEITHER: "cannot decide the claim"}
VERDICTS = FAILS, UNDECIDED, ONLY_AS_RUN, HOLDS = "does not hold", "undecided", "holds only as run", "holds"
"""The four verdicts, from the lowest to the highest."""
NO_VERDICT = "no verdict"
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Check:
    """A quantity, and the range in which the claim puts it. A quantity without a range is only shown to the reader."""

    label: str
    estimate: Estimate
    above: float = -math.inf
    below: float = math.inf

    @property
    def counts(self) -> bool:
        return math.isfinite(self.above) or math.isfinite(self.below)

    @property
    def side(self) -> int:
        low, high = self.estimate.bounds
        if self.above < low and high < self.below:
            return FOR
        return AGAINST if high < self.above or self.below < low else NEITHER


def agreed(sides: Iterable[int]) -> int:
    """Return the side on which all readings of a claim lie. If they disagree, that is neither side."""
    distinct = set(sides)
    return distinct.pop() if len(distinct) == 1 else NEITHER


@dataclass(frozen=True)
class Cell:
    """One setting in which a claim is checked."""

    name: str
    datasets: str
    """Cells with the same value here share their trials."""
    checks: list[Check]
    part: str = ""
    """The test or rival that the cell is about, in a claim that is judged separately for several of them."""
    join: Callable[[Iterable[int]], int] = min
    """Use ``min`` if the claim needs every check, ``max`` if one is enough, and ``agreed`` for rival readings."""

    @cached_property
    def side(self) -> int:
        return self.join(check.side for check in self.checks if check.counts)


@dataclass(frozen=True)
class Kind:
    """A kind of claim, with the function that decides whether its cells are for it, against it or neither."""

    name: str
    weigh: Callable[[list[Cell]], int]


def _more_against_than_chance(cells: list[Cell]) -> bool:
    """Make a binomial test. Cells that share trials count once, by the fraction of them that is against the claim."""
    groups = defaultdict(list)
    for cell in cells:
        groups[cell.datasets].append(cell.side == AGAINST)
    against = sum(sum(flags) / len(flags) for flags in groups.values())
    return against > 0 and special.betainc(against, len(groups) - against + 1, TAIL) < _SIGNIFICANCE


def _everywhere(cells: list[Cell]) -> int:
    sides = [cell.side for cell in cells]
    if sides.count(FOR) > len(sides) / 2:
        return FOR
    is_against = sides.count(AGAINST) > sides.count(FOR) and _more_against_than_chance(cells)
    return AGAINST if is_against else NEITHER


def _most_for(cells: list[Cell]) -> int:
    """Count the cells by each check that has a range. Several such checks are readings of the claim, and must agree."""
    readings = zip(*([check.side for check in cell.checks if check.counts] for cell in cells), strict=True)
    return agreed(FOR if 2 * sides.count(FOR) > len(sides) else AGAINST for sides in readings)


def mean_check(cells: list[Cell], place: int = 0) -> Check:
    """Average one of the cells' checks over the cells."""
    checks = [cell.checks[place] for cell in cells]
    return replace(checks[0], estimate=Estimate.mean([check.estimate for check in checks]))


EVERYWHERE = Kind("everywhere", _everywhere)
OVERALL = Kind("overall", lambda cells: mean_check(cells).side)
NONE_AGAINST = Kind("count", lambda cells: AGAINST if any(cell.side == AGAINST for cell in cells) else FOR)
MOST_FOR = Kind("count", _most_for)


@dataclass(frozen=True)
class Evidence:
    """The cells of a claim, as the authors ran them, or after one correction or sensitivity check."""

    correction: Correction | None
    cells: list[Cell]
    kind: Kind

    @cached_property
    def parts(self) -> dict[str, list[Cell]]:
        names = dict.fromkeys(cell.part for cell in self.cells)
        return {name: [cell for cell in self.cells if cell.part == name] for name in names}

    @cached_property
    def sides(self) -> dict[str, int]:
        return {part: self.kind.weigh(cells) for part, cells in self.parts.items()}

    @property
    def side(self) -> int:
        return min(self.sides.values())

    def count(self, side: int, place: int | None = None) -> int:
        """Count the cells that lie on a side, as a whole or by one of their checks."""
        return sum((cell if place is None else cell.checks[place]).side == side for cell in self.cells)

    def values(self, place: int = 0, part: str | None = None) -> list[float]:
        """Return the values of one of the checks, in all the cells or in those of one part."""
        return [cell.checks[place].estimate.value for cell in self.cells if part in (None, cell.part)]

    def mean(self, place: int = 0, part: str | None = None) -> float:
        return float(np.mean(self.values(place, part)))

    def means(self) -> dict[str, float]:
        """Return the mean of the first check in each part."""
        return {part: self.mean(0, part) for part in self.parts}


@dataclass(frozen=True)
class Claim:
    key: str
    text: str
    section: str
    """The section of the paper that makes the claim."""
    rule: str
    kind: Kind
    grid: Grid | None
    """The grid is None for a claim that needs none of our trials."""
    cells: Callable[[Points], Iterable[Cell]]
    size: int
    """The number of cells that the paper's full grid gives."""


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    evidence: list[Evidence]
    """The evidence as the authors ran it, and then after each change. It is empty if the run is too small."""

    @property
    def corrected(self) -> list[Evidence]:
        """The evidence after each correction, without that of the sensitivity checks."""
        changed = self.evidence[1:]
        return [found for found in changed if found.correction and not found.correction.is_sensitivity_check]

    def after(self, change: Correction) -> Evidence | None:
        return next((found for found in self.evidence if found.correction is change), None)

    def _verdict_of(self, part: str) -> str:
        as_run, corrected = self.evidence[0], self.corrected
        if as_run.sides[part] != FOR:
            return FAILS if as_run.sides[part] == AGAINST else UNDECIDED
        return HOLDS if all(found.sides.get(part, FOR) == FOR for found in corrected) else ONLY_AS_RUN

    @property
    def verdicts(self) -> dict[str, str]:
        """The verdict on each of the claim's parts."""
        return {part: self._verdict_of(part) for part in self.evidence[0].parts} if self.evidence else {}

    @property
    def verdict(self) -> str:
        return min(self.verdicts.values(), key=VERDICTS.index, default=NO_VERDICT)

    @property
    def exceptions(self) -> list[Cell]:
        """The cells that are against a claim about every setting, although the evidence as a whole is for it."""
        if not self.evidence or self.claim.kind is not EVERYWHERE:
            return []
        as_run = self.evidence[0]
        return [cell for cell in as_run.cells if cell.side == AGAINST and as_run.sides[cell.part] == FOR]
