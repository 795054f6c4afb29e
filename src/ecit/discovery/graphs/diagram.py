"""A graph that a user has written, whose nodes need not all be columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ecit.discovery.graphs.graph import Mark, a_cycle
from ecit.tables.names import folded_name, nearest_names

_QUOTED_EDGES = 5


@dataclass
class Diagram:
    """A reader builds it one edge at a time. Then `over` checks it, and matches its nodes to a table's columns."""

    nodes: set[str] = field(default_factory=set)
    arrows: set[tuple[str, str]] = field(default_factory=set)
    """Each pair is a cause and its effect."""
    confounded: set[tuple[str, str]] = field(default_factory=set)
    """Each pair has a hidden common cause."""
    unoriented: set[tuple[str, str]] = field(default_factory=set)
    latent: set[str] = field(default_factory=set)
    selected: set[str] = field(default_factory=set)
    """The rows were selected on these nodes, so every test is conditional on them."""
    labels: dict[str, str] = field(default_factory=dict)
    """In DOT, a node may have a label that differs from its identifier."""

    @property
    def observed(self) -> list[str]:
        return sorted(self.nodes - self.latent - self.selected)

    def join(self, first: str, second: str, marks: tuple[Mark, Mark] = (Mark.TAIL, Mark.ARROW)) -> None:
        self.nodes |= {first, second}
        match marks:
            case (Mark.TAIL, Mark.ARROW):
                self.arrows.add((first, second))
            case (Mark.ARROW, Mark.TAIL):
                self.arrows.add((second, first))
            case (Mark.ARROW, Mark.ARROW):
                self.confounded.add((first, second))
            case _:
                self.unoriented.add((first, second))

    def over(
        self, columns: Sequence[str], latent: Iterable[str] = (), *, allow_cycles: bool = False
    ) -> "Diagram":
        """Return the graph with each observed node spelt as its column is, and with these further latent nodes."""
        if not self.nodes:
            raise ValueError("the graph has no nodes")
        hidden = self.latent | {self._node(name) for name in latent}
        observed = sorted(self.nodes - hidden - self.selected)
        names = self._preferred_names(observed, columns)
        for node in observed:
            names[node] = _column(names[node], columns)
        if len(set(names.values())) < len(names):
            spellings = list(names.values())
            twice = max(spellings, key=spellings.count)
            clash = " and ".join(repr(node) for node in sorted(names) if names[node] == twice)
            raise ValueError(f"the nodes {clash} both stand for {twice!r}")

        def renamed(pairs: set[tuple[str, str]]) -> set[tuple[str, str]]:
            return {(names[first], names[second]) for first, second in pairs}

        _refuse_unoriented(renamed(self.unoriented))
        if not allow_cycles and (cycle := a_cycle(renamed(self.arrows))):
            raise ValueError(
                f"the graph is not a DAG: it has the cycle {cycle}. Turn or remove an edge; or, if the feedback is "
                "meant, pass --allow-cycles (allow_cycles=True in Python)"
            )
        return Diagram(
            nodes=set(names.values()),
            arrows=renamed(self.arrows),
            confounded=renamed(self.confounded),
            latent={names[node] for node in hidden},
            selected={names[node] for node in self.selected},
        )

    def _node(self, name: str) -> str:
        known = {label: node for node, label in self.labels.items()} | {node: node for node in self.nodes}
        if name not in known:
            raise ValueError(
                f"latent names {name!r}, which is not in the graph; {nearest_names(name, known)}"
            )
        return known[name]

    def _preferred_names(self, observed: list[str], columns: Sequence[str]) -> dict[str, str]:
        """Name the nodes by their labels, unless more of the identifiers are columns."""
        headings = set(map(folded_name, columns))
        by_label = {node: self.labels.get(node, node) for node in self.nodes}
        gain = sum(
            (folded_name(node) in headings) - (folded_name(by_label[node]) in headings) for node in observed
        )
        return {node: node for node in self.nodes} if gain > 0 else by_label


def _column(name: str, columns: Sequence[str]) -> str:
    """Find a column by its exact name or, failing that, ignoring case and padding."""
    if name in columns:
        return name
    found = [column for column in columns if folded_name(column) == folded_name(name)]
    if len(found) > 1:
        raise ValueError(f"the graph's node {name!r} could be column {' or '.join(map(repr, found))}")
    if not found:
        raise ValueError(
            f"the graph's node {name!r} is not a column; {nearest_names(name, columns)}. "
            "If it was not measured, declare it latent (--latent, or latent= in Python)"
        )
    return found[0]


def _refuse_unoriented(pairs: set[tuple[str, str]]) -> None:
    if pairs:
        quoted = ", ".join(f"{first} -- {second}" for first, second in sorted(pairs)[:_QUOTED_EDGES])
        more = f" and {len(pairs) - _QUOTED_EDGES} more" if len(pairs) > _QUOTED_EDGES else ""
        raise ValueError(
            f"the graph is not a DAG: it leaves {quoted}{more} undirected or partly directed; "
            "give each a direction, or <-> for a hidden common cause"
        )
