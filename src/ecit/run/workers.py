"""Setting the numbers of workers and of BLAS threads that a test uses."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ecit.checks.arguments import whole

_ALL_CORES = -1


@cache
def _blas_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (This loads SciPy's own BLAS, so that the controller finds it.)

    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread. Small products are then faster, and rounding does not depend on the machine's cores."""
    pools = _blas_pools()
    if all(pool.num_threads == 1 for pool in pools.lib_controllers):
        return nullcontext()
    return pools.limit(limits=1)


def worker_count(n_jobs: int) -> int:
    """Return the number of workers for ``n_jobs``, which must be a positive count, or -1 for all cores."""
    if n_jobs == _ALL_CORES:
        from joblib import cpu_count  # It respects the CPU affinity and the limits of a container.

        return cpu_count()
    whole("n_jobs", n_jobs)
    return n_jobs
