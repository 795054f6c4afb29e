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


def check_memory(needed: float, what: str, *, is_linear: bool = False) -> None:
    """Refuse the computation that ``what`` describes if the ``needed`` bytes exceed the limit.

    If its memory is already linear in the rows, no other test is suggested.
    """
    limit = most_bytes() / _BYTES_PER_GB
    if needed > limit * _BYTES_PER_GB:
        instead = (
            "fewer rows"
            if is_linear
            else "the ensemble with small subsets (ecit.ensemble_test) or ecit.ci_test"
        )
        raise TooLarge(
            f"{what} would need about {needed / _BYTES_PER_GB:,.1f} GB of memory, over the limit of {limit:g} GB. "
            f"Use {instead}, or raise {VARIABLE}"
        )
