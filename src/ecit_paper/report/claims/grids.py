"""The settings of the paper's experiments. Only points on these grids count, whatever a user has added to a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ecit_paper.draw import published
from ecit_paper.report.claims.estimates import Point

Axes = Mapping[str, tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Correction:
    """A departure from the authors' code, with the settings that make it."""

    name: str
    """Everything that it changes, in words that can follow "after"."""
    axes: Axes
    is_sensitivity_check: bool = False
    """The paper's text does not ask for such a change, so it is reported but changes no verdict."""


_CLIP = {"endpoints": ("library",)}
CLIPPING = Correction("clipping subset p-values of 0 and 1", _CLIP, is_sensitivity_check=True)
GENERATOR = Correction("correcting the data generator", {"form": ("as_written",), "endpoints": ("jitter",)})
SCORES = Correction("correcting the definition of precision and recall", {"scoring": ("as_written",)})
SEARCH = Correction(
    f"testing each question once, correcting KCIT with an empty Z, and {CLIPPING.name}",
    {"search": ("mended",), **_CLIP},
)
WIDTHS = Correction("correcting KCIT's kernel widths", {"widths": ("median",)})
NULLS = Correction(
    f"correcting three rivals' null distributions and {CLIPPING.name}", {"nulls": ("correct",), **_CLIP}
)

_DEFAULTS: Axes = {
    **{axis: (value,) for axis, value in published.IMPLIED.items() if axis != "queries"},
    **dict.fromkeys(["form", "endpoints", "scoring", "search"], ("as_run",)),
    "variant": ("original", "ensemble"),
    "alpha": (1.75, 2),
    "nulls": ("correct",),
    "widths": ("median",),
    "median_rows": ("spread",),
}
"""The paper's values on the axes that a grid does not list."""
_GENERATORS = ("post_nonlinear", "graphs", "sachs")


@dataclass(frozen=True, eq=False)
class Grid:
    target: str
    axes: Axes
    trials: int = 1000
    fewer_trials: Mapping[str, int] = field(default_factory=dict)
    """The paper's number of trials for a test or a variant that has fewer than the others."""
    corrections: tuple[Correction, ...] = ()

    def contains(self, point: Point, correction: Correction | None) -> bool:
        """Return whether the point has the paper's settings and trials. With a correction, half the trials suffice."""
        axes = {**_DEFAULTS, **self.axes, **(correction.axes if correction else {})}
        trials = self.fewer_trials.get(point["test"], self.fewer_trials.get(point["variant"], self.trials))
        return (
            point.series.cell.scenario.generator in _GENERATORS
            and point.series.cell.method.options.keys() <= axes.keys()
            and all(point[axis] is None or point[axis] in values for axis, values in axes.items())
            and point.series.trials >= (trials / 2 if correction else trials)
        )


NOISES, SIZES = ("t2", "cauchy", "laplace"), (800, 1600, 2400, 3200, 4000)
ALPHAS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)
CLASSICAL = ("tippett", "edgington", "fisher", "pearson", "mudholkar")

EFFICIENCY = Grid("efficiency", {"noise": NOISES, "n": SIZES, "test": ("kcit",)}, corrections=(GENERATOR,))
TIMINGS = Grid(
    "causal_learn", {"noise": NOISES, "n": SIZES, "test": ("kcit_causal_learn",), "alpha": (1.75,)}, 1
)
CONDITIONS = Grid(
    "conditions",
    {"n": (800, 1200, 1600), "z": ("normal", "laplace"), "noise": ("t4", "t3", "t2")},
    fewer_trials={"cmiknn": 500, "ccit": 500},
    corrections=(GENERATOR, CLIPPING),
)
REAL_DATA = Grid(
    "flow_cytometry",
    {
        **{"dataset": ("A",), "queries": ("authors", "derived"), "independent": (50,), "dependent": (50,)},
        **{"subset_size": (351,), "alpha": (1.75,), "median_rows": ("first",)},
        "test": ("kcit", "rcit", "lpcit", "cmiknn", "ccit", "fisherz"),
    },
    fewer_trials={"original": 100},  # a trial is one query: a test alone ran once, and an ensemble ten times
    corrections=(SCORES,),
)
PC = Grid("pc", {"noise": NOISES, "n": SIZES}, 50, corrections=(SEARCH,))
ALPHA = Grid(
    "alpha",
    {"noise": ("laplace",), "n": (1200,), "test": ("kcit",), "widths": ("size",), "alpha": ALPHAS},
    10_000,
    corrections=(WIDTHS,),
)
DIMENSION = Grid("dimension", {"noise": ("t3",), "n": (1200,), "dz": (1, 2, 3, 4, 5), "widths": ("size",)})
SUBSET_SIZE = Grid(
    "subset_size", {"noise": NOISES, "n": (2000,), "subset_size": (200, 285, 333, 400, 500, 666, 1000)}
)
COMBINERS = Grid(
    "combiners",
    {
        **{"noise": NOISES, "n": (2000,), "test": ("kcit",), "variant": ("ensemble",)},
        **{"combiner": ("stable", *CLASSICAL), "alpha": (2,), "nulls": ("as_run",)},
    },
    corrections=(NULLS,),
)
HISTOGRAMS = Grid("histograms", {"noise": ("t3",), "n": (2000,), "test": ("kcit", "lpcit")})
WITH_BASE_TESTS = (EFFICIENCY, CONDITIONS, DIMENSION, SUBSET_SIZE, HISTOGRAMS)
"""The paper's experiments that measure the Type I error of an ensemble and of its base test alone."""


class Points(list[Point]):
    """The points of a run that lie on one grid."""

    def where(self, **values: Any) -> "Points":
        return Points(point for point in self if all(point[axis] == value for axis, value in values.items()))

    def ensembles(self, test: str) -> "Points":
        return self.where(test=test, variant="ensemble")

    def beside(self, point: Point, **values: Any) -> "Points":
        """Return the points that have these values and ran on the same datasets as ``point``."""
        return Points(other for other in self if other.scenario == point.scenario).where(**values)

    def pairs(self, test: str, rival: str | None = None) -> Iterator[tuple[Point, Point]]:
        """Yield each ensemble of a test together with that test, or a rival, on all the rows."""
        for ensemble in self.ensembles(test):
            for alone in self.beside(ensemble, test=rival or test, variant="original"):
                yield ensemble, alone
