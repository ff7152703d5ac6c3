"""Time contenders side by side, and report their ratios."""

import math
import os
import timeit

import pytest

from benchmarks import baseline as release
from research.collection import synthetic_index
from research.tables import NOISE, Table, write_into_docs

TABLES = {}


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="benchmark at full size")
    parser.addoption("--write", action="store_true", help="--full, and update the docs")


def pytest_terminal_summary(terminalreporter, config):
    for table in TABLES.values():
        terminalreporter.write(f"\n## {table.name}\n\n{table.markdown()}\n")
    if config.getoption("--write"):
        write_into_docs(TABLES.values())


@pytest.fixture(scope="session")
def full(request):
    """Whether to run at full size rather than at CI's."""
    return request.config.getoption("--full") or request.config.getoption("--write")


@pytest.fixture(scope="session")
def collection(data):
    """``collection(size)`` is an index on disk of the real songs and enough synthetic ones."""
    return synthetic_index


@pytest.fixture(scope="session")
def baseline():
    """The environment in which a subprocess of this Python imports release 0.1.0."""
    if not release.is_built():
        stop = pytest.fail if os.environ.get("QBT_FAST_REQUIRE_DATA") else pytest.skip
        stop("release 0.1.0 is not built; run `make baseline`")
    return release.environment()


@pytest.fixture
def race(benchmark):
    """``race(ours, *others)`` gives each call's best seconds, over rounds in which they alternate.

    All are called once beforehand, unless `warm`. pytest-benchmark records the first.
    """

    def run(*contenders, rounds=5, warm=False, summary=min):
        seconds = [[] for _ in contenders]

        def timed(number):
            seconds[number].append(timeit.timeit(contenders[number], "gc.enable()", number=1))

        def others():
            for number in range(1, len(contenders)):
                timed(number)

        for contender in () if warm else contenders:
            contender()
        benchmark.pedantic(lambda: timed(0), setup=others, rounds=rounds)
        return [summary(each) for each in seconds]

    return run


@pytest.fixture
def table():
    """``table(name, header)`` is the table of that name in the run's summary."""
    return lambda name, header: TABLES.setdefault(name, Table(name, header))


@pytest.fixture
def report(request, table):
    """Add a ratio to the module's table, and fail if it is clearly on the wrong side of its target.

    ``report(what, ratio, detail, at_least=... | at_most=..., slack=NOISE)``

    With ``known_miss="why"``, a miss is an expected failure, which every run prints.
    """
    topic = request.module.__name__.rpartition("test_")[2].replace("_", "-")
    results = table(f"speed-{topic}", ["Comparison", "Measured", "Target", "Behind it"])

    def add(what, ratio, detail="", *, at_least=None, at_most=None, slack=NOISE, known_miss=""):
        lowest, highest = at_least or -math.inf, at_most or math.inf
        target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}" if at_most else ""
        missed = "" if lowest <= ratio <= highest else " (missed)"
        results.add(what, f"{ratio:.{2 if ratio < 10 else 0}f}", target + missed, detail)
        if missed and known_miss:
            pytest.xfail(f"{what}: {ratio:.2f}, wanted {target}: {known_miss}")
        assert lowest / slack <= ratio <= highest * slack, f"{what}: {ratio:.2f}, wanted {target}"

    return add
