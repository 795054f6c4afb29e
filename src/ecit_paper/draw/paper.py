"""The paper's numbered figures and tables, and which of our results are additions to them.

The Snakefile reads this module, so it imports no slow package.
"""

from dataclasses import dataclass

import yaml

from ecit_paper import DATA


@dataclass(frozen=True)
class Artifact:
    """One figure or table of the paper."""

    number: str
    target: str
    section: str
    caption: str


_ENTRIES = yaml.safe_load((DATA / "artifacts.yaml").read_bytes())
ARTIFACTS = {stem: Artifact(**fields) for stem, fields in _ENTRIES.items()}
"""The artifacts in the paper's order, by the name of their files without a suffix."""
TARGETS = {artifact.target for artifact in ARTIFACTS.values()}

ADDED_METRICS = ("adjusted_power", "f1_difference", "shd_difference")
"""The metrics that we added. They appear in the companion tables, and not in the paper's artifacts."""
ADDED_SUMMARIES = (
    *("table_conditions_library_rule", "table_flow_cytometry_text", "table_combiners_correct"),
    *("figure_pc_mended", "figure_alpha_median", "figure_dimension_median", "figure_subset_size_small"),
)
"""The variants that we added, which also appear only in companion tables. Users' variants join the artifacts."""


def number_of(stem: str) -> str:
    """Return the paper's number for the artifact in these files, or an empty string if it is not the paper's."""
    return ARTIFACTS[stem].number if stem in ARTIFACTS else ""
