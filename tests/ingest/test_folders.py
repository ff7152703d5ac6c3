"""Folders of files: ids, what is skipped, and what a second run reads."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import mido
import numpy as np
import pytest

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.index import Index
from qbt_fast.ingest import reading, versions
from qbt_fast.model.melodies import Line, Tune
from tests.store.tools import contents, folder_of, pitches, records, song, write_midi


@pytest.fixture
def index(tmp_path):
    return Index.build([], tmp_path / "my.qbt")


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that get parsed."""
    names, read_tunes = [], reading.read_tunes

    def noting(path, **options):
        names.append(Path(path).name)
        return read_tunes(path, **options)

    monkeypatch.setattr(reading, "read_tunes", noting)
    return names


@pytest.fixture
def book(tmp_path, monkeypatch):
    """Write a file that reads as one tune for each label."""
    lines = reading.read_tunes(write_midi(tmp_path / "tune.mid"))[0].lines

    def read_tunes(path, **options):
        return [Tune(label, lines, label=label) for label in Path(path).read_text().split()]

    def write(name, labels):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(labels)
        return tmp_path / name

    monkeypatch.setattr(reading, "read_tunes", read_tunes)
    return write


def link(path, target):
    # Wine reports success, and makes no link.
    with suppress(OSError):
        path.symlink_to(target)
    if not path.is_symlink():
        pytest.skip("symlinks cannot be made here")


def test_an_id_is_the_path_within_the_folder(tmp_path, index):
    for name in ("midi/a.MID", "midi/Folk songs/Ünï 曲.mid", "single/plain"):
        write_midi(tmp_path / name)
    index.add([tmp_path / "midi", str(tmp_path / "single/plain")])
    assert {id: record.metadata["folder"] for id, record in records(index).items()} == {
        "a.MID": "midi",
        "Folk songs/Ünï 曲.mid": "Folk songs",
        "plain": "single",
    }


def test_an_undecodable_file_name_stays_intact(tmp_path, index):
    try:
        path = write_midi(tmp_path / "midi" / os.fsdecode(b"caf\xe9.mid"))
    except (OSError, UnicodeError):
        pytest.skip("this file system takes only Unicode names")
    index.add(path.parent)
    assert records(index)[path.name].source == str(path.resolve())
    assert index.add(path.parent, prune=True).unchanged == len(index) == 1


def test_files_that_would_share_an_id_all_stay(tmp_path, index):
    names = ["a/midi", "b/midi", "c/midi"]
    folders = [write_midi(tmp_path / name / "x.mid", k).parent for k, name in enumerate(names)]
    index.add(folders)
    expected = {"x.mid": pitches(0), "midi/x.mid": pitches(1), "c/midi/x.mid": pitches(2)}
    assert contents(index) == expected
    write_midi(folders[1] / "x.mid", 9)
    assert index.add(folders[::-1]).added == 1
    assert contents(index) == expected | {"midi/x.mid": pitches(9)}


def test_a_file_reached_in_several_ways_is_one_song(tmp_path, index):
    path = write_midi(tmp_path / "midi/sub/x.mid")
    index.add([tmp_path / "midi", path, tmp_path / "midi/sub/../sub"])
    assert index.add(path).unchanged == 1
    assert list(contents(index)) == ["sub/x.mid"]


def test_only_new_and_changed_files_are_read(tmp_path, index, parsed):
    folder = folder_of(tmp_path / "midi", 4)
    index.add(folder)
    parsed.clear()
    os.utime(folder / "0000.mid", (1, 1))
    write_midi(folder / "0001.mid", 50)
    write_midi(folder / "0004.mid", 4)
    report = index.add(folder)
    assert (report.added, report.unchanged, parsed) == (2, 3, ["0001.mid", "0004.mid"])
    assert contents(index)["0001.mid"] == pitches(50)


def test_a_better_reader_reads_everything_again(tmp_path, index, monkeypatch):
    index.add(folder_of(tmp_path / "midi", 2))
    monkeypatch.setitem(versions.READERS, ".mid", 99)
    assert index.add(tmp_path / "midi").added == len(index) == 2


def test_a_file_that_has_become_unreadable_keeps_its_song(tmp_path, index):
    path = write_midi(tmp_path / "a.mid")
    index.add(path)
    path.write_bytes(b"spoilt")
    assert "keeps what it held" in index.add(path).skipped[0].reason
    assert contents(index) == {"a.mid": pitches(0)}


def test_songs_outlast_their_files_until_pruned(tmp_path, index):
    folder = folder_of(tmp_path / "midi", 3)
    index.add([folder, song("given")])
    (folder / "0000.mid").unlink()
    (folder / "0001.mid").unlink()
    assert (index.add(folder).removed, len(index)) == (0, 4)
    index.remove("0000.mid")
    assert index.add(folder, prune=True).removed == 1
    assert set(contents(index)) == {"0002.mid", "given"}


