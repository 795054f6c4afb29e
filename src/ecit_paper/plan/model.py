"""Scenarios, methods, cells and batches, with their keys and seeds.

These objects leave out parameters and options that have their default value, so adding a new one to a generator or a
test changes no key or seed. Keys are hashes of the fields and their names, so a field must never be renamed.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

Json = dict[str, Any]
KEY_DIGITS = 12
"""The number of hexadecimal digits of a hash that a key or a version keeps."""
_OPTIONAL = ("calibration", "split")


def _normalised(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _normalised(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_normalised(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def digest(*parts: Any) -> str:
    """Return a hash that ignores the order of keys, and treats 2 and 2.0 as equal."""
    return hashlib.sha256(json.dumps(_normalised(parts), sort_keys=True).encode()).hexdigest()


def seed_of(*coordinates: Any) -> int:
    """Return a seed that consists of the first 63 bits of the coordinates' hash."""
    return int(digest(*coordinates)[:16], 16) >> 1


def _described(settings: Json) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


@dataclass(frozen=True)
class Scenario:
    """A generator of data with its parameters."""

    generator: str
    parameters: Json
    version: str
    seed: int
    """The run's root seed."""

    @cached_property
    def key(self) -> str:
        return f"{self.generator}-{digest(asdict(self))[:KEY_DIGITS]}"

    @property
    def description(self) -> str:
        return f"{self.generator} ({_described(self.parameters)})"

    def data_seed(self, trial: int, hypothesis: str) -> int:
        return seed_of(self.seed, self.generator, self.parameters, hypothesis, trial)


@dataclass(frozen=True)
class Method:
    """A test with its options and its number of subsets. A test that runs alone has one subset."""

    test: str
    options: Json
    subsets: int
    version: str
    search: Json = field(default_factory=dict)
    """The variant, level and combiner of a PC search. They are in the key because PC acts on each p-value."""
    calibration: Json = field(default_factory=dict)
    """The alpha of a calibrated ensemble, which stores only its combined p-value. Seeds do not depend on it."""
    split: Json = field(default_factory=dict)
    """The name of the split, and the rows of each subset if they overlap. It is empty for the paper's split."""

    def subset_rows(self, n: int) -> int:
        """Return the number of rows in each subset of a dataset with n rows. Some subsets have one more."""
        return self.split.get("rows", n // self.subsets)


@dataclass(frozen=True)
class Cell:
    """A method applied to a scenario. Its results are stored under its key."""

    scenario: Scenario
    method: Method

    @cached_property
    def key(self) -> str:
        return f"{self.method.test}-k{self.method.subsets}-{digest(self.to_json())[:KEY_DIGITS]}"

    @property
    def description(self) -> str:
        """A text such as "kcit in 5 subsets on post_nonlinear (n=2000, noise=t2)" for the progress bar."""
        method = self.method
        options = f" ({_described(method.options)})" if method.options else ""
        kind = "calibrated" if method.calibration else method.split.get("name")
        subsets = f" in {method.subsets} subsets" if method.subsets > 1 else ""
        return f"{method.test}{options}{subsets}{f' ({kind})' if kind else ''} on {self.scenario.description}"

    def test_seed(self, trial: int, hypothesis: str) -> int:
        method, data_seed = self.method, self.scenario.data_seed(trial, hypothesis)
        split = [method.split] if method.split else []
        return seed_of(data_seed, method.test, method.options, method.subsets, method.search, *split)

    def to_json(self) -> Json:
        """Return the fields that the key hashes. The optional fields are left out when they are empty."""
        method = {name: value for name, value in vars(self.method).items() if value or name not in _OPTIONAL}
        return {"scenario": asdict(self.scenario), "method": method}

    @classmethod
    def from_json(cls, stored: Json) -> "Cell":
        return cls(Scenario(**stored["scenario"]), Method(**stored["method"]))


@dataclass(frozen=True)
class Batch:
    """A range of a cell's trials. One job computes it, and one file stores it."""

    cell: Cell
    start: int
    stop: int

    @property
    def trials(self) -> range:
        return range(self.start, self.stop)

    @property
    def path(self) -> str:
        return f"raw/{self.cell.key}/{self.start}-{self.stop}.npz"


def to_text(fields: Json) -> str:
    """Write settings as JSON in one fixed form, so that Snakemake sees equal settings as equal parameters."""
    return json.dumps(_normalised(fields), sort_keys=True)
