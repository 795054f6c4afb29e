"""The recommended test: regress z out of a few functions of x and of y, and test their products.

It builds on RCIT (Strobl, Zhang and Visweswaran, 2019) and on the generalised covariance measure (Shah and
Peters, 2020). Its error is the product of the two regressions' biases, so they are fitted generously, and each
sees only z and its own side: then, under H0, the noise in one cannot pass for a signal in the other.

To test many pairs given one z, make a `Conditioning`, `fit` each column once, and pass the fits to `compare` or
`compare_together`. The conditioning's `predict` gives fitted values.

May import checks and kernels.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ecit._types import Array, RecommendedResult
from ecit.checks import diagnose
from ecit.residual import counts, pairs, products, trust
from ecit.residual.columns import Column
from ecit.residual.conditioning import FEATURES, Conditioning, Fit
from ecit.residual.regressions import CellMeans

__all__ = ["Column", "Conditioning", "Fit", "Verdict", "compare", "compare_together", "run"]


class Verdict(NamedTuple):
    result: RecommendedResult
    doubt: str
    """Why its p-value should not be trusted, or nothing."""

    def with_warning(self) -> RecommendedResult:
        """The result, after warning of any doubt."""
        if self.doubt:
            diagnose.warn(f"{self.doubt}; do not trust this p-value")
        return self.result


def _with_counts(parts: dict[str, float], conditioning: Conditioning, x: Fit, y: Fit) -> dict[str, float]:
    if x.codes is None or y.codes is None or not isinstance(conditioning.regression, CellMeans):
        return parts
    return products.with_counts(parts, counts.pvalue(conditioning.regression.cells, x.codes, y.codes))


def compare(conditioning: Conditioning, x: list[Fit], y: list[Fit]) -> Verdict:
    """Test the columns of x against those of y."""
    sides = products.side(x), products.side(y)
    choices = {
        "regression": conditioning.regression.name,
        "terms": max(fit.residuals.terms for fit in (*x, *y)),
        "rows_set_aside": max(fit.residuals.rows_aside for fit in (*x, *y)),
        "x_features": len(sides[0].values),
        "y_features": len(sides[1].values),
    }
    if not all(len(side.values) for side in sides):
        nothing = RecommendedResult(statistic=0.0, pvalue=1.0, parts={}, choices=choices)
        return Verdict(nothing, "x or y is determined by z, so it has nothing left to test")
    parts = products.parts(*sides, conditioning.modulators)
    if len(x) == len(y) == 1:
        parts = _with_counts(parts, conditioning, x[0], y[0])
    result = RecommendedResult(products.statistic(parts), products.pvalue(parts), parts, choices)
    return Verdict(result, trust.doubt(conditioning, (x, y), sides))


class Brief(NamedTuple):
    """What a search needs of a verdict."""

    statistic: float
    pvalue: float
    doubt: str


def compare_together(
    conditioning: Conditioning, fits: dict[int, Fit], wanted: list[tuple[int, int]]
) -> dict[tuple[int, int], Brief]:
    """`compare` for pairs of these fits, to within rounding, and quicker. Memory grows with both their numbers.

    Pairs with labels, or with nothing to test, are left out.
    """
    sides = {key: products.side([fit]) for key, fit in fits.items()}
    stackable = {key for key, side in sides.items() if pairs.is_stackable(side)}
    wanted = [pair for pair in wanted if stackable.issuperset(pair)]
    if not wanted:
        return {}
    briefs = {}
    for (x, y), plain in zip(wanted, pairs.parts(sides, wanted, conditioning.modulators), strict=True):
        if plain:
            parts = _with_counts(plain, conditioning, fits[x], fits[y])
            doubt = trust.doubt(conditioning, ([fits[x]], [fits[y]]), (sides[x], sides[y]))
            briefs[x, y] = Brief(products.statistic(parts), products.pvalue(parts), doubt)
    return briefs


def run(x: Array, y: Array, z: Array, threads: int = 1, categorical: Sequence[bool] = ()) -> Verdict:
    """On finite (rows, columns) arrays. ``categorical`` marks the columns of x, y and z, in turn, that hold labels.

    Threads each take whole columns, and so change no digit.
    """
    values = [*x.T, *y.T, *z.T]
    marks = list(categorical) or [False] * len(values)
    with ThreadPoolExecutor(threads) as pool:
        mapper = pool.map if threads > 1 else map
        columns = list(mapper(lambda column, mark: Column.of(column, is_categorical=mark), values, marks))
        dx, dy = x.shape[1], y.shape[1]
        tested = [
            [column for column in side if column.levels > 1] for side in (columns[:dx], columns[dx : dx + dy])
        ]
        if not all(tested):
            raise ValueError("x or y is constant")
        conditioning = Conditioning(columns[dx + dy :], rows=len(x))
        counts = [max(1, FEATURES // len(side)) for side in tested for _ in side]
        fits = list(mapper(conditioning.fit, [*tested[0], *tested[1]], counts))
    return compare(conditioning, fits[: len(tested[0])], fits[len(tested[0]) :])
