"""Recognise indexed files that have moved or were renamed."""

from qbt_fast.ingest.files import Files, Known
from qbt_fast.ingest.reading import digest_of
from qbt_fast.ingest.sources import File, is_gone
from qbt_fast.store.records import to_blob


class Moves:
    """What one write learns of them. When `pruning`, a file that is absent is gone for good."""

    def __init__(self, files: Files, *, pruning: bool) -> None:
        self._files, self._pruning = files, pruning
        # Files with a higher number came with this write.
        self._last_old = files.last_number()
        # Kept for names that many files share, which would otherwise take quadratic time.
        self._lost: dict[str, list[Known]] = {}
        # Pairs of the old and the new place of a folder in which a file was recognised.
        self._moved_roots: set[tuple[str, str]] = set()

    def lost_namesakes(self, file: File) -> list[Known]:
        """Indexed files of the same name that are no longer where they were."""
        if file.name in self._lost:
            return self._lost[file.name]
        condition = "name = ? AND sources.number <= ?"
        rows = list(self._files.select(condition, to_blob(file.name), self._last_old))
        lost = [known for known in rows if is_gone(known.path)]
        if len(rows) > 1:
            self._lost[file.name] = lost
        return lost

    def same_content(self, file: File, lost: list[Known]) -> Known | None:
        """The lost file that this one is, now noted at its new place."""
        try:
            digest = digest_of(file.path, file.tracks)
        except OSError:
            return None
        for known in lost:
            if known.digest == digest:
                lost.remove(known)
                self._moved_roots.add((_root(known), _root(file)))
                return self._files.move(known._replace(stamp=file.stamp), file)
        return None

    def earlier_form(self, file: File, lost: list[Known]) -> Known | None:
        """The lost file that this one is a changed form of, now noted at its new place.

        A name alone is no evidence, as the other may be on a disk that is unplugged. It is enough
        if the rest of the folder has moved here, or if the other is about to be pruned.
        """
        moved = [known for known in lost if (_root(known), _root(file)) in self._moved_roots]
        for known in moved or (lost if self._pruning else []):
            if self._files.at(known.path):  # Another namesake may have taken its place.
                lost.remove(known)
                return self._files.move(known, file)
        return None

    def drop_old_names(self) -> int:
        """Remove each file that is gone from a folder in which its content has a new name.

        Left in, it would be listed twice, and the two would split the confidence between them.
        Returns the number of songs removed.
        """
        new, last, removed = "sources.number > ?", self._last_old, 0
        copied = f"sources.number <= ? AND digest IN (SELECT digest FROM sources WHERE {new})"
        for old in [each for each in self._files.select(copied, last, last) if is_gone(each.path)]:
            copies = list(self._files.select(f"digest = ? AND {new}", old.digest, last))
            heirs = [each for each in copies if self._pruning or old.path.startswith(_root(each))]
            if heirs:
                self._files.hand_over(old, heirs[0])
                removed += self._files.remove(old)
        return removed


def _root(file: File | Known) -> str:
    """The folder that a file was added with."""
    return file.path[: -len(file.name)]
