"""The thresholds that tables, claims and their prose share."""

USUAL_LEVEL = 0.05
MOST_TYPE1 = 0.075
"""The largest Type I error that we accept from a test at level 0.05. It is one and a half times the level."""
EMPHASIS_SIGNIFICANCE = 0.1
"""The paper's level for the one-sided tests behind bold type."""
