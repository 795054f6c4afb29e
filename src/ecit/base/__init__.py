"""The base tests. Each public module here declares one test, as ``TEST``, and the module's name is the test's name.

A test's *core* is the function that computes it, without any check of its input. A core takes finite float arrays x, y
and z of shape (rows, columns), where z may have no columns. It then takes a NumPy Generator, and its options as
keyword-only arguments. It returns the statistic and the p-value.

May import checks, numerics and residual.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from ecit.checks.arguments import one_of, whole

Core = Callable[..., tuple[float, float]]


@dataclass(frozen=True)
class BaseTest:
    """A test's core and its options. This is all that an experiment needs in order to run the test."""

    core: Core
    version: int
    """Raise this number whenever the test's results change, because it is part of the key of every stored result."""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The valid values of each option that is a string. An option with an integer default must be a positive integer.
    """
    resampled: bool = False
    """Whether the p-value is a fraction of random draws, and so takes only the values of a grid."""

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The default value of each option, read from the core's signature."""
        parameters = inspect.signature(self.core).parameters.values()
        return {option.name: option.default for option in parameters if option.kind is option.KEYWORD_ONLY}

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Raise a ValueError for an unknown option or an invalid value."""
        for name, value in options.items():
            one_of("option", name, self.defaults)
            if name in self.choices:
                one_of(name, value, self.choices[name])
            elif type(self.defaults[name]) is int:
                whole(name, value)


@dataclass(frozen=True, kw_only=True)
class LibraryTest(BaseTest):
    """A test of this library. None of these fields has a default, so that a new test cannot overlook one."""

    label: str
    colour: str
    marker: str
    """These three identify the test in figures and tables. The colour and the marker are in matplotlib's notation."""
    seconds: Callable[..., float]
    """A rough CPU time, from ``(rows, dz, **options)``, where dz is the number of columns in z. It sizes jobs."""
    memory: Callable[[int, int], float]
    """A rough upper bound on the bytes that the core needs, from ``(rows, dz)``."""
    fewest_rows: Callable[[int], int]
    """The smallest number of rows on which the test controls its Type I error, from ``dz``."""
    most_tested_labels: float
    """The largest number of categories in a column of x or y. More than two reach the core as indicator columns."""
    most_given_labels: float
    """The same limit for a column of z."""


@cache
def names() -> tuple[str, ...]:
    """Return the names of the base tests, in alphabetical order."""
    return tuple(
        sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))
    )


def get(name: str) -> LibraryTest:
    """Import the base test of this name, and return it."""
    one_of("test", name, names())
    return importlib.import_module(f"{__name__}.{name}").TEST
