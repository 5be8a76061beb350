import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """As in a real run. With several test processes, BLAS threads only get in each other's way."""
    import numpy  # noqa: F401 - the limit reaches only libraries that are loaded

    with threadpool_limits(limits=1):
        yield
