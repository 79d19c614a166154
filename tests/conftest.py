import os

import pytest

from mspd.stages.device import use_threads

# Like a job, each test process keeps to one core.
os.environ.setdefault("JAX_PLATFORMS", "cpu")
use_threads(1)

SLOW_FIXTURES = ("extended", "discovered")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of a slow fixture are slow, and share a process so that it is made only once."""
    for item in items:
        for fixture in SLOW_FIXTURES:
            if fixture in item.fixturenames:
                item.add_marker("slow")
                item.add_marker(pytest.mark.xdist_group(fixture))
