"""Arrays that a search computes from all recordings, kept until those change."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from qbt_fast.arrays import Arrays
from qbt_fast.store.arrayfile import ArrayFile, write_arrays
from qbt_fast.store.faults import DamagedSegment, StaleSnapshot
from qbt_fast.store.folder import new_name
from qbt_fast.store.locks import ProcessLock


class Cache:
    """Those of the recordings with this `stamp`: in memory, and in the index's folder if any."""

    def __init__(self, folder: Path | None, stamp: str) -> None:
        self.stamp, self._folder = stamp, folder
        self._arrays: dict[str, Arrays] = {}
        self._lock = ProcessLock()

    def __reduce__(self) -> tuple[object, ...]:
        if self._folder:
            return _reopened, (self._folder, self.stamp)
        return Cache, (None, self.stamp), {"_arrays": dict(self._arrays)}

    def __call__(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """What `compute` gives. `name` must suit a file, and change when the computation does."""
        with self._lock.held():
            if name not in self._arrays:
                path = self._folder and self._folder / f"{self.stamp}-{name}.cache"
                self._arrays[name] = _stored(path, compute) if path else compute()
            return self._arrays[name]


@lru_cache(maxsize=4)
def _reopened(folder: Path, stamp: str) -> Cache:
    return Cache(folder, stamp)


def _stored(path: Path, compute: Callable[[], Arrays]) -> Arrays:
    with suppress(DamagedSegment, StaleSnapshot):
        return dict(ArrayFile(path, "cache"))
    arrays = compute()
    scratch = path.with_name(f"00000000-{new_name()}.cache")
    try:
        write_arrays(scratch, arrays, name="cache")
        scratch.replace(path)
    except OSError:  # A read-only or full disk only costs the next search some time.
        with suppress(OSError):
            scratch.unlink()
    return arrays
