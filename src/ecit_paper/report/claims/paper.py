"""The paper's claims, in our own words. docs/claims.md says how to add one.

Each claim is a function that yields its cells, and its docstring is the rule that readers see. The sentences that
describe each result are in templates/results.md.jinja.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ecit.ensemble.combiners import combine
from ecit_paper.draw import labels, published
from ecit_paper.plan.model import seed_of
from ecit_paper.report.claims import grids
from ecit_paper.report.claims.estimates import Estimate, Point
from ecit_paper.report.claims.grids import Grid, Points
from ecit_paper.report.claims.verdicts import (
    EVERYWHERE,
    MOST_FOR,
    NONE_AGAINST,
    OVERALL,
    Cell,
    Check,
    Claim,
    Kind,
    agreed,
)
from ecit_paper.summarise.thresholds import MOST_TYPE1, USUAL_LEVEL

CLAIMS: list[Claim] = []
_SAID_TO_GAIN = ("rcit", "lpcit", "fisherz")
_CONDITION = ("n", "z", "noise", "alpha")
_MOST_POWER_LOST = 0.05
_GAIN = "gain in power at equal size"
_Cells = Callable[[Points], Iterable[Cell]]


def claim(text: str, section: str, kind: Kind, grid: Grid | None, *, size: int) -> Callable[[_Cells], _Cells]:
    def register(cells: _Cells) -> _Cells:
        rule = " ".join(str(cells.__doc__).split())
        CLAIMS.append(Claim(cells.__name__, text, section, rule, kind, grid, cells, size))
        return cells

    return register


def _cell(point: Point, axes: Iterable[str], *checks: Check, **options: Any) -> Cell:
    return Cell(point.name(*axes), point.scenario, list(checks), **options)


def _gain(point: Point, rival: Point, above: float = -math.inf) -> Check:
    return Check(_GAIN, point.adjusted_power - rival.adjusted_power, above)


def _level(point: Point) -> Check:
    return Check("Type I error", point.type1, below=MOST_TYPE1)


def _gains(points: Points, axes: Iterable[str]) -> Iterator[Cell]:
    for test in _SAID_TO_GAIN:
        for ensemble, alone in points.pairs(test):
            level = Check("Type I error", ensemble.type1)
            yield _cell(ensemble, axes, _gain(ensemble, alone, 0), level, part=labels.value("test", test))


@claim("The ensemble's cost is linear in n", "Section 3.1", OVERALL, grids.TIMINGS, size=3)
def linear_cost(points: Points) -> Iterator[Cell]:
    """The slope of log time on log n is 0.8 to 1.2, on causal-learn's KCIT, which the paper timed."""
    for noise in grids.NOISES:
        curve = points.where(noise=noise, variant="ensemble")
        if len(curve) == len(grids.SIZES):
            log_times = np.log([point.seconds.draws for point in curve])
            slopes = np.polyfit(np.log([point["n"] for point in curve]), log_times, deg=1)[0]
            yield _cell(curve[0], ["noise"], Check("slope", Estimate(slopes), above=0.8, below=1.2))


@claim("It is much cheaper than KCIT", "Section 4.1", EVERYWHERE, grids.TIMINGS, size=3)
def cheaper(points: Points) -> Iterator[Cell]:
    """At n = 4000 it is over 10 times as fast, on causal-learn's KCIT, which the paper timed."""
    for ensemble, alone in points.where(n=max(grids.SIZES)).pairs("kcit_causal_learn"):
        yield _cell(ensemble, ["noise"], Check("speed-up", alone.seconds / ensemble.seconds, above=10))


@claim("Its power is competitive with KCIT's", "Section 4.1", EVERYWHERE, grids.EFFICIENCY, size=30)
def competitive_power(points: Points) -> Iterator[Cell]:
    """Power at equal size is above KCIT's minus 0.05."""
    for ensemble, alone in points.pairs("kcit"):
        yield _cell(ensemble, ["noise", "n", "alpha"], _gain(ensemble, alone, -_MOST_POWER_LOST))


@claim("Its Type I error is near nominal", "Section 4.1", EVERYWHERE, grids.EFFICIENCY, size=30)
def near_nominal(points: Points) -> Iterator[Cell]:
    """The Type I error is below 0.075."""
    for ensemble in points.ensembles("kcit"):
        yield _cell(ensemble, ["noise", "n", "alpha"], _level(ensemble))


@claim("It raises the power of RCIT, LPCIT and FisherZ", "Section 4.2", OVERALL, grids.CONDITIONS, size=108)
def raises_power(points: Points) -> Iterator[Cell]:
    """For each test, the gain in power at equal size is above 0."""
    return _gains(points, _CONDITION)


