"""Finding a test by its name, among those of the library, of other packages and of plug-ins."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ecit import base
from ecit._types import Array
from ecit.base import BaseTest
from ecit.checks.arguments import one_of
from ecit.checks.outliers import is_extreme_outlier
from ecit.ensemble import combiners
from ecit_paper.methods.command import Command

_COMPETITORS = {"kcit_causal_learn": "as_run_kcit"} | {
    name: name for name in ("gcm", "gcm_tuned", "pcm", "pcm_additive")
}
_MODULES = _COMPETITORS | {
    name: f"published.{name}" for name in ("ccit", "cmiknn", "fastkcit", "lpcit", "rcit")
}
"""The module of each test that is not the library's. These are slow to import, so each is imported when first used."""
_CORRECTED = {f"{name}_corrected": name for name in base.names() if name != "ci_test"}
"""A base test's plain name means its published form. With this suffix, it means the library's corrected form."""
TESTS: dict[str, BaseTest] = {}
COMMANDS: dict[str, Command] = {}
"""The plug-in tests that are external commands."""
COMBINERS: dict[str, Callable[[Array], float]] = {}
SPLITTERS: dict[str, Callable[..., list[Array]]] = {}
PLUGIN_VERSIONS: dict[tuple[str, str], str] = {}
"""For each (table, name) that a plug-in file defines, the hash of the code that the entry depends on."""


def test_names() -> list[str]:
    return [*base.names(), *_CORRECTED, *_COMPETITORS, *TESTS]


def combiner_names() -> list[str]:
    return [*combiners.COMBINERS, "mean", *COMBINERS]


def _without_extreme_outliers(test: BaseTest) -> BaseTest:
    @functools.wraps(test.core)
    def core(x: Array, y: Array, z: Array, rng: np.random.Generator, **options: Any) -> tuple[float, float]:
        kept = ~is_extreme_outlier(np.hstack([x, y, z])).any(axis=1)
        return test.core(x[kept], y[kept], z[kept], rng, **options)

    return replace(test, core=core)


def test(name: str) -> BaseTest:
    one_of("test", name, test_names())
    if name in _MODULES:
        return importlib.import_module(f"ecit_paper.methods.{_MODULES[name]}").TEST
    if name in _CORRECTED:
        return _without_extreme_outliers(base.get(_CORRECTED[name]))
    return TESTS[name] if name in TESTS else base.get(name)


def test_version(name: str) -> str:
    return PLUGIN_VERSIONS.get(("TESTS", name), str(test(name).version))
