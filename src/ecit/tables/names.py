"""Comparing the names of columns, which people type with any case and padding."""

import difflib
import unicodedata
from collections.abc import Iterable

_SUGGESTED_NAMES = 5


def tidy_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def folded_name(name: str) -> str:
    return tidy_name(name).casefold()


def bare_name(name: str) -> str:
    """Return the folded name without a leading # or %, which may or may not open a comment."""
    folded = folded_name(name)
    return folded.lstrip("#% ") or folded


def nearest_names(name: str, names: Iterable[str]) -> str:
    """Return a phrase for an error message, which suggests the names that are most like this one."""
    spellings = {folded_name(known): known for known in sorted(names) if known}
    nearest = difflib.get_close_matches(folded_name(name), spellings, n=_SUGGESTED_NAMES, cutoff=0)
    return f"the nearest names are {', '.join(repr(spellings[folded]) for folded in nearest)}"
