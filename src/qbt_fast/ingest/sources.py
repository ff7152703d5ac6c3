"""From what a caller names to the files and songs in it."""

import errno
import hashlib
import os
import re
import sqlite3
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qbt_fast.errors import QbtError
from qbt_fast.ingest.albums import Albums, files_of_sheet, is_cue_sheet
from qbt_fast.ingest.reading import kind_by_name
from qbt_fast.ingest.report import Remark
from qbt_fast.ingest.tunes import read_tunes, tune_of
from qbt_fast.io.cue_sheets import Track
from qbt_fast.io.files import user_path
from qbt_fast.io.lists import read_path_list
from qbt_fast.io.song_source import is_mido_file, read_content
from qbt_fast.limits import MAX_TABLE_BYTES
from qbt_fast.model.melodies import Tune
from qbt_fast.model.song import Song
from qbt_fast.store.folder import is_index
from qbt_fast.store.records import to_blob
from qbt_fast.store.segment import RecordingSegment

if TYPE_CHECKING:
    from mido import MidiFile


class SongList(NamedTuple):
    """A text file with the path of a song on each line, whatever its name."""

    path: str | os.PathLike[str]


Source: TypeAlias = "str | os.PathLike[str] | Song | SongList | MidiFile"
Sources: TypeAlias = "Source | Iterable[Source]"

OTHER_FILE = "not named like a song file or a recording"

_LIST_SUFFIXES = (".list", ".lst", ".m3u", ".m3u8", ".pls")
# Where systems, file servers and sync programs keep deleted files, old versions and previews.
_PASSED_OVER = re.compile(
    r"\.(git|hg|svn|Trash(es|-\d+)?|recycle|snapshots?|zfs|stversions|AppleDouble|@__thumb)"
    r"|\.(dropbox\.cache|Spotlight-V100|fseventsd|TemporaryItems|thumbnails|trashed-\d+-.*)"
    r"|(?i:\$RECYCLE\.BIN|[#@]recycle)|RECYCLER|#snapshot|@eaDir|@Recently-Snapshot"
    r"|System Volume Information|Network Trash Folder|lost\+found"
)


class File(NamedTuple):
    """A file to index.

    Attributes
    ----------
    path
        Absolute, and with its folder's links resolved, so that a file has one path.
    name
        Its path within the folder that was added, with ``/``.
    size, stamp
        Its bytes, and a value that changes when it or its cue sheet is written.
    tracks
        Those into which a cue sheet divides it, if any.
    """

    path: str
    name: str
    size: int
    stamp: bytes
    tracks: tuple[Track, ...] = ()

    @property
    def folder(self) -> str:
        """Where it lies within the folder that was added, or else that folder's name."""
        return self.name.rpartition("/")[0] or Path(self.path).parent.name


class Given(NamedTuple):
    """A song that a program supplied, which has no file to follow."""

    id: str
    tune: Tune


class PassedOver(NamedTuple):
    """A recycle bin or the like. `name` is its path within the folder that was added."""

    path: str
    name: str


Found: TypeAlias = File | Given | Remark | PassedOver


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
    albums = Albums()
    for source in sources:
        if isinstance(source, Song):
            yield Given(source.id, tune_of(source))
        elif is_mido_file(source):
            yield from _in_mido_file(source)
        elif (path := _existing(source)).is_dir():
            if is_index(path):
                raise QbtError(f"{path}: is an index, not a folder of songs")
            yield from _walk(path.resolve(), albums)
        elif isinstance(source, SongList) or _is_list(path):
            for each in read_path_list(path):
                yield from _named(each, albums)
        else:
            yield from _named(path, albums)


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


def _named(path: Path, albums: Albums) -> list[File | Remark]:
    """A file that was named by itself, or the recordings that a cue sheet stands for."""
    if not is_cue_sheet(path.name):
        return [named_file(path, albums)]
    try:
        return [named_file(path.with_name(name), albums) for name in files_of_sheet(path)]
    except QbtError as error:
        return [Remark(str(path), str(error).removeprefix(f"{path}: "))]


def named_file(path: Path, albums: Albums) -> File | Remark:
    """A file that was named by itself, or the reason to leave it out."""
    try:
        place = str(Path(os.path.realpath(path.parent), path.name))
        return _file(place, path.name, path.stat(), albums)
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
        if path.stat().st_size > MAX_TABLE_BYTES:
            return True  # Nothing else is as large, and reading it names the limit.
        return any(kind_by_name(each.name) and each.is_file() for each in read_path_list(path))
    except (QbtError, OSError):
        return False


def _file(path: str, name: str, status: os.stat_result, albums: Albums) -> File | Remark:
    if name.rpartition("/")[2].startswith("._"):
        return Remark(path, "a macOS resource fork, not a song")
    if not stat.S_ISREG(status.st_mode):
        return Remark(path, "not a regular file")
    if not status.st_size:
        return Remark(path, "the file is empty")
    # The change time also tells of a writer that put the modification time back.
    times = b"%d %d %d" % (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    tracks = albums.tracks(path) if kind_by_name(name) == RecordingSegment.kind else ()
    stamp = hashlib.blake2b(times + (ascii(tracks).encode() if tracks else b""), digest_size=8)
    return File(path, name, status.st_size, stamp.digest(), tracks)


def _walk(root: Path, albums: Albums) -> Iterator[Found]:
    # Linked folders come last, so that a file which has a path without links is named by it.
    folders, links, seen = [(root, "")], list[tuple[Path, str]](), set()
    while folders or links:
        given, prefix = folders.pop() if folders else links.pop(0)
        folder = Path(os.path.realpath(given))
        if folder in seen or folder in root.parents:
            yield Remark(str(given), "a symlink loop, or a second link to a folder")
            continue
        seen.add(folder)
        if is_index(folder):
            continue
        try:
            with os.scandir(folder) as scan:
                entries = sorted(scan, key=lambda entry: entry.name)
        except OSError as error:
            yield Remark(str(given), _cause(error))
            continue
        inner = list[tuple[Path, str]]()
        for entry in entries:
            if _PASSED_OVER.fullmatch(entry.name) or _is_desktop_trash(entry):
                yield PassedOver(entry.path, prefix + entry.name)
                continue
            try:
                status = entry.stat()
            except OSError as error:
                yield Remark(entry.path, _cause(error))
                continue
            if stat.S_ISDIR(status.st_mode):
                queue = links if entry.is_symlink() else inner
                queue.append((Path(entry.path), f"{prefix}{entry.name}/"))
            elif kind_by_name(entry.path):
                yield _file(entry.path, prefix + entry.name, status, albums)
            elif is_cue_sheet(entry.name):
                found = _named(Path(entry.path), albums)
                yield from (
                    it for it in found if isinstance(it, Remark) and it.source == entry.path
                )
            else:
                yield Remark(entry.path, OTHER_FILE)
        folders += reversed(inner)


def _is_desktop_trash(entry: os.DirEntry[str]) -> bool:
    """The Linux desktop's has a name that an album could have too."""
    return entry.name == "Trash" and all(Path(entry, name).is_dir() for name in ("files", "info"))


def _cause(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return str(error)
    # Windows has its own words for a missing file.
    causes = {errno.ELOOP: "a symlink loop", errno.ENOENT: "no such file or directory"}
    return causes.get(error.errno or 0) or (error.strerror or str(error)).lower()
