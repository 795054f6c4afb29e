"""Numba's cache, and its code for other CPUs."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.codegen import get_host_cpu_features

import ecit

PACKAGE = Path(ecit.__file__).parent
USE_EVERY_MODULE = """
import ecit, numpy as np
for name in ecit.base.names():
    ecit.base.get(name)
print(ecit.__file__)
print(ecit.fisherz(*np.random.default_rng(0).normal(size=(3, 100))).pvalue)
"""


def test_the_package_runs_with_nowhere_to_cache(tmp_path):
    """Files stand where Numba would make its folders, which stops root too."""
    copy = shutil.copytree(PACKAGE, tmp_path / "ecit", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(copy.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path), "TMPDIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", USE_EVERY_MODULE], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    source, pvalue = run.stdout.splitlines()
    assert Path(source).parent == copy
    expected = ecit.fisherz(*np.random.default_rng(0).normal(size=(3, 100)))
    assert float(pvalue) == pytest.approx(expected.pvalue)
    assert not list(tmp_path.rglob("*.nbi"))


def test_only_the_options_module_calls_numbas_decorator():
    assert [path.name for path in PACKAGE.rglob("*.py") if "njit" in path.read_text()] == ["options.py"]


EVERY_KERNEL = """
import ecit, numpy as np
x, y, z = np.random.default_rng(0).standard_t(4, size=(3, 310, 3))
print(
    *(ecit.kcit(x[:, 0], y[:, 0], z[:, :dz]).pvalue for dz in (1, 3)),
    ecit.lpcit(x[:, 0], y[:, 0], z, rng=0).pvalue,
    *(ecit.cmiknn(x[:, 0], y[:, 0] * scale, z[:, 0], rng=0).pvalue for scale in (1, 1000)),
    ecit.ccit(x[:, 0], y[:, 0], z[:, 0], rng=0).statistic,
)
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names x86's instructions")
def test_other_cpus_give_the_same_results(tmp_path, capsys):
    cpus = {"x86-64": "", "haswell": "+avx2,+fma,+bmi,+popcnt"}  # the first has no AVX at all
    if "+avx2" not in get_host_cpu_features():
        del cpus["haswell"]
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", EVERY_KERNEL],
            env=os.environ
            | {
                "NUMBA_CPU_NAME": cpu,
                "NUMBA_CPU_FEATURES": features,
                "NUMBA_CACHE_DIR": str(tmp_path / cpu),
            },
            stdout=subprocess.PIPE,
            text=True,
        )
        for cpu, features in cpus.items()
    ]
    exec(EVERY_KERNEL, {})
    expected = list(map(float, capsys.readouterr().out.split()))
    for run in runs:
        assert list(map(float, run.communicate()[0].split())) == pytest.approx(expected, abs=1e-5)
