"""Running `ci_test` on many queries of one table, so that queries with the same conditioning set share their fits."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, lru_cache

import numpy as np

from ecit import residual
from ecit._types import Array, RecommendedResult
from ecit.checks import limits, validate
from ecit.checks.determined import refuse_determined
from ecit.checks.validate import Block
from ecit.residual.screen import Pair, Screen, Screened
from ecit.run.single import Recommended, column_of, compare_columns
from ecit.run.workers import one_blas_thread

_KEPT_SHARE = 0.1
"""The latest conditioning sets and their fits are kept within about this share of the limit on memory."""
_SET_BYTES_PER_ROW, _FIT_BYTES_PER_ROW = 3000, 100
_KEPT_ROW_SETS = 8
"""If there are blanks, queries use different rows. The prepared columns are kept for this many sets of rows."""
_TILE_VALUES = 1_000_000
"""Screening takes the pairs in tiles, each with at most this many values of x and this many of y."""
_COST_WORTH_PROCESSES = 2_000_000
"""Less work than this, a few seconds of it, would be done before worker processes had started."""

Query = tuple[int, int, tuple[int, ...]]
"""The positions of x, of y, and of the columns of z."""
Work = list[tuple[tuple[int, ...], list[Pair]]]
"""A list of conditioning sets, each with the pairs to test given that set."""
Outcome = RecommendedResult | ValueError


def _cost(work: Work, rows: int) -> int:
    """Estimate the work. On the benchmark's tables, a query's time grew about as the cube of the size of its set."""
    return rows * sum(len(pairs) * max(len(z), 1) ** 3 for z, pairs in work)


class _Rows:
    """One set of complete rows, with the latest fits on them.

    The caches are closures, not methods, so that no reference cycle keeps their memory after the object is dropped.
    """

    def __init__(self, table: Block, rows: Array, groups: Array | None) -> None:
        self.groups = None if groups is None else groups[rows]

        @cache
        def column(place: int) -> residual.Column:
            return column_of(table, place, rows)

        set_bytes = max(len(rows), 1) * (_SET_BYTES_PER_ROW + _FIT_BYTES_PER_ROW * len(table.names))

        @lru_cache(
            maxsize=max(int(_KEPT_SHARE * limits.most_bytes() / set_bytes), 1)
            if len(rows) == len(table.values)
            else 1
        )
        def given(z: tuple[int, ...]) -> residual.Given:
            return residual.Given([column(place) for place in z], len(rows))

        @cache
        def check(place: int, z: tuple[int, ...]) -> None:
            validate.refuse_too_few(len(rows), len(z))
            validate.refuse_constant(column(place).values, table.names[place])
            is_ordered = [not column(j).is_categorical for j in (place, *z)]
            z_values, z_names = table.values[:, list(z)][rows], [table.names[j] for j in z]
            refuse_determined(column(place).values, table.names[place], z_values, z_names, is_ordered)

        self.count, self.column, self.given, self.check = len(rows), column, given, check
        self.screen = Screen(column, max(len(rows), 1))


class SharedFits:
    """The fits on one table. Each query uses the rows that are complete in its own columns. A pickle omits the fits."""

    def __init__(self, table: Block, groups: Array | None, independent_rows: bool, had_copies: bool) -> None:
        self._arguments = table, groups, independent_rows, had_copies
        self._table, self._independent_rows, self._had_copies = table, independent_rows, had_copies
        self._headings = table.at(np.arange(0))
        is_blank = np.isnan(table.values)
        self._blank_columns = frozenset(np.flatnonzero(is_blank.any(axis=0)).tolist())

        @lru_cache(maxsize=_KEPT_ROW_SETS)
        def complete(places: frozenset[int]) -> _Rows:
            return _Rows(table, np.flatnonzero(~is_blank[:, sorted(places)].any(axis=1)), groups)

        self._complete = complete

    def __reduce__(self) -> tuple[type["SharedFits"], tuple[Block, Array | None, bool, bool]]:
        return SharedFits, self._arguments

    def outcome(self, pair: Pair, z: tuple[int, ...]) -> Outcome:
        rows = self._complete(self._blank_columns.intersection((*pair, *z)))
        try:
            Recommended().plan(rows.count, len(z))
            for place in pair:
                rows.check(place, z)
            return compare_columns(
                rows.given(z),
                ([rows.column(pair[0])], [rows.column(pair[1])]),
                (self._headings.take(list(places), flat=False) for places in (pair[:1], pair[1:], z)),
                had_copies=self._had_copies,
                groups=rows.groups,
                independent_rows=self._independent_rows,
            )
        except ValueError as error:
            return error.with_traceback(None)

    def screen(self, z: tuple[int, ...], pairs: list[Pair]) -> dict[Query, Screened]:
        """Run the screening test on those of the pairs that allow it."""
        size = min(max(_TILE_VALUES // len(self._table.values), 1), 24)
        tile_of = {place: rank // size for rank, place in enumerate(dict.fromkeys(itertools.chain(*pairs)))}
        tiles = defaultdict(list)
        for x, y in pairs:
            tiles[self._blank_columns.intersection((x, y, *z)), tile_of[x], tile_of[y]].append((x, y))
        found: dict[Pair, Screened] = {}
        for (blank_columns, *_), tile in tiles.items():
            if (rows := self._complete(blank_columns)).count >= validate.MIN_ROWS:
                found |= rows.screen.results(z, tile)
        return {(x, y, z): result for (x, y), result in found.items()}

    def _all(self, work: Work) -> list[Outcome]:
        with one_blas_thread():
            return [self.outcome(pair, z) for z, pairs in work for pair in pairs]

    def outcomes(self, work: Work, workers: int = 1) -> Iterator[Outcome]:
        """Yield the outcome of each pair of each set, in order. The number of workers does not change the results."""
        if min(workers, len(work)) <= 1 or _cost(work, len(self._table.values)) < _COST_WORTH_PROCESSES:
            # The pairs are taken one at a time, so that a progress bar advances steadily.
            return (self._all([(z, [pair])])[0] for z, pairs in work for pair in pairs)
        from joblib import Parallel, delayed

        size = math.ceil(len(work) / (8 * workers))
        run: Callable[..., Iterator[list[Outcome]]] = Parallel(workers, return_as="generator")
        return itertools.chain.from_iterable(
            run(delayed(self._all)(work[start : start + size]) for start in range(0, len(work), size))
        )
