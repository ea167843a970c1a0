import os

# Tests run in parallel processes, where BLAS threads would only contend.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import mpmath  # noqa: E402
import pytest  # noqa: E402


@pytest.fixture
def precise():
    """For the test's own arithmetic."""
    with mpmath.workdps(160):
        yield
