"""The warnings and errors by which a test reports a problem with the data."""

import os
import sys
import warnings
from pathlib import Path

_PACKAGE_PREFIX = f"{Path(__file__).parents[1]}{os.sep}"


class DataWarning(UserWarning):
    """The test ran, but changed the data in a way that the user should know about, such as leaving out rows."""


class UntestableError(ValueError):
    """The input is well formed, but these data allow no trustworthy p-value for this query."""


class OrderError(UntestableError):
    """Adjacent rows are so alike that too few independent rows remain, unless the table is only sorted."""

    def __init__(self, problem: str, independent_pvalue: float) -> None:
        super().__init__(problem, independent_pvalue)
        self.problem, self.independent_pvalue = problem, independent_pvalue

    def __str__(self) -> str:
        return (
            f"adjacent rows are alike in both columns, so {self.problem}. If the rows are a time series, test the "
            "differences between successive rows. If they are only sorted, pass independent_rows=True "
            "(--independent-rows)"
        )


class DeterminedError(UntestableError):
    """A tested column is a function of the conditioning columns."""

    def __init__(self, names: list[str], sources: str) -> None:
        super().__init__(names, sources)
        self.names, self.sources = names, sources

    def named(self, **names: str) -> "DeterminedError":
        """Return the same error with the user's column names in place of "x", "y" and "z"."""
        return DeterminedError(
            [names.get(name, name) for name in self.names], names.get(self.sources, self.sources)
        )

    def __str__(self) -> str:
        verb = "is" if len(self.names) == 1 else "are"
        return f"{' and '.join(self.names)} {verb} determined by {self.sources}, so nothing is left to test"


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_PREFIX):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
