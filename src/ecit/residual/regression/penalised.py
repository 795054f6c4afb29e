"""The regression on several columns: ridge regression, and the selected terms that improve on it."""

import math

import numpy as np

from ecit._types import Array
from ecit.residual.columns import Column
from ecit.residual.ranks import ROUNDING
from ecit.residual.regression import basis, groups, logistic
from ecit.residual.regression.features import Features, kurtosis
from ecit.residual.regression.fitters import Fitter
from ecit.residual.regression.growth import Growth, most_new_terms
from ecit.residual.regression.ridge import Ridge, SmoothBasis
from ecit.residual.regression.scan import Scanner
from ecit.residual.regression.selection import Selection, link, take_groupings
from ecit.residual.regression.span import FEWEST_FREE_ROWS, Residuals, Span, evidence

_MOST_KURTOSIS = 12
"""A column is fitted on its own scale if a linear fit on z leaves tails that are no heavier than this."""
_NEEDED_GAIN = 2
"""Selected terms are kept if they lower the prediction error by this many standard errors."""
_MANY_SMOOTH_TERMS = 12
"""A ridge fit with more degrees of freedom than this has a bias that may matter. It was tuned on `subpopulations`."""
FEW_ROWS = 150
"""A table with fewer rows is small: there, every term that a fit adds costs a test some power."""


class Design:
    """All fits on one z of several columns share these preparations."""

    def __init__(self, columns: list[Column]) -> None:
        rows = len(columns[0].codes)
        self.scanner, self.smooth = Scanner(columns), SmoothBasis(columns)
        self.start = Ridge(self.smooth, groups.first_span(columns))
        self.groupings = groups.candidates(columns)
        self.can_validate = rows >= FEW_ROWS or (
            rows >= 20 * len(columns) and not groups.is_factorial(columns)
        )
        """With few rows for many columns or cells, validation has so little power that it would drop confounders."""
        self.selected: dict[tuple[bytes, bool, int], tuple[Span, Span, Array]] = {}
        """What `Penalised._search` found for each of the latest targets. An undersmoothed fit uses it again."""

    def scale(self, column: Column) -> Array:
        """A skewed column may be a plain sum of skewed columns, which its normal scores would not be."""
        if column.is_regular or kurtosis(self.start.span.residuals(column.raw[None])[0]) < _MOST_KURTOSIS:
            return column.raw
        return column.coordinate

    def with_early_curves(self, span: Span, target: Array) -> Span:
        """Add the curves that a search finds without the slopes, if those use up so many rows as to hide them."""
        if 10 * len(self.scanner.columns) < span.rows:
            return span
        growth = Growth(Span(span.groups), target, most_new_terms(span), is_cautious=False)
        Selection(growth, self.scanner).run(only_if_sparse=True)
        grown = span.including(growth.span.basis)
        return grown if grown.free >= FEWEST_FREE_ROWS else span


def predicts_better(new: Residuals, old: Residuals, rows: Array | slice = slice(None)) -> bool:
    """Return whether the new fit has a clearly smaller leave-one-out error on these rows."""
    errors = [np.square(fit.values[:, rows] / np.maximum(1 - fit.leverage[rows], 0.1)) for fit in (old, new)]
    gains = (errors[0] - errors[1]).sum(axis=0)
    return gains.sum() > _NEEDED_GAIN * math.sqrt(gains @ gains + ROUNDING)


