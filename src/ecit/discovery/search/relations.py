"""Relations between columns, as square boolean matrices."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

Relation = NDArray[np.bool_]


def members(row: NDArray[np.bool_]) -> list[int]:
    return np.flatnonzero(row).tolist()


def pairs(relation: Relation) -> list[tuple[int, int]]:
    rows, columns = np.nonzero(relation)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def either_way(relation: Relation) -> Relation:
    return relation | relation.T


def step_counts(first: Relation, second: Relation) -> NDArray[np.float32]:
    """Count, at [a, c], the columns b for which first[a, b] and second[b, c] hold."""
    return first.astype(np.float32) @ second.astype(np.float32)


def chained(first: Relation, second: Relation) -> Relation:
    """Mark [a, c] if first[a, b] and second[b, c] hold for some column b."""
    return step_counts(first, second) > 0


def reachable(relation: Relation) -> Relation:
    """Mark [a, b] if a path of zero or more steps leads from a to b."""
    return np.isfinite(csgraph.shortest_path(csr_array(relation), method="D", unweighted=True))
