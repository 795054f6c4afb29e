"""Refuses a key that a user has set if it would have no effect."""

import sys
from collections.abc import Iterator

from ecit_paper.config import rules
from ecit_paper.config.files import Key, entries, leaves, merged
from ecit_paper.config.settings import SCENARIO_KEYS, listed, metrics_of, tests_by_variant
from ecit_paper.methods import catalogue
from ecit_paper.plan.grid import LAW_AXES
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import COMBINERS_WITH_NULLS

_ENSEMBLE_KEYS = ("subset_size", "alpha")
_PLAIN_ENSEMBLE_KEYS = ("combiner", "endpoints", "nulls", "split", "overlap")
_WHOLE_EXPERIMENT_KEYS = ("file", "plot", "table", "variants", "title", "timings")
_KIND_OF_KEY = {"scoring": "queries", "search": "graphs"}


def _why_unused(key: Key, settings: Json) -> str:
    """Return the reason why a key has no effect under these settings, or an empty string if it has one."""
    name, generator = key[0], catalogue.generator(settings["generator"])
    alone, ensembles, calibrated = tests_by_variant(settings)
    combiners = set(listed(settings["combiner"]))
    parameters = settings.get("parameters", {})
    if name in SCENARIO_KEYS and name not in generator.defaults:
        return f"the generator {settings['generator']} does not take it"
    if name in SCENARIO_KEYS and name in parameters:
        return f"parameters.{name} replaces it"
    if name == "df":
        laws = [(settings | parameters).get(axis) for axis in LAW_AXES if axis in generator.defaults]
        if not any("t" in listed(axis) for axis in laws):
            return "no distribution is named t; write noise: t beside it, or a name such as t3"
    if name in _KIND_OF_KEY and generator.kind != _KIND_OF_KEY[name]:
        return f"the generator {settings['generator']} does not use it"
    if name in ("options", "trial_limits") and len(key) > 1 and key[1] not in alone + ensembles + calibrated:
        return f"{key[1]} is not among the tests or ensembles"
    if name == "trial_limits" and len(key) > 1:
        if key[2:] == ("calibrated",) and key[1] not in calibrated:
            return f"{key[1]} is not among the calibrated tests"
        if key[2:] in (("original",), ("ensemble",)) and key[1] not in alone + ensembles:
            return f"{key[1]} runs only as a calibrated ensemble, whose limit is named calibrated"
    if name in _ENSEMBLE_KEYS + _PLAIN_ENSEMBLE_KEYS and not ensembles + calibrated:
        return "no test runs in an ensemble"
    if name in _PLAIN_ENSEMBLE_KEYS and not ensembles:
        return "a calibrated ensemble does not use it"
    if name == "overlap" and "overlapping" not in listed(settings.get("split", [])):
        return "no split is named overlapping; write split: overlapping beside it"
    if name == "endpoints" and set(listed(settings[name])) & {"plus_one", "randomised"}:
        specs = [catalogue.test(test) for test in ensembles]
        if not any(spec.resampled and "permutations" in spec.defaults for spec in specs):
            return "plus_one and randomised change only the p-values of cmiknn"
    if name == "new_trials" and settings[name] >= settings["trials"]:
        return f"it is not below trials, which is {settings['trials']}"
    if name == "alpha" and "stable" not in combiners and not calibrated:
        return "only the stable combiner has an alpha"
    if name == "nulls" and "as_run" in listed(settings[name]) and not combiners & COMBINERS_WITH_NULLS:
        return f"as_run changes only {', '.join(sorted(COMBINERS_WITH_NULLS))}"
    has_table = settings.get("table") is not None or not settings.keys() & {"plot", "table"}
    if name == "emphasis" and settings[name] != "none" and not has_table:
        return "there is no table"
    if (
        name == "timings"
        and settings[name]
        and not any("seconds" in metric for metric in metrics_of(settings))
    ):
        return "no metric is a time"
    return ""


def _sets(settings: Json, key: Key) -> bool:
    """Return whether these settings replace that key when they are merged over other settings."""
    return any(key[: len(leaf)] == leaf or leaf[: len(key)] == key for leaf in leaves(settings))


def _why_unused_in_group(key: Key, name: str, config: Json) -> str:
    """A key has an effect if it has one in the experiment, or in a variant that does not override it."""
    main = merged(config["defaults"], config["experiments"][name])
    inheriting = [changes for changes in entries(main, "variants").values() if not _sets(changes, key)]
    reasons = [_why_unused(key, main), *(_why_unused(key, merged(main, changes)) for changes in inheriting)]
    return reasons[0] if all(reasons) else ""


def _changed_keys(settings: Json, *shipped: Json) -> Iterator[Key]:
    """Yield each key whose value is in none of the shipped settings."""
    before = [item for one in shipped for item in leaves(one).items()]
    for key, value in leaves(settings).items():
        if key[0] != "variants" and (key, value) not in before:
            yield key


def _refuse(where: str, key: Key, reason: str) -> None:
    if reason:
        raise ValueError(f"{where}.{'.'.join(key)} would have no effect: {reason}")


def _check_experiment(name: str, config: Json, shipped: Json) -> None:
    own = config["experiments"][name]
    main = merged(config["defaults"], own)
    for key in _changed_keys(own, shipped):
        _refuse(f"experiments.{name}", key, _why_unused_in_group(key, name, config))
    for variant, changes in entries(main, "variants").items():
        where = f"experiments.{name}.variants.{variant}"
        for whole in changes.keys() & _WHOLE_EXPERIMENT_KEYS:
            _refuse(where, (whole,), "a variant is drawn with its experiment, so set it there")
        if variant in entries(own, "variants"):
            for key in _changed_keys(changes, entries(shipped, "variants").get(variant, {})):
                _refuse(where, key, _why_unused(key, merged(main, changes)))


def check(config: Json, shipped: Json, chosen: list[str]) -> None:
    """Refuse each key that differs from the shipped config and has no effect. Warn if a default is partly overridden.

    A default is accepted if it affects one of the user's experiments, even one that ``only`` leaves out.
    """
    experiments, originals = config["experiments"], entries(shipped, "experiments")
    for name in chosen:
        _check_experiment(name, config, originals.get(name, {}))
    added = [name for name, own in experiments.items() if own and name not in shipped["experiments"]]
    for key in _changed_keys(config["defaults"], shipped["defaults"], rules.AUTHORS, rules.CORRECT):
        dotted, reasons = ".".join(key), {}
        for name in dict.fromkeys([*chosen, *added]):
            if _sets(experiments[name], key):
                reasons[name] = f"experiments.{name}.{dotted} overrides it, so set that"
            else:
                reasons[name] = _why_unused_in_group(key, name, config)
        if all(reasons.values()):
            _refuse("defaults", key, "; ".join(dict.fromkeys(reasons.values())))
        overriding = []
        for name in chosen:
            original = originals.get(name, {})
            if _sets(original, key) and key not in _changed_keys(experiments[name], original):
                overriding.append(name)
            elif not reasons[name]:
                variants = entries(original, "variants")
                kept = sorted(variants.keys() & entries(experiments[name], "variants").keys())
                overriding += [
                    f"{name}.variants.{variant}" for variant in kept if _sets(variants[variant], key)
                ]
        if overriding:
            print(f"Warning: defaults.{dotted} is overridden in: {', '.join(overriding)}.", file=sys.stderr)
