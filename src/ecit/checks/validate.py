"""Turning a user's arrays or pandas objects into finite float columns, or saying why that cannot be done."""

import secrets
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ecit._types import Array, Seed
from ecit.checks import dates, diagnose, labels
from ecit.checks.columns import MIN_ROWS, Columns, declared_positions, group_column, split, split_query
from ecit.checks.declared import Declared
from ecit.checks.determined import refuse_determined

_LARGEST = 1e150
"""Squared distances between larger values would overflow."""
_SEED_BITS = 32


@dataclass(frozen=True)
class Block:
    """Checked columns, with the name that messages use for each."""

    values: Array
    """The shape is (rows, columns)."""
    names: list[str]
    flat: bool = False
    """Whether the user gave a 1-D array."""
    categorical: tuple[bool, ...] = ()
    """Whether each column holds the codes of unordered labels. By default, no column does."""
    numbered: tuple[bool, ...] = ()
    """Whether each column's codes are the user's own numbers, which a test that accepts no labels may use instead."""
    label_pairs: tuple[labels.Pair | None, ...] = ()
    """For each column of two labels, which of them is the higher."""
    starts: tuple[np.datetime64 | None, ...] = ()
    """For each column of dates, the date from which its values count the days."""

    def __post_init__(self) -> None:
        if not self.categorical:
            object.__setattr__(self, "categorical", (False,) * len(self.names))
        if not self.numbered:
            object.__setattr__(self, "numbered", (False,) * len(self.names))
        if not self.label_pairs:
            object.__setattr__(self, "label_pairs", (None,) * len(self.names))
        if not self.starts:
            object.__setattr__(self, "starts", (None,) * len(self.names))

    def at(self, rows: Array) -> "Block":
        return replace(self, values=self.values[rows])

    def take(self, columns: list[int], *, flat: bool) -> "Block":
        return Block(
            self.values[:, columns],
            [self.names[j] for j in columns],
            flat,
            tuple(self.categorical[j] for j in columns),
            tuple(self.numbered[j] for j in columns),
            tuple(self.label_pairs[j] for j in columns),
            tuple(self.starts[j] for j in columns),
        )

    def with_cycles(self) -> tuple["Block", dict[int, list[int]]]:
        """Append the calendar cycles of each column of dates. Also return their positions, by that column's."""
        found = [
            (j, f"the time of {cycle} in {self.names[j]}", places)
            for j, start in enumerate(self.starts)
            if start is not None
            for cycle, places in dates.cycles(self.values[:, j], start).items()
        ]
        if not found:
            return self, {}
        owners, names, columns = zip(*found, strict=True)
        no, nothing = (False,) * len(found), (None,) * len(found)
        block = Block(
            np.column_stack([self.values, *columns]),
            [*self.names, *names],
            categorical=self.categorical + no,
            numbered=self.numbered + no,
            label_pairs=self.label_pairs + nothing,
            starts=self.starts + nothing,
        )
        return block, {
            j: [len(self.names) + k for k, owner in enumerate(owners) if owner == j] for j in owners
        }


class Sample(NamedTuple):
    x: Block
    y: Block
    z: Block
    """z has no columns in an unconditional test."""

    @property
    def rows(self) -> int:
        return len(self.x.values)

    @property
    def values(self) -> Array:
        """The columns of x, y and z, side by side."""
        return np.hstack([block.values for block in self])

    @property
    def categorical(self) -> list[bool]:
        """Whether each column of x, y and z holds labels."""
        return [flag for block in self for flag in block.categorical]

    def at(self, rows: Array) -> "Sample":
        return Sample(*(block.at(rows) for block in self))


class Randomness(NamedTuple):
    generator: np.random.Generator
    seed: int | None


def fewest_rows(dz: int) -> int:
    """Return the smallest number of rows on which a test can condition on this many columns."""
    return dz + MIN_ROWS // 2


def refuse_too_few(rows: int, dz: int) -> None:
    if rows < max(MIN_ROWS, fewest_rows(dz)):
        needed = f"a test given {dz} column{'s' * (dz != 1)} needs at least {max(MIN_ROWS, fewest_rows(dz))}"
        raise diagnose.UntestableError(f"too few rows: {rows} are usable, and {needed}")


def refuse_constant(column: Array, name: str) -> None:
    if column.min() == column.max():
        raise diagnose.UntestableError(f"{name} is constant in the {len(column)} usable rows")


def _check_column(reading: labels.Reading, name: str, *, allow_missing: bool) -> None:
    column = reading.values
    is_missing = np.isnan(column)
    for kind, bad in (
        ("missing (NaN, NA or blank)", is_missing & (not allow_missing)),
        ("infinite", np.isinf(column)),
    ):
        if bad.any():
            raise ValueError(
                f"{name} is {kind} in {bad.sum()} of {len(column)} rows, first at position {bad.argmax()}"
            )
    column = column[~is_missing]
    if len(column) < MIN_ROWS:
        raise ValueError(f"too few rows: {name} has {len(column)}, and a test needs at least {MIN_ROWS}")
    low, high = column.min(), column.max()
    if low == high:
        value = repr(reading.labels[0]) if reading.labels else f"{column[0]:g}"
        raise ValueError(f"{name} is constant (always {value}), so it has nothing to test; leave it out")
    if max(-low, high) > _LARGEST:
        raise ValueError(f"{name} has values beyond ±{_LARGEST:g}, too large to compute with; rescale it")


