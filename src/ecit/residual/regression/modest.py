"""The first regression of a small table: slopes, a strong ridge penalty, and few further terms."""

import numpy as np

from ecit._types import Array
from ecit.residual.columns import Column
from ecit.residual.regression.features import Features
from ecit.residual.regression.fitters import Fitter
from ecit.residual.regression.growth import Growth, most_new_terms
from ecit.residual.regression.penalised import Design, Penalised, predicts_better
from ecit.residual.regression.ridge import Ridge
from ecit.residual.regression.selection import Selection, take_groupings
from ecit.residual.regression.span import Residuals, evidence

_TERM_COST = 1.4
"""Cross-validation often overfits a small sample, so each degree of freedom counts for this many."""
_CURVED = 2
"""The evidence, as a normal score, that z acts on a column through more than the slopes. It was tuned on the level of
the families at 100 rows, against the power on small real tables."""
_MANY_COLUMNS = 10
"""With fewer, a search without the slopes mostly finds curves that only imitate them."""


class Modest(Fitter):
    """This keeps selected terms only if they clearly predict better, so that the fit leaves most rows to the test.

    Its bias is harmless unless both x and y are curved in z. ``may_be_biased`` says that this column is.
    """

    name = Penalised.name

    def __init__(self, design: Design) -> None:
        self._design, self._ridge = design, Ridge(design.smooth, design.start.span, _TERM_COST)

    def scale(self, column: Column) -> Array:
        return self._design.scale(column)

    def fit_location(self, target: Array) -> Residuals:
        linear, plain = self._ridge.span, self._ridge.fit(target[None])
        is_wide = len(self._design.scanner.columns) >= _MANY_COLUMNS
        start = self._design.with_early_curves(linear, target) if is_wide else linear
        growth = Growth(start, target, len(linear.basis) + most_new_terms(linear), is_cautious=False)
        Selection(growth, self._design.scanner).run()
        take_groupings(growth, self._design.groupings)
        grown = self._ridge if growth.span is linear else Ridge(self._design.smooth, growth.span, _TERM_COST)
        fit = grown.fit(target[None])
        total = np.square(linear.residuals(target[None])).sum()
        left, terms = np.square(fit.values).sum(), fit.leverage.sum() - linear.terms
        self.may_be_biased = evidence(total - left, max(terms, 1), left, linear.free - terms) > _CURVED
        if not predicts_better(fit, plain):
            return plain
        self._ridge = grown
        return fit

    def fit_features(self, features: Features) -> Residuals:
        return self._ridge.fit(features.values)
