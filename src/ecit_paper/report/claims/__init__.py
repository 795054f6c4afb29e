"""The paper's claims and their verdicts. This package may import plan, summarise, draw and ``report.runs``.

``paper`` has one function for each claim. ``grids`` selects the points of a run that have the paper's settings,
``estimates`` computes their intervals, and ``verdicts`` turns those into verdicts.
"""

from collections.abc import Sequence
from functools import cache, cached_property

from ecit_paper.report.claims.estimates import Point
from ecit_paper.report.claims.grids import Correction, Grid, Points
from ecit_paper.report.claims.paper import CLAIMS
from ecit_paper.report.claims.verdicts import Claim, Evidence, Judgement
from ecit_paper.report.runs import Run


class Judge:
    """Judges the claims on one run. Other runs only supply results in which the authors' code is corrected."""

    def __init__(self, run: Run, others: Sequence[Run] = ()) -> None:
        self._run, self._others = run, others
        self.points = cache(self._points)

    def _points(self, grid: Grid, correction: Correction | None) -> Points:
        """Return each point of the paper's grid once. A preview has none, and an unfinished correction has none."""
        found: dict[tuple, Point] = {}
        for run in [self._run, *self._others] if correction else [self._run]:
            if run.preview or (correction and run.unfinished(grid.target)):
                continue
            for experiment in run.groups.get(grid.target, []):
                for point in map(Point, run.outcomes(experiment.file)):
                    if grid.contains(point, correction):
                        found.setdefault((point.series.cell.key, point.series.view), point)
        return Points(found.values())

    def _evidence(self, claim: Claim, correction: Correction | None) -> Evidence:
        points = self.points(claim.grid, correction) if claim.grid else Points()
        return Evidence(correction, list(claim.cells(points)), claim.kind)

    def judgement(self, claim: Claim) -> Judgement:
        as_run = self._evidence(claim, None)
        if len(as_run.cells) < claim.size:
            return Judgement(claim, [])
        corrected = [self._evidence(claim, change) for change in claim.grid.corrections] if claim.grid else []
        return Judgement(claim, [as_run, *(evidence for evidence in corrected if evidence.cells)])

    @cached_property
    def judgements(self) -> dict[str, Judgement]:
        """The judgement of each claim, by key. If no experiment is large enough, the theorems get no verdict either."""
        tried = {claim.key: self.judgement(claim) for claim in CLAIMS if claim.grid}
        is_too_small = not any(judgement.evidence for judgement in tried.values())
        return {
            claim.key: tried.get(claim.key)
            or (Judgement(claim, []) if is_too_small else self.judgement(claim))
            for claim in CLAIMS
        }
