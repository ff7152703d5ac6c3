"""How long work learns that it is no longer wanted."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()


class Stopped(BaseException):
    """Unwinds a thread whose work has failed or been interrupted elsewhere."""


def stop_event() -> threading.Event | None:
    """The event that this thread obeys, if any."""
    return getattr(_thread, "stop", None)


@contextmanager
def obeying(stop: threading.Event) -> Iterator[None]:
    """While the block lasts, `check` raises in this thread once the event is set."""
    before, _thread.stop = stop_event(), stop
    try:
        yield
    finally:
        _thread.stop = before


def check() -> None:
    """Raise if the work should stop. Merely running this lets Python act on a Ctrl-C."""
    stop = stop_event()
    if stop is not None and stop.is_set():
        raise Stopped
