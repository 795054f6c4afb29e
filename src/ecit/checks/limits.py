"""The limit on the memory that one test may use."""

import os

VARIABLE = "ECIT_MAX_GB"
DEFAULT_GB = 4.0
_BYTES_PER_GB = 1e9


class TooLarge(ValueError, MemoryError):
    """A request was refused because it would need too much memory."""


def most_bytes() -> float:
    text = os.environ.get(VARIABLE, "")
    try:
        return float(text or DEFAULT_GB) * _BYTES_PER_GB
    except ValueError:
        raise ValueError(f"{VARIABLE} must be a number of gigabytes, not {text!r}") from None


def check_memory(needed: float, what: str, *, suggest_ci_test: bool = True) -> None:
    """Refuse the computation that ``what`` describes if the ``needed`` bytes exceed the limit."""
    limit = most_bytes() / _BYTES_PER_GB
    if needed > limit * _BYTES_PER_GB:
        instead = " or ecit.ci_test, the command's default" if suggest_ci_test else ""
        raise TooLarge(
            f"{what} would need about {needed / _BYTES_PER_GB:,.1f} GB of memory, over the limit of {limit:g} GB. "
            f"Use the ensemble with small subsets (ecit.ensemble_test){instead}, or raise {VARIABLE}"
        )
