"""Records the commit, the packages and the machine that computed a result."""

import os
import platform
import re
import subprocess
import time
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from ecit_paper.plan.model import Json

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "causal-learn")


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(Path(__file__).parents[2]), *arguments]
    return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)


def commit() -> str:
    """Return the commit of the code, with the suffix "-edited" if the source has uncommitted changes."""
    try:
        return _git("rev-parse", "HEAD")[:12] + ("-edited" if _git("status", "--porcelain", ".") else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def machine() -> Json:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    kernels = {
        pool.get("architecture") or pool["internal_api"]
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": model[1] if model else platform.processor(),
        "cores": os.cpu_count(),
        "blas_kernel": ", ".join(sorted(kernels)),
        "packages": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    }


def of_job(since: float) -> Json:
    """Return a batch's provenance. Its CPU time counts from ``since``, so with 0 it includes the start of Python."""
    return {"commit": commit(), "machine": machine(), "job_seconds": round(time.process_time() - since, 2)}