def test_a_removed_song_returns_with_its_file(tmp_path, index):
    index.add(folder_of(tmp_path / "midi", 2))
    index.remove("0000.mid")
    assert index.add(tmp_path / "midi").added == 1


def test_a_moved_folder_keeps_its_ids(tmp_path, index, parsed):
    index.add([folder_of(tmp_path / "first", 1, 2), folder_of(tmp_path / "old", 3)])
    ids = set(contents(index))
    parsed.clear()
    moved = (tmp_path / "old").rename(tmp_path / "new")
    write_midi(moved / "0000.mid", 70)
    report = index.add(moved)
    assert (report.added, report.unchanged, parsed) == (1, 2, ["0000.mid"])
    assert index.add([], prune=True).removed == 0
    assert set(contents(index)) == ids
    assert set(contents(index, {"folder": "new"})) == {"0000.mid", "0001.mid", "old/0002.mid"}


@pytest.mark.parametrize("name", ["new name.mid", "sub/0001.mid"])
def test_a_renamed_file_is_listed_once_and_keeps_its_supplied_fields(tmp_path, index, name):
    folder = folder_of(tmp_path / "midi", 2)
    index.add(folder, metadata={"0001.mid": {"genre": "jig"}})
    (folder / "sub").mkdir()
    (folder / "0001.mid").rename(folder / name)
    report = index.add(folder)
    assert (report.added, report.unchanged, report.removed) == (1, 1, 1)
    assert contents(index) == {"0000.mid": pitches(0), name: pitches(1)}
    assert list(contents(index, {"genre": "jig"})) == [name]
    index.verify()


def test_the_tunes_of_a_renamed_book_keep_their_own_fields(index, book):
    old = book("a/old.abc", "1 2")
    index.add(old, metadata={"old.abc#2": {"genre": "jig"}})
    index.remove("old.abc#1")
    index.add(old.rename(old.with_name("new.abc")))
    assert set(records(index)) == {"new.abc#1", "new.abc#2"}
    assert list(contents(index, {"genre": "jig"})) == ["new.abc#2"]


def test_a_copy_displaces_neither_its_original_nor_one_on_an_absent_disk(tmp_path, index):
    index.add([write_midi(tmp_path / "usb/x.mid").parent, write_midi(tmp_path / "home/y.mid")])
    shutil.rmtree(tmp_path / "usb")
    assert index.add(write_midi(tmp_path / "home/z.mid").parent).removed == 0
    assert set(contents(index)) == {"x.mid", "y.mid", "z.mid"}


def test_moved_files_of_one_name_keep_their_ids(tmp_path, index):
    index.add([write_midi(tmp_path / f"old/{k}/melody.mid", k) for k in range(4)])
    expected = contents(index)
    moved = (tmp_path / "old").rename(tmp_path / "new")
    assert index.add(sorted(moved.glob("*/*"), reverse=True), prune=True).unchanged == 4
    assert contents(index) == expected


@pytest.mark.parametrize("prune", [False, True])
def test_a_namesake_displaces_an_absent_file_only_when_pruning(tmp_path, index, prune):
    index.add(write_midi(tmp_path / "usb/x.mid", 1).parent)
    shutil.rmtree(tmp_path / "usb")
    index.add(write_midi(tmp_path / "home/x.mid", 2).parent, prune=prune)
    both = {"x.mid": pitches(1), "home/x.mid": pitches(2)}
    assert contents(index) == ({"x.mid": pitches(2)} if prune else both)


def test_the_tunes_of_a_book(index, book):
    first = book("a/book.abc", "1 2 2")
    index.add([first, book("b/book.abc", "7")])
    assert set(records(index)) == {"book.abc#1", "book.abc#2", "book.abc#2~2", "b/book.abc#7"}
    index.remove("book.abc#1")
    index.add(first)
    assert "book.abc#1" in index
    assert index.add(book("a/book.abc", "1 30")).removed == 2
    assert index.remove("book.abc") == 2
    assert set(records(index)) == {"b/book.abc#7"}


def test_each_line_of_a_song_can_be_had_by_name(tmp_path, index, monkeypatch):
    keys = [[60, 62], [70, 72], [np.nan, np.nan]]
    lines = [Line(np.arange(2.0), np.float32(each), np.ones(2), "Piano") for each in keys]
    monkeypatch.setattr(reading, "read_tunes", lambda path, **options: [Tune("Trio", lines)])
    index.add([song("a"), write_midi(tmp_path / "b.mid")])
    names = records(index)["b.mid"].line_names
    found = [index.song("b.mid", name).pitches.tolist() for name in (None, *names)]
    assert found == [[60, 62], [60, 62], [70, 72], [0, 0]]
    with pytest.raises(QbtError, match="has no line 'Harp'"):
        index.song("b.mid", "Harp")
    with pytest.raises(QbtError, match="no song has the id 'c'"):
        index.song("c")


