"""Fixtures that the tests and the benchmarks share."""

import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from qbt_fast import backends
from research.datasets import DATA, MISSING

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    # Background jobs and nohup ignore signals that tests send, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in ("SIGHUP", "SIGTERM", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_DFL)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "backend" in getattr(item, "fixturenames", ()) or item.get_closest_marker("hypothesis"):
            item.add_marker("kernels")


@pytest.fixture(scope="session")
def data():
    """The folder of real queries and songs."""
    if not DATA.is_dir():
        if os.environ.get("QBT_FAST_REQUIRE_DATA"):
            pytest.fail(MISSING)
        pytest.skip(MISSING)
    return DATA


@pytest.fixture(params=backends.available())
def backend(request):
    """Run the test once on every back end that this processor has."""
    with backends.using(request.param):
        yield request.param
