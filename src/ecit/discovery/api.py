"""`ecit.discover` and `ecit.check_graph`: from a user's data and options to a search or a check."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from ecit._types import Seed
from ecit.checks.arguments import one_of, significance_level, whole
from ecit.checks.declared import Declared
from ecit.checks.missing import MissingValues
from ecit.discovery.check.report import GraphCheck, check_diagram
from ecit.discovery.graphs.readers import read_diagram
from ecit.discovery.inputs import Inputs, names_in
from ecit.discovery.options import DEFAULT_RULE, chosen_test
from ecit.discovery.result import Discovery
from ecit.discovery.search.columns import choose_columns, group_suggestions
from ecit.discovery.search.knowledge import Knowledge
from ecit.discovery.search.knowledge_file import read_knowledge
from ecit.discovery.searches import Settings, search

Names = Iterable[Hashable]


def _edges(option: str, edges: Iterable[Names]) -> list[tuple[str, str]]:
    checked = []
    for edge in edges:
        if len(ends := names_in(edge)) != 2:
            raise ValueError(f"{option} takes a list of (cause, effect) pairs, but holds {edge!r}")
        checked.append((ends[0], ends[1]))
    return checked


def discover(
    data: Any,
    *,
    method: str | None = None,
    level: float | None = None,
    depth: int | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    columns: Names | None = None,
    exclude: Names = (),
    categorical: Declared = None,
    drop_missing: bool = False,
    groups: Any = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: Any = None,
    tiers: Iterable[Names] = (),
    forbid: Iterable[Names] = (),
    require: Iterable[Names] = (),
    knowledge: Knowledge | str | os.PathLike[str] | None = None,
    colliders: str | None = None,
    stability: int | None = None,
    exhaustive: bool = False,
    test: str | Callable[..., Any] | None = None,
    base_options: Mapping[str, Any] | None = None,
    subset_size: int | None = None,
    n_subsets: int | None = None,
    alpha: float | None = None,
    repeats: int | None = None,
    calibrate: bool | None = None,
    progress: bool = False,
) -> Discovery:
    """Search for a causal graph among the columns of a table.

    The graph has no directed cycle, and depends neither on the columns' order or names nor on ``n_jobs``.

    Parameters
    ----------
    data : DataFrame or array, shape (rows, columns)
        Numbers or labels. An array's columns are named by their positions, from "0".
    method : {"order", "pc", "fci"}, optional
        The search over orders, which is the default; stable PC; or FCI, which allows hidden common causes.
    level : float, optional
        The significance level of each test. By default it is chosen for a false discovery rate of 0.05.
    depth : int, optional
        The most columns to condition on. In the search over orders, a column has at most one more parent than this.
    rng : int or Generator, optional
        The seed of the subsamples, and of any test that draws random numbers.
    n_jobs : int
        The number of cores to use, or -1 for all.
    columns, exclude : list, optional
        The names of the columns to search among, and of those to leave out. By default all are searched, except
        row counters, free text, constants, and one column of each exact relation.
    categorical : list, optional
        Columns whose numbers are only labels.
    drop_missing : bool
        Whether every test leaves out each row that has a blank in any searched column. By default a test uses the
        rows that are complete for its own columns.
    groups : str or array, optional
        The name of a column that marks clusters of related rows, or a label for each row. It is not a node.
    independent_rows : bool
        Whether to take the rows as independent, without looking for serial dependence or copies.
    missing : number, str or a list of them, optional
        The values that stand for a blank, such as -999. A repeated code of nines far from the other values, or NA
        among labels, is refused unless it is listed, or "none" is.
    counts : str or array, optional
        The name of a column that counts the independent cases in each row, or those counts. It is not a node. "none"
        says that a table which looks like a table of counts is not one.
    tiers : list of lists, optional
        Names, earliest first. No column causes one in an earlier tier.
    forbid, require : list of pairs, optional
        Edges, each as (cause, effect).
    knowledge : path or Knowledge, optional
        A knowledge file in Tetrad's format, which adds to the three above.
    colliders : {"majority", "max_p"}, optional
        Whether PC and FCI judge a collider by a vote of the separating sets, which is the default, or by the set
        with the largest p-value. Without a ``method``, it selects PC.
    stability : int, optional
        Also search this many random halves of the rows, and count how often each edge appears.
    exhaustive : bool
        Whether to run `ci_test` on every query, with all the rows. Otherwise the queries are screened if there are
        over eight columns, and a clear dependence in a sample of 2000 rows settles a query if there are over 4000 rows.
    test : str or callable, optional
        The default is `ci_test`. Any other runs in the ensemble, as the ``base`` of `ensemble_test`.
    base_options, subset_size, n_subsets, alpha, repeats, calibrate : optional
        As for `ensemble_test`. Any of them selects the ensemble. ``alpha`` is not the level.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Discovery
        It has the DataFrames ``edges``, ``separations`` and ``stability``, the ``notes``, and ``to_networkx``,
        ``to_dagitty``, ``to_causal_learn`` and ``to_dot``. A notebook draws it.

    Examples
    --------
    >>> import numpy as np
    >>> a, b, noise = np.random.default_rng(1).normal(size=(3, 400))
    >>> found = discover({"a": a, "b": b, "c": a + b + noise})
    >>> found.edges[["from", "to", "type"]]
      from to      type
    0    a  c  directed
    1    b  c  directed
    """
    chosen = chosen_test(locals())
    if colliders and method == "order":
        raise ValueError("the rule for colliders applies to the methods pc and fci, not to order")
    prior = Knowledge(
        [names_in(tier) for tier in tiers], _edges("forbid", forbid), _edges("require", require)
    )
    if knowledge is not None:
        prior = prior.merged(knowledge if isinstance(knowledge, Knowledge) else read_knowledge(knowledge))
    method = method or ("pc" if colliders else "order")
    settings = Settings(chosen, method, level, depth, prior, colliders or DEFAULT_RULE, stability, exhaustive)
    inputs = Inputs.of(data, categorical, groups, independent_rows, missing, counts)
    wanted, excluded = inputs.names if columns is None else names_in(columns), names_in(exclude)
    for name in excluded:
        one_of("column", name, inputs.names)
    named = prior.names.union(() if columns is None else wanted)
    inputs = inputs.select([name for name in wanted if name not in excluded]).settled()
    inputs, notes = choose_columns(inputs, named)
    if drop_missing:
        inputs = inputs.complete()
    with inputs.explaining_errors():
        if drop_missing and inputs.dropped:
            inputs, further_notes = choose_columns(inputs, named)
            notes += further_notes
        return search(inputs, settings, notes=notes + group_suggestions(inputs), rng=rng, progress=progress)


def check_graph(
    data: Any,
    graph: Any,
    *,
    latent: str | Iterable[str] = (),
    allow_cycles: bool = False,
    level: float = 0.05,
    max_sets: int | None = None,
    test: str | Callable[..., Any] | None = None,
    base_options: Mapping[str, Any] | None = None,
    subset_size: int | None = None,
    n_subsets: int | None = None,
    alpha: float | None = None,
    repeats: int | None = None,
    calibrate: bool | None = None,
    categorical: Declared = None,
    drop_missing: bool = False,
    groups: Any = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: Any = None,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> GraphCheck:
    """Test the conditional independences that a DAG implies.

    Each pair of observed nodes is tested given minimal sets of observed nodes that d-separate it.

    Parameters
    ----------
    data : DataFrame or array
        Numbers or labels. An array's columns are named 0, 1, and so on. Columns outside the graph are ignored.
    graph : str, Path, pairs or networkx.DiGraph
        A file or its text, as dagitty, DOT or an edge list; (cause, effect) pairs; or a DataFrame of edges.
    latent : str or list of str
        Nodes that were not measured, beyond those that the graph marks so.
    allow_cycles : bool
        Whether a cycle is meant as feedback. Only the independences that survive nonlinear feedback are tested.
    level : float
        The largest probability of finding any violation in a true graph, by Holm's correction.
    max_sets : int, optional
        The most separating sets to test for one pair. By default it falls from 10 to 1 as the graph grows.
    test, base_options, subset_size, n_subsets, alpha, repeats, calibrate
        These choose the test, as in `discover`. The default is `ci_test`, on all the rows.
    categorical, drop_missing, groups, independent_rows, missing, counts
        These describe the data, as in `discover`.
    rng, n_jobs, progress
        The seed, the number of cores, and whether to show a progress bar, as in `discover`.

    Returns
    -------
    GraphCheck
        It has the ``verdict``, and the DataFrames ``tests``, ``violations`` and ``untestable``, worst first.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> a, b, c = np.random.default_rng(1).normal(size=(3, 400))
    >>> data = pd.DataFrame({"a": a, "b": a + b, "c": a**2 + c})
    >>> check_graph(data, "b <- a -> c").verdict
    'not violated'
    >>> check_graph(data, "a -> b -> c").violations[["x", "y", "given"]]
       x  y given
    0  a  c  (b,)
    """
    significance_level(level)
    if max_sets is not None:
        whole("max_sets", max_sets)
    chosen = chosen_test(locals())
    inputs = Inputs.of(data, categorical, groups, independent_rows, missing, counts)
    diagram = read_diagram(graph).over(inputs.names, names_in(latent), allow_cycles=allow_cycles)
    inputs = inputs.select(diagram.observed).settled()
    if drop_missing:
        inputs = inputs.complete()
    with inputs.explaining_errors():
        return check_diagram(inputs, diagram, chosen, level, max_sets=max_sets, rng=rng, progress=progress)