class Penalised(Fitter):
    """By default this fit aims at the least prediction error, which leaves a bias.

    That bias misleads a test only if x and y share it. One of such a pair gets an undersmoothed fit, which keeps every
    selected term and lowers the ridge's penalty.
    """

    name = "selected terms"

    def __init__(self, design: Design, column: Column, *, undersmooth: bool, may_exclude: bool) -> None:
        self._design, self._undersmooth, self._may_exclude = design, undersmooth, may_exclude
        self._ridge, self._fitted = design.start, np.empty(0)
        if column.has_labels or column.levels == 2:
            self._add_probabilities(column)

    def scale(self, column: Column) -> Array:
        return self._design.scale(column)

    def _keep(self, span: Span) -> None:
        if span is not self._ridge.span:
            self._ridge = Ridge(self._design.smooth, span)

    def _growth(self, target: Array, span: Span | None = None) -> Growth:
        first = self._design.start.span
        most_terms = len(first.basis) + most_new_terms(first)
        return Growth(span or self._ridge.span, target, most_terms, is_cautious=self._design.can_validate)

    def _add_probabilities(self, column: Column) -> None:
        """Add the labels' probabilities from a logistic regression, if they predict better than the slopes do."""
        span = self._ridge.span
        coefficients = (column.levels - 1) * len(span.basis)
        if 0 < coefficients <= min(span.rows / 5, 120):
            indicators = basis.indicators(column.codes, column.levels)[1:]
            grown = span.including(logistic.probabilities(span.basis * math.sqrt(span.rows), indicators))
            if predicts_better(grown.fit(indicators), span.fit(indicators)):
                self._keep(grown)

    def _select(self, target: Array) -> Growth:
        growth = self._growth(target)
        Selection(growth, self._design.scanner, may_exclude=self._may_exclude).run()
        return growth

    def _accepts(self, grown: Ridge, targets: Array, rows: Array | slice) -> bool:
        if self._undersmooth or not self._design.can_validate:
            return True
        new, old = (ridge.fit(targets, may_grow=False) for ridge in (grown, self._ridge))
        return predicts_better(new, old, rows)

    def _fit(self, targets: Array, span: Span, rows: Array | slice = slice(None)) -> Residuals:
        """Fit the targets with the grown span if it predicts these rows better, and otherwise with the present one."""
        if span is not self._ridge.span:
            grown = Ridge(self._design.smooth, span)
            if self._accepts(grown, targets, rows):
                self._ridge = grown
            else:
                self.may_be_biased |= len(targets) == 1
        return self._ridge.fit(targets, undersmooth=self._undersmooth)

    def _search(self, target: Array) -> tuple[Span, Span, Array]:
        """Return the terms that are kept in any case, those with the selected terms, and which rows are left out.

        Groups are tried after curves, which fit a rounded measurement with far fewer terms. Many small differences
        among groups add up to a bias even where they predict nothing, so groups with evidence are always kept. The
        search then starts again from them.
        """
        self._keep(self._design.with_early_curves(self._ridge.span, target))
        growth = self._select(target)
        if taken := take_groupings(growth, self._design.groupings):
            grouped = self._growth(target)
            for grouping in taken:
                grouped.take_grouping(grouping)
            self._keep(grouped.span)
            growth = self._select(target)
        if self._may_exclude:
            growth.exclude_unstable_rows()
        return self._ridge.span, growth.span, growth.is_excluded

    def fit_location(self, target: Array) -> Residuals:
        key, selected = (target.tobytes(), self._may_exclude, self._ridge.span.terms), self._design.selected
        kept, grown, is_excluded = selected[key] = selected.get(key) or self._search(target)
        # Only those of one pair are kept, since each may be as large as the data.
        for old in list(selected)[:-2]:
            selected.pop(old, None)
        self._keep(kept)
        fit = self._fit(target[None], grown, ~is_excluded)
        self.excluded = int(is_excluded.sum()) if self._ridge.span is grown else 0
        self.may_be_biased |= fit.terms - self._ridge.span.terms > _MANY_SMOOTH_TERMS
        self._fitted = target - fit.values[0]
        return fit

    def _with_link(self, residuals: Array) -> Span:
        """Where z acts through one index, every feature is a function of the fitted location."""
        span = self._ridge.span
        extension = span.extension(link(self._fitted))
        explained = np.square(extension.whitener @ (extension.block @ residuals.T)).sum(axis=0)
        terms, totals = len(extension.whitener), np.square(residuals).sum(axis=1)
        best = np.argmax(explained / (totals + ROUNDING))
        has_evidence = evidence(explained[best], terms, totals[best] - explained[best], span.free - terms) > 2
        return span.extended(extension) if has_evidence and span.free - terms >= FEWEST_FREE_ROWS else span

    def fit_features(self, features: Features) -> Residuals:
        """Always search for the spread and the commonest labels, and for others only if a quick scan finds a curve."""
        scanner, residuals = self._design.scanner, self._ridge.span.residuals(features.values)
        span = self._with_link(residuals) if len(residuals) > 1 else self._ridge.span
        tries = 10 * len(scanner.columns) * len(residuals)
        for place, (feature, frequency) in enumerate(zip(*features, strict=True)):
            thinned = scanner.thinned(residuals[place : place + 1])
            is_main = frequency <= 2 and place < 6
            if place and (is_main or any(scanner.candidates(thinned, [{}], tries, scanner.width))):
                growth = self._growth(feature, span)
                Selection(growth, scanner).run(only_if_sparse=frequency > 1 or not is_main)
                take_groupings(growth, self._design.groupings if is_main else [])
                span = growth.span
        return self._fit(features.values, span)
