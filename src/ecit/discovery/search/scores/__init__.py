"""The scores of the search over orders. Each is twice a log-likelihood, less a penalty for the parameters.

A score has two methods. ``gains(child, terms, candidates)`` returns the rise in the score if each candidate is added as
a parent. Its entry [i, k] is for candidate i with its basis functions up to k, and is -inf if that is not allowed.
``correction(child, terms)`` returns the part of the score that is computed only once the parents are chosen.
Its attribute ``lines`` has one row of numbers for each column, without blanks.

The constants were tuned on samples of the cases in benchmarks/discovery_cases.py, as docs/discovery.md says, and on
linear graphs with uniform, exponential, ordinal and mixed columns.
"""

from collections.abc import Sequence

import numpy as np

from ecit._types import Array
from ecit.discovery.search.scores.bases import MOST_LABELS, Terms, identifiers, level_counts
from ecit.discovery.search.scores.counts import Counts
from ecit.discovery.search.scores.regressions import Regressions

__all__ = ["Score", "Terms", "identifiers", "score_for"]

Score = Counts | Regressions
_MOST_COUNTED_BLANKS = 0.01
"""Counts use only complete rows, which favours few parents. So they are used only up to this fraction of blanks."""


def score_for(values: Array, categorical: Sequence[bool]) -> Score:
    """Choose counts if every column has two values or a few labels, and regressions otherwise."""
    levels = level_counts(values)
    labelled = np.array(categorical) | (levels == 2)
    if labelled.all() and levels.max() <= MOST_LABELS and np.isnan(values).mean() <= _MOST_COUNTED_BLANKS:
        return Counts(values)
    return Regressions(values, labelled.tolist())
