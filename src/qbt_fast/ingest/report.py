"""What a write did."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Remark(NamedTuple):
    """A file's path or a song's id, and one line about it."""

    source: str
    reason: str

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


@dataclass
class Report:
    """What `Index.add` did.

    Attributes
    ----------
    added
        How many songs were new or had changed.
    unchanged
        How many were there already, including those whose files have moved.
    removed
        How many were pruned, are no longer in their file, or were added under a new name.
    skipped
        (source, reason) for everything that was left out.
    warnings
        (source, reason) for everything that was used only in part.
    """

    added: int = 0
    unchanged: int = 0
    removed: int = 0
    skipped: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    def __str__(self) -> str:
        removed = f", {self.removed} removed" if self.removed else ""
        return (
            f"{self.added} added, {self.unchanged} unchanged{removed}, {len(self.skipped)} skipped"
        )