def _checked(column: Any, name: str, *, is_declared: bool, allow_missing: bool) -> labels.Reading:
    reading = labels.read(column, name, declared=is_declared)
    _check_column(reading, name, allow_missing=allow_missing)
    if not labels.is_identifier(reading):
        return reading
    problem = f"{name} has {len(reading.labels)} labels in {len(reading.values)} rows"
    if not reading.numbered:
        raise labels.UnusableColumnError(
            f"{problem}, such as {reading.labels[0][: labels.QUOTED_CHARACTERS]!r}, so it is an identifier or "
            "free text, not a category; leave it out"
        )
    diagnose.warn(f"{problem}, too many for a category, so they are read as ordered numbers")
    return labels.Reading(reading.values)


def _block(columns: Columns, declared: set[int], *, allow_missing: bool) -> Block:
    readings = [
        _checked(columns.cells[j], name, is_declared=j in declared, allow_missing=allow_missing)
        for j, name in enumerate(columns.names)
    ]
    return Block(
        np.column_stack([reading.values for reading in readings] or [np.empty((columns.rows, 0))]),
        columns.names,
        columns.flat,
        categorical=tuple(bool(reading.labels) for reading in readings),
        numbered=tuple(reading.numbered for reading in readings),
        label_pairs=tuple(map(labels.pair, readings)),
        starts=tuple(reading.start for reading in readings),
    )


def _blocks(
    arguments: dict[str, Columns], categorical: Declared, *, allow_missing: bool = False
) -> list[Block]:
    """Check each argument separately."""
    positions = declared_positions(categorical, arguments)
    return [
        _block(columns, positions[role], allow_missing=allow_missing) for role, columns in arguments.items()
    ]


def _refuse_overlap(role: str, tested: Block, z: Block) -> None:
    for column, name in zip(tested.values.T, tested.names, strict=True):
        for z_column, z_name in zip(z.values.T, z.names, strict=True):
            if np.array_equal(column, z_column):
                raise ValueError(
                    f"{role} is also in z: {name} is the same as {z_name}, and so is determined by it"
                )


def sample(x: Any, y: Any, z: Any, categorical: Declared = None) -> Sample:
    """Check the three arguments, first separately and then against each other. Dates in z bring their cycles."""
    x_block, y_block, z_block = _blocks(split_query(x, y, z), categorical)
    rows = len(x_block.values)
    if rows < fewest_rows(len(z_block.names)):
        raise ValueError(f"too few rows: {rows} cannot be conditioned on {len(z_block.names)} columns")
    _refuse_overlap("x", x_block, z_block)
    _refuse_overlap("y", y_block, z_block)
    return Sample(x_block, y_block, z_block.with_cycles()[0])


def refuse_untestable(checked: Sample) -> None:
    """Refuse a sample whose rows are too few, or whose x or y is constant or a function of z."""
    z = checked.z
    refuse_too_few(checked.rows, len(z.names))

    def is_ordered(block: Block) -> list[bool]:
        """A column with two labels can be treated as numeric."""
        return [
            not flag or len(np.unique(block.values[:, j])) <= 2 for j, flag in enumerate(block.categorical)
        ]

    for block in (checked.x, checked.y):
        for column, name, flag in zip(block.values.T, block.names, is_ordered(block), strict=True):
            refuse_constant(column, name)
            refuse_determined(column, name, z.values, z.names, [flag, *is_ordered(z)])


def table(data: Any, categorical: Declared = None, *, allow_missing: bool = False) -> Block:
    """Check a table in which a search may test any column given any others."""
    return _blocks({"data": split(data, "data")}, categorical, allow_missing=allow_missing)[0]


def group_codes(groups: Any, rows: int) -> Array | None:
    """Number the groups from 0, and return the number of each row's group. Group names may have any type."""
    if groups is None:
        return None
    codes = labels.read(group_column(groups, rows).cells[0], "groups", declared=True).values
    if (is_missing := np.isnan(codes)).any():
        raise ValueError(
            f"groups is missing in {is_missing.sum()} rows, first at position {is_missing.argmax()}"
        )
    return codes.astype(np.intp)


def fresh_seed() -> int:
    """Draw a seed that is short enough to print and to type again."""
    return secrets.randbits(_SEED_BITS)


def randomness(rng: Seed) -> Randomness:
    """Return the generator for a user's ``rng``, and its integer seed if it has one. None draws a new seed."""
    rng = fresh_seed() if rng is None else rng
    try:
        return Randomness(np.random.default_rng(rng), int(rng) if isinstance(rng, Integral) else None)
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a seed of 0 or more, or a numpy Generator, not {rng!r}") from None
