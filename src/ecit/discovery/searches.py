"""Running a search on a table, and on its subsamples."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from ecit._types import Array, Seed
from ecit.checks import diagnose
from ecit.checks.arguments import one_of, significance_level, whole
from ecit.discovery.blanks import Blanks
from ecit.discovery.graphs.graph import Graph
from ecit.discovery.inputs import Inputs, name_of
from ecit.discovery.naming import named_results
from ecit.discovery.options import COLLIDER_RULES, FALSE_DISCOVERY_RATE, METHODS, SAMPLE_ROWS
from ecit.discovery.progress import Progress
from ecit.discovery.result import Discovery
from ecit.discovery.search.columns import is_calendar_time
from ecit.discovery.search.evidence import Evidence
from ecit.discovery.search.knowledge import Knowledge
from ecit.discovery.search.notes import Note, summary
from ecit.discovery.search.orders import best_dag
from ecit.discovery.search.relations import members
from ecit.discovery.search.scores import identifiers, score_for
from ecit.discovery.search.stability import Stability, measure
from ecit.discovery.search.structure import Structure, equivalence_class, find_structure
from ecit.discovery.slow_series import Guarded
from ecit.run.queries import Queries
from ecit.run.runner import ChosenTest, Ensemble
from ecit.run.workers import one_blas_thread

_WARNED_KINDS = ("set_aside", "data", "knowledge", "order", "blanks", "untestable", "stability")
_MOST_UNSCREENED_COLUMNS = 8
"""A table with at most this many columns has so few queries that each one gets the full test."""
_LEAST_STABILITY = 0.5
"""An edge is in doubt if a smaller fraction of the subsamples has it."""


@dataclass(frozen=True)
class Settings:
    """The options of `ecit.discover` that control the search."""

    test: ChosenTest
    method: str
    level: float | None
    depth: int | None
    knowledge: Knowledge
    colliders: str
    stability: int | None
    exhaustive: bool

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("collider rule", self.colliders, COLLIDER_RULES)
        if self.level is not None:
            significance_level(self.level)
        if self.depth is not None:
            whole("depth", self.depth, least=0)
        if self.stability is not None:
            whole("stability", self.stability)


def _evidence(inputs: Inputs, queries: Queries, settings: Settings, progress: Progress) -> Evidence:
    """Prepare the tests. `ci_test` saves time by screening on a wide table, and by sampling on a long one."""
    saves_time = not (settings.exhaustive or isinstance(settings.test, Ensemble))
    strictest = settings.level or FALSE_DISCOVERY_RATE / math.comb(len(inputs.names), 2)
    sample_tester = None
    if saves_time and len(queries.values) > 2 * SAMPLE_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(len(inputs.frame), SAMPLE_ROWS, replace=False))
        with suppress(
            ValueError
        ):  # The sample is refused if it misses the few rows in which a column varies.
            sample = inputs.take(rows).queries(settings.test, queries.seed)
            sample_tester = Guarded(sample, strictest, progress.advance)
    return Evidence(
        Guarded(queries, strictest, progress.advance),
        columns=len(inputs.names),
        level=settings.level,
        depth=settings.depth,
        sample_tester=sample_tester,
        screener=queries.screen if saves_time and len(inputs.names) > _MOST_UNSCREENED_COLUMNS else None,
        blanks_doubt=Blanks(inputs, queries.many).doubt,
        progress=progress,
    )


def _structure(inputs: Inputs, queries: Queries, evidence: Evidence, settings: Settings) -> Structure:
    constraints = settings.knowledge.constraints(inputs.names)
    if settings.method != "order":
        is_fci = settings.method == "fci"
        return find_structure(evidence, constraints, hidden_causes=is_fci, colliders=settings.colliders)
    values, categorical = queries.values, queries.categorical
    # The score cannot tell a trend from an effect on time, so only a test may give a parent to a date or a year.
    is_time = np.array([is_calendar_time(reading) for reading in inputs.readings.values()])
    for_score = constraints._replace(forbidden=constraints.forbidden | is_time)
    with one_blas_thread():
        score = score_for(values, categorical)
        dag = best_dag(score, for_score, most_parents=evidence.depth + 1, progress=evidence.progress)
    periods = [j for j in members(is_time) if 2 * len(np.unique(values[:, j])) <= len(values)]
    return equivalence_class(dag, evidence, constraints, [*identifiers(values, categorical), *periods])


def _run(
    inputs: Inputs, queries: Queries, settings: Settings, progress: Progress, *, nodes: tuple[str, ...]
) -> Discovery:
    """Run one search. Its result lists the columns in the order of ``nodes``."""
    evidence = _evidence(inputs, queries, settings, progress)
    structure = _structure(inputs, queries, evidence, settings)
    if evidence.problems and not evidence.weakest:
        raise ValueError(next(iter(evidence.problems.values())))
    return Discovery(
        *named_results(structure, evidence, inputs.names, nodes),
        method=settings.method,
        level=evidence.level,
        false_discovery_rate=FALSE_DISCOVERY_RATE if settings.level is None else None,
        test=name_of(settings.test, queries.subsets),
        usage=inputs.select(nodes).usage(evidence.assumed.values()),
        subsets=queries.subsets,
        seed=queries.seed,
    )


def _with_stability(found: Discovery, stability: Stability) -> Discovery:
    edges = []
    for edge in found.graph.edges:
        fraction = stability.frequencies(edge.source, edge.target)["stability"]
        edges.append(replace(edge, stability=fraction, in_doubt=edge.in_doubt or fraction < _LEAST_STABILITY))
    notes = (*found.notes, *stability.notes)
    return replace(found, graph=replace(found.graph, edges=tuple(edges)), notes=notes, subsampling=stability)


@contextmanager
def _warnings_as_notes() -> Iterator[list[Note]]:
    """Hold back the warnings about the data. When the block has ended, the list has a note for each distinct one."""
    notes: list[Note] = []
    with warnings.catch_warnings(record=True, action="always", category=diagnose.DataWarning) as caught:
        yield notes
    for entry in caught:
        if entry.category is not diagnose.DataWarning:
            warnings.warn_explicit(entry.message, entry.category, entry.filename, entry.lineno)
        elif (note := Note("data", (), str(entry.message))) not in notes:
            notes.append(note)


def search(
    inputs: Inputs, settings: Settings, *, notes: Sequence[Note], rng: Seed, progress: bool
) -> Discovery:
    """Search among all of the input's columns. The ``notes`` say how those columns were chosen."""
    nodes = inputs.names
    settings.knowledge.constraints(nodes)  # This refuses contradictory knowledge before any work is done.
    inputs = inputs.sorted_by_content()  # No tie is then broken by a column's position or name.

    def subsample_graph(rows: Array, seed: int) -> Graph:
        half = inputs.take(rows)
        return _run(half, half.queries(settings.test, seed), settings, Progress(), nodes=nodes).graph

    with _warnings_as_notes() as data_notes, Progress(progress) as bar:
        queries, stability = inputs.queries(settings.test, rng), None
        if settings.stability:  # This comes first, so that halves that are too small are refused at once.
            stability = measure(
                inputs.units, subsample_graph, settings.stability, seed=queries.seed, progress=bar
            )
        found = _run(inputs, queries, settings, bar, nodes=nodes)
    found = replace(found, notes=(*notes, *data_notes, *found.notes))
    if stability:
        found = _with_stability(found, stability)
    for kind, line in summary(found.notes).items():
        if kind in _WARNED_KINDS:
            diagnose.warn(line)
    return found
