"""Answering the queries of a search, or of a graph check, on one table."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ecit._types import INDEPENDENT, SERIAL, Array, Effect, Result, Seed
from ecit.checks import diagnose, repeated, validate
from ecit.checks.declared import Declared
from ecit.checks.validate import Sample
from ecit.residual.screen import Screened
from ecit.run import rows
from ecit.run.runner import ChosenTest, Run, refuse_groups, run_sample
from ecit.run.shared import Query, SharedFits, Work
from ecit.run.single import Recommended
from ecit.run.workers import one_blas_thread, worker_count

_NAMED_QUERIES = 3
"""An adapter warns of this many queries by name. Then it gives their count, each time that it has grown tenfold."""


class Answer(NamedTuple):
    """A test's result for one query."""

    pvalue: float
    """The p-value, or NaN if the query cannot be tested."""
    problem: str = ""
    """The reason why the query cannot be tested, with its columns' names, or else an empty string."""
    effect: Effect | None = None
    """The size of the dependence, which only `ci_test` measures."""
    rows: int = 0
    """The number of rows that were tested, or else of those that are complete in the query's columns."""
    assumed: str = INDEPENDENT
    """What the test assumed about the rows, as in `ecit.RecommendedResult`."""
    independent_pvalue: float = math.nan
    """The p-value without the allowance for the order of the rows. It is known even if that order forbids a test."""
    effective_rows: float | None = None


def _mirrored(answer: Answer) -> Answer:
    """Return the answer to the query with x and y exchanged."""
    if not (effect := answer.effect):
        return answer
    return answer._replace(
        effect=replace(effect, scales=effect.scales[::-1], higher_labels=effect.higher_labels[::-1])
    )


def _content_key(column: Array, *, is_categorical: bool) -> int:
    content = bytes([is_categorical]) + np.where(np.isnan(column), np.nan, column).astype("<f8").tobytes()
    return int.from_bytes(hashlib.blake2b(content, digest_size=16).digest(), "big")


def _by_set(queries: Iterable[Query]) -> Work:
    """Group the queries by their conditioning sets."""
    work = defaultdict(list)
    for x, y, z in queries:
        work[z].append((x, y))
    return list(work.items())


