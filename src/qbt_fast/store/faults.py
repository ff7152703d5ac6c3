"""What can go wrong with a stored index."""

from collections.abc import Callable
from typing import TypeVar

from qbt_fast.errors import QbtError

Result = TypeVar("Result")

#: The newest format that this release reads, and the one that it writes.
FORMAT = 2

_ATTEMPTS = 20


class StaleSnapshot(QbtError):
    """A writer took away something that a snapshot needs. A new snapshot will do."""


class DamagedSegment(QbtError):
    """A segment's file is not as it was written."""

    @classmethod
    def at(cls, path: object, cause: str) -> "DamagedSegment":
        return cls(f"{path}: damaged segment ({cause}); 'qbt-fast index --repair' replaces it")


def until_fresh(action: Callable[[], Result]) -> Result:
    """The result of something that takes a snapshot, begun again if a writer overtakes it."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return action()
        except StaleSnapshot:
            continue
    return action()


def damaged_catalogue(path: object, cause: object) -> QbtError:
    return QbtError(f"{path}: damaged catalogue ({cause}); restore the index or build a new one")


def newer_format(path: object, found: int) -> QbtError:
    return QbtError(
        f"{path}: index format {found} is newer than this version reads ({FORMAT});"
        " upgrade qbt_fast"
    )
