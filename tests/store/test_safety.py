"""Kills, full disks, damage, and folders that are not ours."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.store import catalogue, storage
from qbt_fast.store.faults import FORMAT
from qbt_fast.store.segment import Segment, sequences_of
from tests.store.tools import contents, files_in, flip, folder_of, records, song, songs


@pytest.fixture
def built(tmp_path, encoding):
    """A closed index of 20 songs in one segment."""
    Index.build(songs(20), tmp_path / "my.qbt").close()
    return tmp_path / "my.qbt"


def segment_of(folder):
    (path,) = folder.glob("*.seg")
    return path


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "catalogue.sqlite")) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize("name", ["notes.txt", "0123456789abcdef.seg", "catalogue.sqlite"])
def test_a_folder_that_is_not_an_index_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("precious" * 100)
    before = files_in(tmp_path)
    for path in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(QbtError):
            Index.build(songs(1), path)
    assert files_in(tmp_path) == before


def test_another_programs_database_is_left_alone(tmp_path):
    execute(tmp_path, "CREATE TABLE songs (name)")
    before = files_in(tmp_path)
    with pytest.raises(QbtError, match="not the catalogue of a qbt_fast index"):
        Index.build(songs(1), tmp_path)
    assert files_in(tmp_path) == before


def test_a_writer_deletes_orphans_and_nothing_else(built):
    for name in ("0123456789abcdef.seg", "mine.seg", "README"):
        (built / name).write_text("x")
    Index.open(built).add([])
    assert not (built / "0123456789abcdef.seg").exists()
    assert (built / "mine.seg").exists()
    assert (built / "README").exists()


def test_a_newer_format_is_named_and_left_alone(built):
    execute(built, f"PRAGMA user_version = {FORMAT + 1}")
    before = files_in(built)
    for attempt in (Index.open, lambda path: Index.build(songs(1), path)):
        with pytest.raises(QbtError, match=f"format {FORMAT + 1} is newer"):
            attempt(built)
    assert files_in(built) == before


def test_no_damaged_byte_of_a_segment_is_ever_read(built, encoding):
    def everything():
        segment = Segment.open(path)
        parts = [segment.melodies(np.array([row])) for row in (0, 7, 19)]
        parts += [sequences_of([(segment, np.array([7]))], encoding)]
        parts += [segment.melodies(), segment.blocks(encoding)]
        arrays = [array for part in parts for array in vars(part).values() if array is not None]
        return [array.tobytes() for array in (segment.keys, *arrays)]

    path, refused = segment_of(built), []
    expected, positions = everything(), range(0, path.stat().st_size, 13)
    for position in positions:
        flip(path, position)
        try:
            assert everything() == expected
        except QbtError as error:
            refused.append(str(error))
        flip(path, position)
    assert all(path.name in message for message in refused)
    assert len(refused) > 0.8 * len(positions)  # The rest is padding.


@pytest.mark.parametrize("harm", ["empty", "cut", "missing", "swapped"])
def test_a_spoilt_segment_is_named(tmp_path, built, harm):
    path = segment_of(built)
    if harm == "missing":
        path.unlink()
    elif harm == "swapped":
        Index.build(songs(20, 20), tmp_path / "other").close()
        shutil.copy(segment_of(tmp_path / "other"), path)
    else:
        os.truncate(path, 0 if harm == "empty" else path.stat().st_size - 64)
    for use in (contents, Index.verify, lambda index: index.add(song("new"))):
        with pytest.raises(QbtError, match=f"{path.name}: damaged segment"):
            use(Index.open(built))


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE songs SET id = CAST('other' AS BLOB) WHERE key = 3",
        "UPDATE songs SET details = 7",
        "DELETE FROM songs WHERE key = 3",
        "UPDATE segments SET rows = 21",
        "UPDATE segments SET removed = x'0300000000000000'",
        "DELETE FROM segments",
        "DELETE FROM state",
        "DROP TABLE songs",
    ],
)
def test_a_changed_catalogue_is_named(built, statement):
    execute(built, statement)
    for use in (contents, Index.verify, lambda index: index.add(song("new"))):
        with pytest.raises(QbtError, match="damaged catalogue"):
            use(Index.open(built))
    assert segment_of(built).exists()


def test_a_changed_path_is_named_and_not_pruned(tmp_path):
    Index.build(folder_of(tmp_path / "midi", 1), tmp_path / "my.qbt").close()
    execute(tmp_path / "my.qbt", "UPDATE sources SET file = x'e9'")
    for use in (records, lambda index: index.add([], prune=True)):
        with pytest.raises(QbtError, match="damaged catalogue"):
            use(Index.open(tmp_path / "my.qbt"))


@pytest.mark.parametrize("size", [None, 0, 50, 5000])
def test_a_catalogue_that_is_gone_or_cut_short_is_named(built, size):
    path = built / "catalogue.sqlite"
    path.unlink() if size is None else os.truncate(path, size)
    for attempt in (Index.open, lambda path: Index.build(songs(1), path)):
        with pytest.raises(QbtError, match=r"catalogue\.sqlite: damaged"):
            contents(attempt(built))
    assert segment_of(built).exists()


def test_verify_finds_lost_words_and_repair_restores_them(built):
    execute(built, "INSERT INTO words (words) VALUES ('delete-all')")
    index = Index.open(built)
    with pytest.raises(QbtError, match="its words"):
        index.verify()
    index.add([], repair=True)
    index.verify()


def test_repair_derives_a_damaged_encoding_again(built):
    expected, path = contents(Index.open(built)), segment_of(built)
    flip(path, path.stat().st_size - 64)
    index = Index.open(built)
    with pytest.raises(QbtError, match="fails its checksum"):
        index.verify()
    assert index.add([], repair=True).warnings[0].source == str(path)
    index.verify()
    assert contents(index) == expected


def test_repair_reads_files_again_and_lists_what_is_lost(tmp_path):
    sources = [folder_of(tmp_path / "midi", 3), song("again"), song("lost")]
    with Index.build(sources, tmp_path / "my.qbt", metadata={"0001.mid": {"title": "T"}}) as index:
        expected = contents(index)
    segment_of(tmp_path / "my.qbt").unlink()
    index = Index.open(tmp_path / "my.qbt")
    assert [id for id, _ in index.add(song("again"), repair=True).skipped] == ["lost"]
    index.verify()
    del expected["lost"]
    assert contents(index) == expected
    assert records(index)["0001.mid"].title == "T"


def test_a_full_disk_under_a_segment_leaves_the_old_index(built, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    index = Index.open(built)
    expected = contents(index)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(QbtError, match="No space left"):
            index.add(songs(5, 20))
    assert contents(index) == expected
    assert segment_of(built).exists()
    assert index.add(songs(5, 20)).added == 5


def test_a_full_disk_under_the_catalogue_leaves_the_old_index(built, monkeypatch):
    def cramped(path):
        connection = catalogue.connect(path)
        connection.execute("PRAGMA max_page_count = 1")
        return connection

    monkeypatch.setattr(storage, "connect", cramped)
    index = Index.open(built)
    with pytest.raises(QbtError, match="disk is full"):
        index.add(songs(200, 20))
    index.verify()
    assert len(index) == 20


def test_writes_refused_past_any_size_leave_the_old_or_the_new_index(built):
    resource = pytest.importorskip("resource")
    limits, outcomes = resource.getrlimit(resource.RLIMIT_FSIZE), set()
    for size in range(0, 130_000, 6_000):
        copy = shutil.copytree(built, built.with_name(str(size)))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            Index.build(songs(30, 20), copy).close()
            expected = 50
        except QbtError:
            expected = 20
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        with Index.open(copy) as index:
            index.verify()
            assert len(index) == expected
        outcomes.add(expected)
    assert outcomes == {20, 50}


def test_a_folder_that_cannot_be_written_is_read(built, monkeypatch):
    # Permissions do not bind an administrator, so SQLite's refusal is also played here.
    def read_only(path, *, immutable=False):
        if not immutable:
            error = sqlite3.OperationalError("attempt to write a readonly database")
            error.sqlite_errorcode = sqlite3.SQLITE_READONLY_DIRECTORY
            raise error
        return connect(path, immutable=True)

    connect, before = catalogue.connect, files_in(built)
    monkeypatch.setattr(catalogue, "connect", read_only)
    index = Index.open(built)
    assert list(contents(index, {"id": "s0003"})) == ["s0003"]
    assert files_in(built) == before
    os.utime(built / "catalogue.sqlite", (1, 1))
    index.snapshot()
    Index.build(song("new"), built)
    assert "new" in contents(index)