@claim(
    "It does not weaken the Type I control of RCIT, LPCIT and FisherZ",
    "Section 4.2",
    EVERYWHERE,
    grids.CONDITIONS,
    size=108,
)
def keeps_control(points: Points) -> Iterator[Cell]:
    """For each test, the Type I error is below 0.075, or at most 0.025 above that of the test alone."""
    for test in _SAID_TO_GAIN:
        for ensemble, alone in points.pairs(test):
            rise = Check("rise in Type I error", ensemble.type1_above(alone), below=MOST_TYPE1 - USUAL_LEVEL)
            checks = _level(ensemble), rise, Check("Type I error alone", alone.type1)
            yield _cell(ensemble, _CONDITION, *checks, part=labels.value("test", test), join=max)


@claim("It lowers CCIT's Type I error", "Section 4.2", OVERALL, grids.CONDITIONS, size=36)
def lowers_ccit_error(points: Points) -> Iterator[Cell]:
    """The fall in Type I error is above 0."""
    for ensemble, alone in points.pairs("ccit"):
        fall = Check("fall in Type I error", alone.type1_above(ensemble), above=0)
        rates = Check("Type I error alone", alone.type1), Check("in the ensemble", ensemble.type1)
        yield _cell(ensemble, _CONDITION, fall, *rates)


@claim("It helps CMIknn less than RCIT, LPCIT and FisherZ", "Section 4.2", OVERALL, grids.CONDITIONS, size=36)
def helps_cmiknn_less(points: Points) -> Iterator[Cell]:
    """CMIknn's gain in power at equal size is below the mean gain of RCIT, LPCIT and FisherZ."""
    for ensemble, alone in points.pairs("cmiknn"):
        same = Points(points.beside(ensemble, alpha=ensemble["alpha"]) + points.beside(ensemble, alpha=None))
        others = [_gain(*pair).estimate for test in _SAID_TO_GAIN for pair in same.pairs(test)]
        if len(others) == len(_SAID_TO_GAIN):
            gain = _gain(ensemble, alone)
            shortfall = Check("extra gain of the other tests", Estimate.mean(others) - gain.estimate, above=0)
            yield _cell(ensemble, _CONDITION, shortfall, gain)


@claim("It improves most tests on real data", "Section 4.3", MOST_FOR, grids.REAL_DATA, size=6)
def improves_real_data(points: Points) -> Iterator[Cell]:
    """Mean F1 rises for at least four of the six tests, on dataset A and the authors' queries."""
    for test in grids.REAL_DATA.axes["test"]:
        for ensemble, alone in points.where(queries="authors").pairs(test):
            gain = Estimate.exact(ensemble.f1.value - alone.f1.value)
            yield _cell(ensemble, ["test"], Check("gain in mean F1", gain, above=0))


@claim("It improves PC in most settings", "Section 4.4", OVERALL, grids.PC, size=120)
def improves_pc(points: Points) -> Iterator[Cell]:
    """Against each of KCIT and RCIT, the gain in F1 and the fall in SHD are above 0."""
    axes = ("noise", "n", "alpha")
    for rival in ("kcit", "rcit"):
        for ensemble, alone in points.pairs("kcit", rival):
            gain = Check("gain in F1", ensemble.f1 - alone.f1, above=0)
            fall = Check("fall in SHD", alone.shd - ensemble.shd, above=0)
            yield _cell(ensemble, axes, gain, part=f"F1 against {alone.name('test')}")
            yield _cell(ensemble, axes, fall, part=f"SHD against {alone.name('test')}")


@claim("PC's time with it is comparable to RCIT's", "Section 4.4", MOST_FOR, None, size=30)
def comparable_pc_time(_: Points) -> Iterator[Cell]:
    """By the authors' own logged times, it is nearer RCIT's than KCIT's in most settings.

    This is counted in seconds and on a log scale. If the two scales disagree, the claim is undecided.
    """
    logged = published.read("figure_pc").query("metric == 'seconds_per_graph'")
    alone = logged[logged["alpha"].isna()].set_index(["noise", "n", "test"])["value"].to_dict()
    for row in logged.dropna(subset="alpha").itertuples():
        rcit, kcit = (alone[row.noise, row.n, test] for test in ("rcit", "kcit"))
        slower, faster = row.value / rcit, kcit / row.value
        nearer_in_seconds = abs(kcit - row.value) - abs(row.value - rcit)
        nearer_in_logs = abs(math.log(faster)) - abs(math.log(slower))
        checks = [
            Check("seconds from KCIT minus those from RCIT", Estimate.exact(nearer_in_seconds), above=0),
            Check("the same on a log scale", Estimate.exact(nearer_in_logs), above=0),
            Check("its time divided by RCIT's", Estimate.exact(slower)),
            Check("KCIT's time divided by its time", Estimate.exact(faster)),
        ]
        name = labels.point({"noise": row.noise, "n": row.n, "alpha": row.alpha})
        yield Cell(name, name, checks, join=agreed)


