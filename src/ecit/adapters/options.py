"""The options that both adapters take."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ecit.checks.arguments import one_of
from ecit.checks.columns import settle_all, split
from ecit.checks.missing import Missing
from ecit.run.runner import ChosenTest, choose

if TYPE_CHECKING:
    from ecit.run.queries import Queries

_ENSEMBLE_OPTIONS = (
    "base",
    "base_options",
    "subset_size",
    "n_subsets",
    "stable_alpha",
    "repeats",
    "calibrate",
)
_TEST_OPTIONS = (*_ENSEMBLE_OPTIONS, "n_jobs")
OPTIONS = (*_TEST_OPTIONS, "rng", "categorical", "groups", "independent_rows", "missing")


def chosen_test(options: Mapping[str, Any]) -> ChosenTest:
    for name in options:
        one_of("option", name, OPTIONS)
    return choose(
        **{name.removeprefix("stable_"): value for name, value in options.items() if name in _TEST_OPTIONS}
    )


def queries_on(data: Any, options: Mapping[str, Any]) -> "Queries":
    from ecit.run.queries import Queries  # It imports Numba, which is slow.

    missing = Missing.of(options.get("missing"))
    return Queries(
        settle_all({"data": split(data, "data")}, options.get("categorical"), missing)["data"],
        chosen_test(options),
        options.get("rng"),
        options.get("categorical"),
        groups=options.get("groups"),
        independent_rows=options.get("independent_rows", False),
        allow_missing=False,
    )
