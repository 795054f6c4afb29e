"""The package as pip installs it, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = (sys.executable, "-m", "pip")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir")


def call(*words, **settings):
    return subprocess.run(
        [str(word) for word in words], check=True, capture_output=True, text=True, **settings
    ).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_install(route, tmp_path, frame):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        call(*PIP, "wheel", *OFFLINE, "-w", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
            call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *words, cwd=source)
        package = f"git+{source.as_uri()}"
    call(*PIP, "install", *OFFLINE, "--target", site, package)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    path, *loaded = call(
        sys.executable, "-c", "import ecit, sys; print(ecit.__file__, *sys.modules)", **outside
    ).split()
    assert Path(path).is_relative_to(site)
    assert not {
        "numba",
        "pandas",
        "matplotlib",
        "snakemake",
        "causallearn",
        "scipy.stats",
        "ecit_paper",
    } & set(loaded)
    frame.to_csv(tmp_path / "data.csv")
    words = (sys.executable, site / "bin/ecit", "test", "data.csv", "X", "Y", "--test", "fisherz", "--json")
    assert json.loads(call(*words, **outside))["pvalue"] < 0.001
    outside["env"]["NUMBA_DEBUG_CACHE"] = "1"
    again = call(*words, **outside)
    assert "data loaded" in again and "data saved" not in again
    assert (site / "ecit_paper/data/sachs/cells.csv").exists()
