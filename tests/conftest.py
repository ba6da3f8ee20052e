import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# Test workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests start a new Python, which should not have to compile its modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Commands that tests start in other folders must run this copy of the code.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])

_COMMON = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=500, **_COMMON)
settings.load_profile("quick")


def pytest_collection_finish():
    # Each full collection of garbage would otherwise walk every module that the tests import.
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of public sample files."""
    folder = os.environ.get("DEC_TEST_DATA")
    if not folder:
        pytest.skip("set DEC_TEST_DATA to the folder of public sample files")
    return Path(folder)
