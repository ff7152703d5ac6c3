"""What can go wrong with a stored index."""

from qbt_fast.errors import QbtError

#: The newest format that this release reads, and the one that it writes.
FORMAT = 1


class StaleSnapshot(QbtError):
    """A writer took away something that a snapshot needs. A new snapshot will do."""


class DamagedSegment(QbtError):
    """A segment's file is not as it was written."""

    @classmethod
    def at(cls, path: object, cause: str) -> "DamagedSegment":
        return cls(f"{path}: damaged segment ({cause}); 'qbt-fast index --repair' replaces it")


def damaged_catalogue(path: object, cause: object) -> QbtError:
    return QbtError(f"{path}: damaged catalogue ({cause}); restore the index or build a new one")


def newer_format(path: object, found: int) -> QbtError:
    return QbtError(
        f"{path}: index format {found} is newer than this version reads ({FORMAT});"
        " upgrade qbt_fast"
    )
