"""An experiment, with all the settings that a config gives it.

An experiment records every default and version that it needs, so it names the same cells in any later release. This
keeps stored runs readable. Manifests and settings files store the fields under the names that they have here.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from ecit_paper.plan.model import Json

Kind = Literal["pairs", "graphs", "queries"]
"""The kind of a generator says what one trial is: a pair of datasets under H0 and H1, a graph, or a query."""
Variant = Literal["original", "ensemble", "calibrated"]
"""A test runs alone, in the paper's ensemble, or in the calibrated one."""
Value = bool | int | float | str
Axes = Mapping[str, tuple[Value, ...]]
FIRST_VERSION = "1"
SHUFFLED = "shuffled"
"""The name of the paper's split."""


@dataclass(frozen=True)
class QueryList:
    """The number of Flow-Cytometry queries of each kind in a list, and the hash of their content."""

    independent: int
    dependent: int
    version: str


@dataclass(frozen=True)
class GeneratorSpec:
    name: str
    kind: Kind
    version: str
    defaults: Mapping[str, Any]
    laws: Mapping[str, str]
    """The version of each noise distribution that a plug-in defines."""
    queries: Mapping[str, QueryList]


@dataclass(frozen=True)
class BaseTestSpec:
    alone: bool
    ensemble: bool
    options: Axes
    defaults: Mapping[str, Any]
    resampled: bool
    version: str
    calibrated: bool = False


@dataclass(frozen=True)
class TrialLimit:
    """The largest number of trials for a test alone, in the paper's ensemble, and in the calibrated ensemble."""

    original: int | None = None
    ensemble: int | None = None
    calibrated: int | None = None


@dataclass(frozen=True)
class Plot:
    kind: Literal["lines", "histograms", "framework", "best_alpha"] = "lines"
    x: str | None = None
    rows: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableLayout:
    split: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ("label", "metric")


@dataclass(frozen=True)
class Experiment:
    """The fields have the meanings that config/README.md gives to the settings of the same names."""

    name: str
    file: str
    seed: int
    preview: bool
    # The data and the methods
    generator: GeneratorSpec
    axes: Axes
    tests: Mapping[str, BaseTestSpec]
    subset_size: tuple[int, ...]
    search: Literal["as_run", "mended"] | None
    trials: int
    trial_limits: Mapping[str, TrialLimit]
    # The settings that turn stored p-values into rates
    combiner: tuple[str, ...]
    alpha: tuple[int | float, ...]
    endpoints: tuple[str, ...]
    nulls: tuple[str, ...]
    level: tuple[float, ...]
    scoring: Literal["as_run", "as_written"] | None
    metrics: tuple[str, ...]
    paired: Mapping[str, Value]
    # The output
    title: str | None
    label: str | None
    emphasis: str
    timings: str | None
    plot: Plot | None
    table: TableLayout | None
    search_version: str = FIRST_VERSION
    combiner_versions: Mapping[str, str] = field(default_factory=dict)
    """The version of each of its combiners that a plug-in defines."""
    calibration_version: str | None = None
    """The version of the calibrated ensemble, if the experiment runs one."""
    split: tuple[str, ...] = (SHUFFLED,)
    overlap: tuple[int | float, ...] = ()
    splitter_versions: Mapping[str, str] = field(default_factory=dict)
    """The version of each of its splits that a plug-in defines."""
    new_trials: int | None = None
    cell_trials: Mapping[str, int] = field(default_factory=dict)
    """The limits that ``new_trials`` puts on single cells, by key."""

    def to_json(self) -> Json:
        return _adapter().dump_python(self, mode="json", exclude_defaults=True)

    @classmethod
    def from_json(cls, stored: Json) -> "Experiment":
        return _adapter().validate_python(stored)


@cache
def _adapter() -> Any:
    from pydantic import TypeAdapter  # imported late, because the many test jobs do not need it

    return TypeAdapter(Experiment)


Group = Sequence[Experiment]
"""A group holds an experiment, followed by its variants."""
Groups = Mapping[str, Group]


def flattened(groups: Iterable[Group]) -> Iterator[Experiment]:
    for group in groups:
        yield from group


def groups_to_json(groups: Groups) -> Json:
    return {name: [experiment.to_json() for experiment in group] for name, group in groups.items()}


def groups_from_json(stored: Json) -> dict[str, Group]:
    return {name: [Experiment.from_json(fields) for fields in group] for name, group in stored.items()}
