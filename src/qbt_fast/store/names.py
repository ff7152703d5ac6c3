"""The songs that a person may mean by a name that is not an id."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import PurePosixPath

from qbt_fast.store.records import from_blob
from qbt_fast.store.writer import Writer


def songs_called(writer: Writer, names: list[str]) -> dict[str, dict[str, list[int]]]:
    """For each name, the songs that it could mean: their keys, under the id of their file.

    A name is an id in another spelling, or the end of a file's path with or without its suffix.
    """
    if not names:
        return {}
    spelt = {name: _spelling(name) for name in names}
    found: dict[str, dict[str, list[int]]] = {spelling: {} for spelling in spelt.values()}
    for key, id, file_id, folder, file in writer.connection.execute(
        "SELECT key, songs.id, sources.id, path, file FROM songs"
        " LEFT JOIN sources ON source = sources.number LEFT JOIN folders ON folder = folders.number"
    ):
        spellings = {_spelling(from_blob(id))}
        if file_id:
            spellings.update(_endings(_spelling(from_blob(folder) + from_blob(file))))
        for spelling in spellings & found.keys():
            found[spelling].setdefault(from_blob(file_id or id), []).append(key)
    return {name: found[spelling] for name, spelling in spelt.items()}


def _endings(name: str) -> Iterator[str]:
    """A file's name with ever more of its folders, with and without its suffix."""
    path = PurePosixPath(name)
    for whole in (path, path.with_suffix("")):
        for first in range(len(whole.parts)):
            yield "/".join(whole.parts[first:]).replace("//", "/")


def _spelling(name: str) -> str:
    plain = unicodedata.normalize("NFC", name).casefold().replace("\\", "/")
    return re.sub(r"^(\.\.?/)+", "", plain)
