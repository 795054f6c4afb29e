"""Draws and stores each trial's mechanism (its seed, functions and weights), and expands a mechanism to arrays."""

import gzip
import json
import zlib
from pathlib import Path

import numpy as np

from ecit._files import write_atomically
from ecit_paper.plan.model import Json, Scenario
from ecit_paper.plan.stored import check_format, remedy
from ecit_paper.scenarios import Dataset, registry

FORMAT = 1
BLOCK = 1000
"""The number of trials whose mechanisms share one file."""


def parameters(scenario: Scenario) -> Json:
    return registry.generator(scenario.generator).defaults | scenario.parameters


def mechanisms(scenario: Scenario, trials: range) -> list[Json]:
    generator, resolved = registry.generator(scenario.generator), parameters(scenario)
    found = []
    for trial in trials:
        for hypothesis in generator.hypotheses:
            seed = scenario.data_seed(trial, hypothesis)
            drawn = generator.mechanism(resolved, trial, hypothesis, np.random.default_rng([seed, 0]))
            found.append({"trial": trial, "hypothesis": hypothesis, "seed": seed, **drawn})
    return found


def expand(scenario: Scenario, mechanism: Json) -> Dataset:
    rng = np.random.default_rng([mechanism["seed"], 1])
    return registry.generator(scenario.generator).expand(parameters(scenario), mechanism, rng)


def block_paths(scenario: Scenario, trials: range) -> dict[int, str]:
    blocks = range(trials[0] // BLOCK, trials[-1] // BLOCK + 1)
    return {block: f"data/{scenario.key}/{block}.json.gz" for block in blocks}


def write_block(scenario: Scenario, block: int, path: Path) -> None:
    content = {"format": FORMAT, "trials": mechanisms(scenario, range(block * BLOCK, (block + 1) * BLOCK))}
    write_atomically(path, gzip.compress(json.dumps(content).encode(), mtime=0))


def _read_block(scenario: Scenario, block: int, path: Path) -> list[Json]:
    packed = path.read_bytes()
    try:
        content = json.loads(gzip.decompress(packed))
    except (gzip.BadGzipFile, zlib.error, EOFError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}); {remedy(path)}") from None
    check_format(path, content, FORMAT)
    first = content["trials"][0]
    if first["seed"] != scenario.data_seed(block * BLOCK, first["hypothesis"]):
        raise ValueError(f"{path} holds the mechanisms of other trials; {remedy(path)}")
    return content["trials"]


def stored_mechanisms(scenario: Scenario, root: Path, trials: range) -> list[Json]:
    """Read the trials' mechanisms from a run's folder. A block that was deleted is drawn again from its seeds."""
    found = []
    for block, path in block_paths(scenario, trials).items():
        if not (root / path).exists():
            write_block(scenario, block, root / path)
        found += _read_block(scenario, block, root / path)
    return [mechanism for mechanism in found if mechanism["trial"] in trials]


def export(scenario: Scenario, trial: int, path: Path) -> None:
    """Write one trial's data as CSV, at full precision."""
    import pandas as pd

    frames = []
    for mechanism in mechanisms(scenario, range(trial, trial + 1)):
        data = expand(scenario, mechanism)
        frames.append(pd.DataFrame(data.values, columns=data.names))
        if mechanism["hypothesis"]:
            frames[-1].insert(0, "hypothesis", mechanism["hypothesis"])
    write_atomically(path, pd.concat(frames).to_csv(index=False))
