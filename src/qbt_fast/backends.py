"""Choose the instruction set that the kernels run on.

The widest one that was built and that the processor has is used, unless the environment variable
``QBT_FAST_BACKEND`` names another. All give the same scores.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TypeVar, cast

from qbt_fast.errors import QbtError
from qbt_fast.kernels import _cpu

Kernel = TypeVar("Kernel", bound=Callable[..., object])

_PROBE = "qbt_fast._align"
_forced: str | None = None


@cache
def built() -> tuple[str, ...]:
    """The back ends in this installation, narrowest first."""
    vector = [name for name in _cpu.instruction_sets() if find_spec(f"{_PROBE}_{name}")]
    return ("scalar", *vector)


@cache
def available() -> tuple[str, ...]:
    """The back ends that are built and that this processor can run, narrowest first."""
    supported = _cpu.instruction_sets()
    return tuple(name for name in built() if supported.get(name, True))


def current() -> str:
    """The name of the back end in use."""
    return _forced or _default()


def shuffles_bytes() -> bool:
    """Whether the back end in use looks up a vector of bytes in a table with one instruction."""
    return current() not in ("scalar", "sse2")


@contextmanager
def using(name: str) -> Iterator[None]:
    """Run on the named back end, in every thread, while the block lasts."""
    global _forced
    previous, _forced = _forced, _checked(name, "back end")
    try:
        yield
    finally:
        _forced = previous


def compiled(kernel: Kernel) -> Kernel:
    """The current back end's build of a lane kernel, given its scalar build."""
    return cast(Kernel, _twin(kernel, current()))


@cache
def _twin(kernel: Callable[..., object], backend: str) -> object:
    if backend == "scalar":
        return kernel
    return getattr(import_module(f"{kernel.__module__}_{backend}"), kernel.__name__)


@cache
def _default() -> str:
    name = os.environ.get("QBT_FAST_BACKEND", "").strip().lower()
    return _checked(name, "QBT_FAST_BACKEND") if name else available()[-1]


def _checked(name: str, origin: str) -> str:
    if name not in available():
        raise QbtError(f"{origin}: {name!r} cannot run here; choose from {', '.join(available())}")
    return name
