"""Queries on the Sachs consensus graph: derived from it, or read from lists in the authors' format."""

import csv
import itertools
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ecit._files import read_text
from ecit.checks.arguments import one_of
from ecit_paper import DATA
from ecit_paper.plan.model import KEY_DIGITS, digest
from ecit_paper.scenarios.download import download

Query = tuple[str, ...]
"""The names of x and y, followed by those of the conditioning set."""

FILES: dict[str, dict[str, str]] = {}
"""The config's ``query_lists``: for each name, the paths of its independent and dependent queries."""

AUTHORS_URL = "https://raw.githubusercontent.com/GuanZhengkang/ECIT/841e47c/experiment/real_data"
AUTHORS_SHA256 = {
    "CI.txt": "de1949112cda291f105f12fca9e19089bd0ab98a9d179313c52b47a69182c40c",
    "NI.txt": "424d19c15474b8a357df6419f5db1fdf709945af5f295c782ba995a80bfd6bfa",
}

# The number of queries with a conditioning set of each size, as counted in the authors' lists.
INDEPENDENT_SIZES = {2: 24, 3: 15, 4: 7, 7: 2, 8: 2}
DEPENDENT_SIZES = {1: 11, 2: 7, 3: 9, 4: 6, 5: 11, 6: 1, 7: 3, 9: 2}


@cache
def proteins() -> list[str]:
    with open(DATA / "sachs" / "cells.csv", encoding="utf-8") as file:
        return next(csv.reader(file))


def graph() -> Any:
    """Return the consensus graph. Its one cycle is broken by reversing the edge from PIP2 to PIP3."""
    import networkx as nx

    with open(DATA / "sachs" / "consensus_edges.csv", encoding="utf-8") as file:
        edges = list(csv.reader(file))[1:]
    return nx.DiGraph([edge[::-1] if edge == ["PIP2", "PIP3"] else edge for edge in edges])


@cache
def _derived() -> tuple[list[Query], list[Query]]:
    """Choose d-separated queries and queries on adjacent pairs. Their hashes give a fixed random order."""
    import networkx as nx

    dag = graph()

    def pick(pairs: list[tuple[str, str]], sizes: dict[int, int], *, separated: bool) -> Iterator[Query]:
        for size, count in sizes.items():
            pool = [
                (x, y, *conditioning)
                for x, y in pairs
                for conditioning in itertools.combinations([p for p in proteins() if p not in (x, y)], size)
            ]
            ordered = sorted(pool, key=digest)
            valid = (q for q in ordered if not separated or nx.is_d_separator(dag, q[0], q[1], set(q[2:])))
            yield from itertools.islice(valid, count)

    apart = [(min(pair), max(pair)) for pair in nx.non_edges(dag.to_undirected())]
    independent = pick(apart, INDEPENDENT_SIZES, separated=True)
    return list(independent), list(pick(dag.edges, DEPENDENT_SIZES, separated=False))


def read(path: str | Path) -> list[Query]:
    """Read lines such as ``7. praf; pjnk; (PIP2, plcg)``. The number is optional, and blank lines are skipped."""
    if not Path(path).is_file():
        raise ValueError(f"no query list at {path}; the target authors_queries downloads the authors' lists")
    text = read_text(path)
    spelling = {name.lower(): name for name in proteins()}
    found = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.strip():
            continue
        match = re.fullmatch(r"(?:\d+\.)?([^;]+);([^;]+);\s*\(([^;]*)\)", line.strip())
        if not match:
            raise ValueError(f"{path}, line {number}: expected 'N. x; y; (z1, z2)', found {line.strip()!r}")
        names = [name.strip() for name in (match[1], match[2], *match[3].split(",")) if name.strip()]
        query = tuple(spelling.get(name.lower(), name) for name in names)
        for name in query:
            one_of(f"protein in {path}, line {number}:", name, proteins())
        if len(set(query)) < max(len(query), 2):
            raise ValueError(f"{path}, line {number}: a query needs distinct proteins")
        found.append(query)
    if not found:
        raise ValueError(f"{path} holds no queries")
    return found


@cache
def _read_both(independent: str, dependent: str) -> tuple[list[Query], list[Query]]:
    return read(independent), read(dependent)


def lists(name: str) -> tuple[list[Query], list[Query]]:
    """Return the independent and the dependent queries of the list with this name."""
    one_of("query list", name, ["derived", *FILES])
    return _derived() if name == "derived" else _read_both(**FILES[name])


def version(name: str) -> str:
    return digest(*lists(name))[:KEY_DIGITS]


def is_present(name: str, wanted_version: str) -> bool:
    """Return whether this checkout has the list with this name, in the wanted version."""
    found = name == "derived" or (name in FILES and all(Path(path).exists() for path in FILES[name].values()))
    return found and version(name) == wanted_version


def fetch(path: Path) -> None:
    """Download the authors' list that has this file name."""
    download(f"{AUTHORS_URL}/{path.name}", AUTHORS_SHA256[path.name], path)