def test_what_is_no_song_is_skipped_with_its_reason(tmp_path, index):
    folder = folder_of(tmp_path / "midi", 1)
    (folder / "empty.mid").touch()
    (folder / "page.mid").write_text("<html>Not found</html>")
    (folder / "._0000.mid").write_bytes(b"\0\5\26\7")
    (folder / "cover.jpg").write_bytes(b"\xff\xd8")
    link(folder / "loop", folder)
    link(folder / "up", tmp_path)
    link(folder / "self.mid", folder / "self.mid")
    link(folder / "dangling.mid", folder / "nothing")
    reasons = {Path(source).name: reason for source, reason in index.add(folder).skipped}
    expected = {
        "empty.mid": "empty",
        "page.mid": "MIDI",
        "._0000.mid": "macOS",
        "cover.jpg": "not named like a song",
        "loop": "symlink loop",
        "up": "symlink loop",
        "self.mid": "symlink loop",
        "dangling.mid": "no such file",
    }
    assert reasons.keys() == expected.keys()
    assert all(expected[name] in reasons[name] for name in expected), reasons
    assert list(contents(index)) == ["0000.mid"]


def test_a_file_that_may_not_be_read_is_skipped(tmp_path, index, monkeypatch):
    def refusing(path, *arguments, **options):
        if path.name == "0000.mid":
            raise PermissionError(13, "Permission denied")
        return opening(path, *arguments, **options)

    folder, opening = folder_of(tmp_path / "midi", 2), Path.open
    monkeypatch.setattr(Path, "open", refusing)
    report = index.add(folder)
    assert (report.added, report.skipped[0].reason) == (1, "cannot be read: Permission denied")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path, index):
    os.mkfifo(tmp_path / "pipe.mid")
    assert index.add(tmp_path).skipped[0].reason == "not a regular file"


def test_linked_folders_are_followed_once(tmp_path, index):
    write_midi(tmp_path / "midi/real/x.mid")
    link(tmp_path / "midi/alias", tmp_path / "midi/real")
    link(tmp_path / "midi/more", write_midi(tmp_path / "elsewhere/y.mid").parent)
    index.add(tmp_path / "midi")
    assert set(contents(index)) == {"real/x.mid", "more/y.mid"}


def test_an_index_within_its_folder_is_not_a_source(tmp_path, index):
    report = index.add(folder_of(tmp_path, 2))
    assert (report.added, report.skipped) == (2, [])


@pytest.mark.parametrize("name", ["songs.list", "songs.txt"])
def test_songs_from_a_list(tmp_path, index, name):
    folder_of(tmp_path / "midi", 3)
    (tmp_path / name).write_text("midi\\0000.mid\r\nmidi/0002.mid\r\nmidi/gone.mid\r\n")
    report = index.add(tmp_path / name)
    assert list(contents(index)) == ["0000.mid", "0002.mid"]
    assert [Path(source).name for source, _ in report.skipped] == ["gone.mid"]


def test_mido_files_are_sources(tmp_path, index):
    loaded = mido.MidiFile(write_midi(tmp_path / "a.mid", 1))
    made = [mido.MidiFile(tracks=loaded.tracks), mido.MidiFile()]
    assert index.add(loaded).added == 1
    assert len(index.add(made).skipped) == 1
    assert index.add(made).unchanged == 1
    assert [(id[:5], keys) for id, keys in contents(index).items()] == [
        ("a.mid", pitches(1)),
        ("midi-", pitches(1)),
    ]


def test_build_does_not_skip_in_silence(tmp_path):
    (tmp_path / "empty.mid").touch()
    with pytest.raises(QbtError, match=r"empty\.mid: the file is empty; nothing could be indexed"):
        Index.build(tmp_path)
    with pytest.warns(QbtWarning, match=r"skipped: .*empty\.mid"):
        assert len(Index.build(folder_of(tmp_path, 1))) == 1


def test_a_first_build_that_fails_leaves_things_as_they_were(tmp_path):
    (tmp_path / "empty.mid").touch()
    (tmp_path / "folder").mkdir()
    Index.build([], tmp_path / "index").close()
    before = set(tmp_path.rglob("*"))
    for name in ("new", "folder", "index"):
        with pytest.raises(QbtError, match="nothing could be indexed"):
            Index.build(tmp_path / "empty.mid", tmp_path / name)
    assert set(tmp_path.rglob("*")) == before


def test_every_wild_file_is_indexed(data):
    index = Index.build([])
    report = index.add(data / "midi-wild")
    assert len(index) == 311
    assert all(source.endswith((".tsv", ".md")) for source, _ in report.skipped)
