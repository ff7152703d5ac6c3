"""From what a caller names to the files and songs in it."""

import errno
import hashlib
import os
import sqlite3
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qbt_fast.errors import QbtError
from qbt_fast.ingest.reading import kind_by_name
from qbt_fast.ingest.report import Remark
from qbt_fast.ingest.tunes import read_tunes, tune_of
from qbt_fast.io.files import user_path
from qbt_fast.io.lists import read_path_list
from qbt_fast.io.song_source import is_mido_file, read_content
from qbt_fast.model.melodies import Tune
from qbt_fast.model.song import Song
from qbt_fast.store.folder import is_index
from qbt_fast.store.records import to_blob

if TYPE_CHECKING:
    from mido import MidiFile


class SongList(NamedTuple):
    """A text file with the path of a song on each line, whatever its name."""

    path: str | os.PathLike[str]


Source: TypeAlias = "str | os.PathLike[str] | Song | SongList | MidiFile"
Sources: TypeAlias = "Source | Iterable[Source]"

OTHER_FILE = "not named like a song file or a recording"

_LIST_SUFFIXES = (".list", ".lst")
_VERSION_CONTROL = (".git", ".hg", ".svn")


class File(NamedTuple):
    """A file to index.

    Attributes
    ----------
    path
        Absolute, and with its folder's links resolved, so that a file has one path.
    name
        Its path within the folder that was added, with ``/``.
    size, stamp
        Its bytes, and a value that changes when it is written.
    """

    path: str
    name: str
    size: int
    stamp: bytes

    @property
    def folder(self) -> str:
        """Where it lies within the folder that was added, or else that folder's name."""
        return self.name.rpartition("/")[0] or Path(self.path).parent.name


class Given(NamedTuple):
    """A song that a program supplied, which has no file to follow."""

    id: str
    tune: Tune


Found: TypeAlias = File | Given | Remark


def checked_sources(sources: Sources) -> Iterable[Source]:
    """The sources as an iterable. Where that consumes nothing, wrong ones are refused at once."""
    if isinstance(sources, str | os.PathLike | Song | SongList) or is_mido_file(sources):
        sources = [sources]
    if isinstance(sources, bytes | Mapping) or not isinstance(sources, Iterable):
        raise QbtError(f"sources must be paths or Songs, not {type(sources).__name__}")
    if isinstance(sources, list | tuple):
        for source in sources:
            if not (isinstance(source, Song) or is_mido_file(source)):
                _existing(source)
    return sources


def expand(sources: Iterable[Source]) -> Iterator[Found]:
    """Every song and file in the sources, in a fixed order, and remarks on what is left out."""
    for source in sources:
        if isinstance(source, Song):
            yield Given(source.id, tune_of(source))
        elif is_mido_file(source):
            yield from _in_mido_file(source)
        elif (path := _existing(source)).is_dir():
            if is_index(path):
                raise QbtError(f"{path}: is an index, not a folder of songs")
            yield from _walk(path.resolve())
        elif isinstance(source, SongList) or _is_list(path):
            yield from map(named_file, read_path_list(path))
        else:
            yield named_file(path)


def once_each(found: Iterable[Found]) -> Iterator[Found]:
    """The same, without the files that have come before."""
    # A temporary database, unlike a set, spills to disk.
    with closing(sqlite3.connect("", check_same_thread=False)) as seen:
        seen.execute("CREATE TABLE seen (path BLOB PRIMARY KEY) WITHOUT ROWID")
        insert = "INSERT OR IGNORE INTO seen VALUES (?)"
        for item in found:
            if not isinstance(item, File) or seen.execute(insert, (to_blob(item.path),)).rowcount:
                yield item


def is_gone(path: str) -> bool:
    """Whether a file is known not to exist. One that we may not look at is not gone."""
    try:
        Path(path).stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _existing(source: object) -> Path:
    name = source.path if isinstance(source, SongList) else source
    if not isinstance(name, str | os.PathLike):
        raise QbtError(f"a source must be a path or a Song, not {type(source).__name__}")
    if name == "":
        raise QbtError("a source's path is empty")
    path = user_path(name)
    try:
        path.stat()
    except (OSError, ValueError) as error:
        raise QbtError(f"{path}: {_cause(error)}") from error
    return path


def named_file(path: Path) -> File | Remark:
    """A file that was named by itself, or the reason to leave it out."""
    try:
        return _file(str(Path(os.path.realpath(path.parent), path.name)), path.name, path.stat())
    except (OSError, ValueError) as error:
        return Remark(str(path), _cause(error))


def _in_mido_file(midi: "MidiFile") -> list[Found]:
    id = Path(os.fsdecode(midi.filename or "")).name
    try:
        content = read_content(midi)
        id = id or f"midi-{hashlib.sha256(content).hexdigest()[:12]}"
        tunes = read_tunes(midi, content=content)
    except QbtError as error:
        return [Remark(id or "a MidiFile", str(error))]
    return [Given(f"{id}#{tune.label}" if tune.label else id, tune) for tune in tunes]


def _is_list(path: Path) -> bool:
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() in _LIST_SUFFIXES
    try:  # A tunebook may be called .txt too.
        return any(kind_by_name(each.name) and each.is_file() for each in read_path_list(path))
    except (QbtError, OSError):
        return False


def _file(path: str, name: str, status: os.stat_result) -> File | Remark:
    if name.rpartition("/")[2].startswith("._"):
        return Remark(path, "a macOS resource fork, not a song")
    if not stat.S_ISREG(status.st_mode):
        return Remark(path, "not a regular file")
    if not status.st_size:
        return Remark(path, "the file is empty")
    # The change time also tells of a writer that put the modification time back.
    times = b"%d %d %d" % (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return File(path, name, status.st_size, hashlib.blake2b(times, digest_size=8).digest())


def _walk(root: Path) -> Iterator[File | Remark]:
    # Linked folders come last, so that a file which has a path without links is named by it.
    folders, links, seen = [(root, "")], list[tuple[Path, str]](), set()
    while folders or links:
        given, prefix = folders.pop() if folders else links.pop(0)
        folder = Path(os.path.realpath(given))
        if folder in seen or folder in root.parents:
            yield Remark(str(given), "a symlink loop, or a second link to a folder")
            continue
        seen.add(folder)
        if folder.name in _VERSION_CONTROL or is_index(folder):
            continue
        try:
            with os.scandir(folder) as scan:
                entries = sorted(scan, key=lambda entry: entry.name)
        except OSError as error:
            yield Remark(str(given), _cause(error))
            continue
        inner = list[tuple[Path, str]]()
        for entry in entries:
            try:
                status = entry.stat()
            except OSError as error:
                yield Remark(entry.path, _cause(error))
                continue
            if stat.S_ISDIR(status.st_mode):
                queue = links if entry.is_symlink() else inner
                queue.append((Path(entry.path), f"{prefix}{entry.name}/"))
            elif kind_by_name(entry.path):
                yield _file(entry.path, prefix + entry.name, status)
            else:
                yield Remark(entry.path, OTHER_FILE)
        folders += reversed(inner)


def _cause(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return str(error)
    return (
        "a symlink loop" if error.errno == errno.ELOOP else (error.strerror or str(error)).lower()
    )
