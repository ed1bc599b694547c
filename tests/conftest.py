import gc
import os
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from engine.model import read_model
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.logs import simulated_log

ROOT = Path(__file__).resolve().parent.parent

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# An index past a table's end then fails a test, where it would otherwise corrupt memory.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
# The kernel is optimised as a whole in any case. Without numba's own passes it compiles a third sooner.
os.environ.setdefault("NUMBA_OPT", "0")
# As in the product. The workers that run the tests inherit it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def _reads_files(test):
    """Such tests seldom simulate, and have no time limits."""
    return test.path.parent in (ROOT / "tests/engine/logs", ROOT / "tests/engine/model")


def pytest_collection_modifyitems(items):
    """One worker starts on the tests that need no simulator, while another compiles it for both."""
    items.sort(key=lambda test: not _reads_files(test))


def pytest_collection_finish():
    """Or each full collection of garbage would go through every library's objects."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def simulator(request):
    """Or it would compile in the background of some test, and use up that test's time limits."""
    if not _reads_files(request.node):
        wait_until_compiled()


@pytest.fixture(scope="session")
def workshop():
    return read_model(ROOT / "resources/examples/workshop.json")


@pytest.fixture(scope="session")
def workshop_log(workshop):
    """About 5,000 EIATs."""
    return simulated_log(workshop, 1)


@pytest.fixture
def write(tmp_path):
    def write(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode())
        return path

    return write


@pytest.fixture(scope="session")
def shared_data():
    """Real logs, which may not be passed on with the project."""
    folder = ROOT.parent / "shared/data"
    if not folder.is_dir():
        pytest.skip("the real logs are not beside the checkout")
    return folder