@claim("Power rises with alpha", "Appendix E.1", OVERALL, grids.ALPHA, size=1)
def power_rises_with_alpha(points: Points) -> Iterator[Cell]:
    """From the least alpha to the greatest, the gain in power at equal size is above 0."""
    ends = points.where(alpha=min(grids.ALPHAS)), points.where(alpha=max(grids.ALPHAS))
    for least, greatest in itertools.product(*ends):
        yield _cell(greatest, ["noise", "n"], _gain(greatest, least, 0))


@claim("It helps across dimensions of Z", "Appendix E.3", OVERALL, grids.DIMENSION, size=30)
def helps_across_dimensions(points: Points) -> Iterator[Cell]:
    """For each of RCIT, LPCIT and FisherZ, the gain in power at equal size is above 0."""
    return _gains(points, ["dz", "alpha"])


@claim("It is robust to the subset size", "Appendix E.6", EVERYWHERE, grids.SUBSET_SIZE, size=42)
def robust_to_subset_size(points: Points) -> Iterator[Cell]:
    """The Type I error is below 0.075, and power at equal size is above KCIT's minus 0.05."""
    for ensemble, alone in points.pairs("kcit"):
        checks = _level(ensemble), _gain(ensemble, alone, -_MOST_POWER_LOST)
        yield _cell(ensemble, ["noise", "subset_size", "alpha"], *checks)


@claim("The stable combiner beats the classical ones", "Appendix E.7", NONE_AGAINST, grids.COMBINERS, size=15)
def best_combiner(points: Points) -> Iterator[Cell]:
    """Under every noise, no rival with a Type I error of at most 0.075 has significantly more power."""
    for stable, combiner in itertools.product(points.where(combiner="stable"), grids.CLASSICAL):
        for rival in points.beside(stable, combiner=combiner):
            excess = Estimate.exact(rival.type1.value - np.nextafter(MOST_TYPE1, 1))
            checks = [
                Check("lead in power", stable.power - rival.power, above=0),
                Check("rival's Type I error minus 0.075", excess, above=0),
                Check("rival's Type I error", rival.type1),
                _gain(stable, rival),
            ]
            yield _cell(rival, ["combiner", "noise"], *checks, join=max)


def _rejection_rate(pvalues: np.ndarray, alpha: float) -> Estimate:
    return Estimate.rate((combine(pvalues, alpha=alpha)[1] < USUAL_LEVEL).astype(float))


@claim("Theorem 1: the combined p-value is valid", "Section 3.2", EVERYWHERE, None, size=32)
def validity(_: Points) -> Iterator[Cell]:
    """On exactly uniform p-values, the rejection rate is within 0.01 of 0.05."""
    for alpha, subsets in itertools.product(grids.ALPHAS, (2, 5, 10, 100)):
        pvalues = np.random.default_rng(seed_of("validity", alpha, subsets)).random((10_000, subsets))
        name = f"α = {alpha:g}, K = {subsets}"
        rate = Check("rejection rate", _rejection_rate(pvalues, alpha), above=0.04, below=0.06)
        yield Cell(name, name, [rate])


@claim("Theorem 2: power tends to 1", "Section 3.2", EVERYWHERE, None, size=15)
def consistency(_: Points) -> Iterator[Cell]:
    """On Beta-distributed p-values that meet its conditions, power is above 0.99 with 100 subsets.

    Two of the three distributions barely meet them, with a mean equal to the level.
    """
    # A first shape above 1 makes the stable quantile integrable for every alpha from 1 up, as the theorem assumes.
    for shapes, alpha in itertools.product([(5, 95), (1.5, 28.5), (2, 98)], grids.ALPHAS[3:]):
        rng = np.random.default_rng(seed_of("consistency", shapes, alpha))
        pvalues = rng.beta(shapes[0], shapes[1], size=(2000, 100))
        name = f"Beta{shapes}, α = {alpha:g}"
        limit = Check("power at K = 100", _rejection_rate(pvalues, alpha), above=0.99)
        yield Cell(name, name, [limit, Check("power at K = 2", _rejection_rate(pvalues[:, :2], alpha))])
