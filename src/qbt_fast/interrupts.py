"""How long work learns that it is no longer wanted."""

import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Stopped(BaseException):
    """Unwinds a thread whose work has failed or been interrupted elsewhere."""


def stop_event() -> threading.Event | None:
    """The event that this thread obeys, if any."""
    return _stop.get()


def obeying(stop: threading.Event, work: Callable[[], object]) -> None:
    """Do the work in a context of its own, where `check` raises once the event is set."""
    # Ctrl-C could skip a `finally` that reset the variable, and so stop every later search.
    context = copy_context()
    context.run(_stop.set, stop)
    context.run(work)


def check() -> None:
    """Raise if the work should stop. Merely running this lets Python act on a Ctrl-C."""
    stop = stop_event()
    if stop is not None and stop.is_set():
        raise Stopped
