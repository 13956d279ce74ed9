import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and R reference values, which is not part of the project."""
    if not os.environ.get("OTUSEP_SHARED"):
        pytest.skip("OTUSEP_SHARED does not name the folder of real data and R values")
    return Path(os.environ["OTUSEP_SHARED"]).resolve()


def pytest_collection_modifyitems(items):
    """Put the files with slow tests first, so that no core is idle at the end."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)


def pytest_sessionfinish(session):
    """With OTUSEP_NO_SKIP set, a skipped test fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("OTUSEP_NO_SKIP") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