class Queries:
    """A test on one table. The table is checked once, before any query, and no query is tested twice.

    Each query uses the rows that are complete in its own columns. Its seed comes from its columns, so its answer does
    not depend on the order of the search, and (x, y | z) has the answer of (y, x | z).
    """

    def __init__(
        self,
        data: Any,
        test: ChosenTest,
        rng: Seed,
        categorical: Declared = None,
        *,
        groups: Any = None,
        independent_rows: bool = False,
        allow_missing: bool = True,
    ) -> None:
        table = validate.table(data, categorical, allow_missing=allow_missing)
        refuse_groups(test, groups, independent_rows=independent_rows)
        codes, originals = validate.group_codes(groups, len(table.values)), None
        if not (independent_rows or isinstance(test, Recommended)):
            rows.refuse_copies(table.values)
        elif not independent_rows and (originals := repeated.originals(table.values, codes)) is not None:
            table, codes = table.at(originals), None if codes is None else codes[originals]
        (self._table, self._cycles), self._test = table.with_cycles(), test
        self._independent_rows = independent_rows
        self.values, self.categorical, self.groups = table.values, table.categorical, codes
        """Copied rows appear once. Labels and groups are numbered, and blanks are NaN."""
        generator, seed = validate.randomness(rng)
        self.seed = int(generator.integers(2**63)) if seed is None else seed
        self.subsets = test.plan(rows=len(self.values), dz=0)
        self.column_keys = [
            _content_key(column, is_categorical=flag)
            for column, flag in zip(self.values.T, self.categorical, strict=True)
        ]
        """A hash of each column's content. Only identical columns share one."""
        self._shared = SharedFits(self._table, codes, independent_rows, had_copies=originals is not None)
        self._results: dict[Query, Result] = {}
        self._answers: dict[Query, Answer] = {}
        self._screened: dict[Query, Screened | None] = {}
        self._warnings = 0

    def __call__(self, x: int, y: int, conditioning: Iterable[int] = ()) -> Result:
        """Answer one query of another package's search, with a seed that comes from the positions.

        Those packages disagree on what NaN means. So a test that fails raises an error, and an untestable query gets
        the p-value 0, which keeps the edge, with a warning.
        """
        query = (min(int(x), int(y)), max(int(x), int(y)), tuple(sorted(set(map(int, conditioning)))))
        if query not in self._results:
            self._refuse_repeats(query)
            ((_, outcome),) = self._outcomes([query], lambda place: place)
            result, note = self._for_host(query, outcome)
            if note:
                self._warn(self._about(query, note))
            self._results[query] = result
        return self._results[query]

    def _for_host(self, query: Query, outcome: Run | ValueError) -> tuple[Result, str]:
        """Return the result for another package's search, and what its user should be told."""
        if isinstance(outcome, diagnose.OrderError):
            note = f"{outcome}. The search gets the p-value for independent rows"
            return Result(math.nan, outcome.independent_pvalue), note
        if isinstance(outcome, diagnose.UntestableError):
            return Result(statistic=math.inf, pvalue=0.0), f"{outcome}; the pair counts as dependent"
        if isinstance(outcome, ValueError):
            raise ValueError(self._about(query, str(outcome))) from outcome
        result = outcome.result
        if not isinstance(result, Result):
            result = Result(result.statistic, result.pvalue)
        return result, outcome.order_note()

    def many(self, queries: Sequence[Query], done: Callable[[int], Any] = lambda _: None) -> list[Answer]:
        """Answer each query. The answers depend neither on the columns' order or names, nor on the workers.

        ``done`` is called with the number of queries that have just been finished.
        """
        asked = [self._canonical(query) for query in queries]
        new = [query for query in dict.fromkeys(asked) if query not in self._answers]
        done(len(asked) - len(new))
        for query, outcome in self._outcomes(new, self.column_keys.__getitem__):
            self._answers[query] = self._answer(query, outcome)
            done(1)
        answers = (self._answers[query] for query in asked)
        return [
            answer if query[0] == canonical[0] else _mirrored(answer)
            for answer, query, canonical in zip(answers, queries, asked, strict=True)
        ]

    def screen(self, queries: Sequence[Query]) -> list[Screened | None]:
        """Approximate `ci_test` quickly, for independent rows. A query that cannot be screened gets None."""
        asked = [self._canonical(query) for query in queries]
        new = sorted({query for query in asked if query not in self._screened})
        self._screened |= dict.fromkeys(new)
        with one_blas_thread():
            for z, pairs in _by_set(new):
                found = self._shared.screen(self._with_cycles(z), pairs)
                self._screened |= {(x, y, z): result for (x, y, _), result in found.items()}
        return [self._screened[query] for query in asked]

    def _with_cycles(self, z: tuple[int, ...]) -> tuple[int, ...]:
        """Add the positions of the calendar cycles that the dates in z bring."""
        return (*z, *(place for j in z for place in self._cycles.get(j, ())))

    def _canonical(self, query: Query) -> Query:
        """Sort the pair, and the conditioning set, by the columns' content."""
        self._refuse_repeats(query)
        x, y = sorted(query[:2], key=self.column_keys.__getitem__)
        return x, y, tuple(sorted(set(query[2]), key=self.column_keys.__getitem__))

    def _refuse_repeats(self, query: Query) -> None:
        x, y, z = query
        if x == y or x in z or y in z:
            names = ", ".join(self._table.names[j] for j in (x, y, *z))
            raise ValueError(f"a query needs distinct columns, not {names}")

    def _about(self, query: Query, message: str) -> str:
        (x, y, z), names = query, self._table.names
        return f"testing {names[x]} against {names[y]} given {', '.join(names[j] for j in z) or 'nothing'}: {message}"

    def _complete_rows(self, query: Query) -> Array:
        x, y, z = query
        return np.isnan(self.values[:, [x, y, *z]]).sum(axis=1) == 0

    def _answer(self, query: Query, outcome: Run | ValueError) -> Answer:
        if isinstance(outcome, Run):
            result, _, count, effective, independent, assumed = outcome
            return Answer(
                result.pvalue, "", getattr(result, "effect", None), count, assumed, independent, effective
            )
        answer = Answer(
            math.nan, self._about(query, str(outcome)), rows=int(self._complete_rows(query).sum())
        )
        if isinstance(outcome, diagnose.OrderError):
            return answer._replace(assumed=SERIAL, independent_pvalue=outcome.independent_pvalue)
        return answer

    def _outcomes(
        self, queries: list[Query], entropy_of: Callable[[int], int]
    ) -> Iterable[tuple[Query, Run | ValueError]]:
        """Yield each query with its outcome, in any order. ``entropy_of`` gives each column's part of the seed."""
        if not isinstance(self._test, Recommended):
            return (((x, y, z), self._run((x, y, z), [*map(entropy_of, (x, y, *z))])) for x, y, z in queries)
        work = _by_set(queries)
        extended = [(self._with_cycles(z), pairs) for z, pairs in work]
        outcomes = self._shared.outcomes(extended, worker_count(self._test.n_jobs))
        runs = (one if isinstance(one, ValueError) else Run.of(one) for one in outcomes)
        return zip(((x, y, z) for z, pairs in work for x, y in pairs), runs, strict=True)

    def _run(self, query: Query, entropy: list[int]) -> Run | ValueError:
        assert not isinstance(self._test, Recommended)
        (x, y, z), take = query, self._table.take
        sample = Sample(
            take([x], flat=True), take([y], flat=True), take(list(self._with_cycles(z)), flat=False)
        )
        sample = sample.at(self._complete_rows(query))
        try:
            validate.refuse_untestable(sample)
            rng = np.random.default_rng([self.seed, len(entropy), *entropy])
            return run_sample(self._test, sample, rng, self.seed, independent_rows=self._independent_rows)
        except ValueError as error:
            return error

    def _warn(self, message: str) -> None:
        self._warnings += 1
        if self._warnings <= _NAMED_QUERIES:
            diagnose.warn(message)
        elif math.log10(self._warnings / (_NAMED_QUERIES + 1)).is_integer():
            diagnose.warn(
                f"{self._warnings:,} queries so far could not be tested, or were affected by the order of the rows; "
                f"only the first {_NAMED_QUERIES} are named"
            )
