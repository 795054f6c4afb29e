"""Checks of single arguments, so that their messages are the same everywhere."""

import difflib
import importlib
import math
from collections.abc import Hashable, Iterable
from numbers import Integral, Real
from typing import Any


def one_of(what: str, value: Any, valid: Iterable[str]) -> None:
    """Refuse a value that is not in ``valid``. The message lists the valid names."""
    names = list(valid)
    if isinstance(value, str) and value in names:
        return
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise ValueError(f"unknown {what} {value!r}{hint}; valid names: {', '.join(names) or 'there are none'}")


def whole(what: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{what} must be a whole number of at least {least}, not {value!r}")


def finite(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(value)


def significance_level(level: Any) -> None:
    if not 0 < finite("level", level) < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}")


def distinct_names(names: Iterable[Hashable]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"two columns are named {name!r}")
        seen.add(name)


def extra(module: str, *, name: str, purpose: str) -> Any:
    """Import an optional package. If it is missing, raise an error that names the extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"{purpose} needs {module}: install ecit's extra '{name}'. In a clone, run pip install '.[{name}]'"
        ) from None
