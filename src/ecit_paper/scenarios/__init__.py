"""Generators of simulated and real data. This stage may import plan.

A generator works in two steps. It first draws a trial's *mechanism*, a small record such as the functions and weights
of a model, which the workflow stores. A test job later expands the mechanism to arrays in memory.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ecit._types import Array
from ecit_paper.plan.experiment import Kind
from ecit_paper.plan.model import Json


@dataclass(frozen=True)
class Dataset:
    values: Array
    """An array of shape (rows, columns). For a single test, the columns are x, y and then z."""
    names: list[str]

    @property
    def xyz(self) -> tuple[Array, Array, Array]:
        return self.values[:, :1].copy(), self.values[:, 1:2].copy(), self.values[:, 2:].copy()


@dataclass(frozen=True)
class Generator:
    kind: Kind
    version: str
    defaults: Json
    """The default of every parameter. None marks a parameter that an experiment must give."""
    mechanism: Callable[..., Json]
    """A function of (parameters, trial, hypothesis, rng) that draws the trial's functions, weights or query."""
    expand: Callable[[Json, Json, Any], Dataset]
    """A function of (parameters, mechanism, rng) that draws the data."""
    only: Literal["", "H0", "H1"] = ""
    """The hypothesis of a generator that draws only one of H0 and H1."""
    choices: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The valid values of parameters that are names."""
    missing: Callable[[], str] = lambda: ""
    """A function that says how to get the generator's data if they are absent, and otherwise returns no text."""

    @property
    def hypotheses(self) -> tuple[str, ...]:
        return ("H0", "H1") if self.kind == "pairs" and not self.only else (self.only,)


def no_mechanism(*_: Any) -> Json:
    """Return an empty mechanism, for a generator whose trials differ only in their seeds."""
    return {}


def xyz_names(dz: int) -> list[str]:
    return ["x", "y", *(f"z{j + 1}" for j in range(dz))]
