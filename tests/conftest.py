import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (so that SciPy's BLAS is limited too)

    with threadpool_limits(1):
        yield
