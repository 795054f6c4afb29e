"""The options of `discover` and `check_graph`. The command line reads them here, so this module imports little."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from ecit.run.runner import ChosenTest, choose

METHODS = ("order", "pc", "fci")
COLLIDER_RULES = ("majority", "max_p")
DEFAULT_RULE = "majority"
FALSE_DISCOVERY_RATE = 0.05
SAMPLE_ROWS = 2000
"""On a table with more than twice this many rows, a search tests each query on a sample of this size first."""
TEST_OPTIONS = ("test", "base_options", "subset_size", "n_subsets", "alpha", "repeats", "calibrate", "n_jobs")
_LARGEST_LIKELY_LEVEL = 0.5
"""No significance level in use is larger than this, and the ensemble's alpha is best between 1 and 2."""


def chosen_test(arguments: Mapping[str, Any], *, spelling: str = "{}=") -> ChosenTest:
    """Return the test that a caller's `TEST_OPTIONS` select. ``spelling`` formats an option's name in a message."""
    settings = {name: arguments[name] for name in TEST_OPTIONS}
    if isinstance(alpha := settings["alpha"], Real) and 0 < float(alpha) <= _LARGEST_LIKELY_LEVEL:
        raise ValueError(
            f"{spelling.format('alpha')}{alpha:g} is not the significance level: it is the index of the ensemble's "
            f"stable distribution, and must be over {_LARGEST_LIKELY_LEVEL:g}. For the level, use "
            f"{spelling.format('level')}{alpha:g} instead"
        )
    return choose(base=settings.pop("test"), **settings)
