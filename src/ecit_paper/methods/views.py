"""Combining stored subset p-values by a *view*: a combiner, its alpha, its null distribution and a rule for 0 and 1."""

import numpy as np

from ecit._types import Array
from ecit.ensemble.combiners import combine, combine_pvalues, jittered
from ecit_paper.methods import as_run, registry
from ecit_paper.plan.grid import View

_JITTER = 5e-4
"""This is half the step between p-values from 1000 permutations."""
_CANCELLING = ("stable", "stouffer", "liptak", "mudholkar")
"""These combiners map 0 and 1 to infinities of opposite sign."""


def _cancelling(p: Array) -> Array:
    """Apply ``endpoints: library``. If there is a 1, raise each 0 to 2^-53, so that a 0 and a 1 cancel exactly."""
    return np.maximum(p, np.where((p == 1).any(axis=-1, keepdims=True), 2.0**-53, 0.0))


def combined(p: Array, view: View | None, test: str, jitter: np.random.Generator | None = None) -> Array:
    """Combine each row of p. Only ``endpoints: as_run`` can give NaN. Pass ``jitter`` only for a resampling test."""
    if view is None or p.shape[-1] == 1:
        return p[..., 0]
    if view.combiner == "mean":  # The paper's baseline is not a valid p-value, so the library lacks it.
        return p.mean(axis=-1)
    if view.nulls == "as_run" and view.combiner in as_run.NULLS:
        return as_run.NULLS[view.combiner](p)
    if view.endpoints == "jitter" and jitter is not None:
        p = jittered(p, _JITTER, jitter)
    if view.combiner in registry.COMBINERS:
        return np.apply_along_axis(registry.COMBINERS[view.combiner], -1, p)
    if view.endpoints == "lowered":
        index = [] if view.alpha is None else [view.alpha]
        return np.asarray(combine_pvalues(p, view.combiner, *index).pvalue)
    if view.combiner in _CANCELLING and (view.endpoints != "as_run" or view.alpha is None):
        p = _cancelling(p)
    if view.alpha is None:
        return combine(p, view.combiner)[1]
    if view.endpoints == "as_run":
        return as_run.unclipped_stable(as_run.as_returned(p, test), view.alpha)
    return combine(p, view.combiner, alpha=view.alpha)[1]
