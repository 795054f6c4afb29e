"""Facts about the names in a config that several stages need."""

import re

from ecit import base

WARNING_METRICS = ("warned", "type1_unwarned")
COMBINERS_WITH_NULLS = {"edgington", "pearson", "mudholkar"}
"""The combiners for which the authors' code uses a wrong null distribution."""
SACHS_ROWS = {"A": 1755, "B": 853}
"""Each Flow-Cytometry dataset consists of this many rows from the top of the table."""


def library_test(name: str) -> base.LibraryTest | None:
    """Return the library's declaration of a test, in its published or corrected form, or None for any other test."""
    name = name.removesuffix("_corrected")
    return base.get(name) if name in base.names() else None


def degrees_of_freedom(law: str) -> float | None:
    """Return the degrees of freedom of a Student distribution with a name such as ``t3``, or None for another name."""
    match = re.fullmatch(r"t(\d+(?:\.\d+)?)", law)
    return float(match[1]) if match else None
