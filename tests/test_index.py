"""Adding, replacing and removing songs, and the segments that result."""

import dataclasses
import sqlite3
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.model.song import Song
from qbt_fast.store import merging, segment, writer
from qbt_fast.store.faults import StaleSnapshot
from qbt_fast.store.segment import Segment
from tests.store.tools import contents, files_in, pitches, records, song, songs


@pytest.fixture
def small_segments(monkeypatch):
    for module in (merging, writer):
        monkeypatch.setattr(module, "SEGMENT_WEIGHT", 40_000)


@pytest.mark.parametrize("keys", [[60, 0, 127], [60.25, 0, 126.5]])
def test_notes_come_back_unrounded(place, keys):
    onsets = [-0.1, 1 / 3, 86_399.9991]
    index = Index.build([Song("a", onsets, keys, [0.25, 0.5, 2])], place)
    line = index.snapshot().segments[0].melodies()[0]
    assert line.onsets.tolist() == onsets
    assert line.pitches.tolist() == keys
    assert line.durations.tolist() == [0.25, 0.5, 2]


def test_an_empty_index(place):
    index = Index.build([], place)
    assert (len(index), index.snapshot().segments, index.snapshot().rows()) == (0, [], [])


def test_songs_lie_in_order_of_id(place):
    index = Index.build([song("b"), song("c"), song("a")], place)
    assert list(contents(index)) == ["a", "b", "c"]


def test_an_index_lists_its_ids(place):
    index = Index.build([song(id) for id in "cab"], place)
    assert list(index) == ["a", "b", "c"]
    assert index.remove(id for id in index if id != "b") == 2
    assert list(index) == ["b"]


def test_a_song_is_replaced_only_if_it_differs(place):
    index = Index.build([song("a"), song("b"), song("c")], place)
    report = index.add([song("a"), song("b", 1), song("c", title="New"), song("d")])
    assert (report.added, report.unchanged, len(index)) == (3, 1, 4)
    assert contents(index)["b"] == pitches(1)
    assert records(index)["c"].title == "New"


def test_an_id_given_twice_is_reported(place):
    index = Index.build([], place)
    report = index.add([song("a", 1), song("a", 2)])
    assert [source for source, _ in report.skipped] == ["a"]
    assert contents(index) == {"a": pitches(1)}


@pytest.mark.parametrize(
    "id", ["naïve 曲 🎵", "a\0b", "\udcff.mid", "'; DROP TABLE songs; --", "1"]
)
def test_any_text_is_an_id(place, id):
    index = Index.build([song(id, metadata={id: id})], place)
    assert id in index
    assert records(index)[id][:3] == (id, id, {id: id})
    assert list(contents(index, {id: id})) == [id]
    assert index.remove(id) == 1
    assert id not in index


def test_a_typed_id_finds_a_name_with_decomposed_accents():
    assert Index.build(song("cafe\u0301")).remove("café") == 1


def test_an_unknown_id_stops_a_removal(place):
    index = Index.build(songs(3), place)
    with pytest.raises(QbtError, match="no song has the id 'nope', so nothing was removed"):
        index.remove(["s0000", "nope"])
    assert len(index) == 3
    assert index.remove(["s0000", "nope", "s0000"], missing_ok=True) == 1


def test_a_snapshot_knows_when_its_songs_are_gone(place):
    index = Index.build(songs(2), place)
    snapshot = index.snapshot()
    keys = snapshot.segments[0].keys
    assert index.snapshot() is snapshot
    index.add(song("s0001", 9))
    with pytest.raises(StaleSnapshot):
        snapshot.records(keys)
    with pytest.raises(StaleSnapshot):
        snapshot.rows({"id": "s0001"})


@given(st.lists(st.tuples(st.booleans(), st.sets(st.integers(0, 15)), st.integers(0, 2))))
def test_any_history_gives_what_a_dictionary_does(steps):
    index, expected = Index.build([]), {}
    for adding, numbers, seed in steps:
        if adding:
            index.add(song(str(number), number + seed) for number in numbers)
            expected |= {str(number): pitches(number + seed) for number in numbers}
        else:
            index.remove(map(str, numbers), missing_ok=True)
            expected = {id: notes for id, notes in expected.items() if int(id) not in numbers}
        assert (len(index), contents(index)) == (len(expected), expected)
    index.verify()


def test_single_additions_leave_few_segments(place, monkeypatch):
    monkeypatch.setattr(merging, "_TINY_WEIGHT", 0)
    index = Index.build([], place)
    for each in songs(32):
        index.add(each)
        assert len(index.snapshot().segments) <= 5
    assert contents(index) == {f"s{number:04}": pitches(number) for number in range(32)}


def test_removed_songs_give_their_space_back(tmp_path):
    index = Index.build(songs(40), tmp_path)
    index.remove("s0000")
    assert [len(each) for each in index.snapshot().segments] == [40]
    index.remove(each.id for each in songs(20, 1))
    assert [len(each) for each in index.snapshot().segments] == [19]
    index.remove(each.id for each in songs(19, 21))
    assert not list(tmp_path.glob("*.seg"))


@pytest.mark.usefixtures("small_segments", "encoding")
def test_memory_does_not_grow_with_the_collection(tmp_path):
    def peak(count):
        tracemalloc.start()
        index = Index.build((song(str(k), k, 200) for k in range(count)), tmp_path / str(count))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert len(index) == count
        return size

    peak(1)
    assert peak(200) < 1.5 * peak(25)


@pytest.mark.parametrize("encoding", ["in blocks"], indirect=True)
def test_a_stored_encoding_is_mapped_and_equals_a_derived_one(tmp_path, encoding):
    path = Index.build(songs(20), tmp_path).snapshot().segments[0].path
    opened = Segment.open(path)
    stored = opened.blocks(encoding)
    derived = opened.blocks(dataclasses.replace(encoding, name="other"))
    assert not stored.values.flags.writeable
    assert stored.values.ctypes.data % 64 == 0
    for field in dataclasses.fields(stored):
        assert np.array_equal(getattr(stored, field.name), getattr(derived, field.name))
    assert (len(opened), opened.notes) == (20, 240)


@pytest.mark.parametrize("encoding", ["scattered"], indirect=True)
def test_a_scattered_encoding_is_copied_unless_a_segment_lacks_it(tmp_path, encoding):
    (stored,) = Index.build(songs(20), tmp_path).snapshot().segments
    (bare,) = Index.build(songs(20)).snapshot().segments
    rows, copy_only = np.array([3, 17]), dataclasses.replace(encoding, encode=None)
    for other, used in ((stored, copy_only), (bare, encoding)):
        found = segment.sequences_of([(stored, rows), (other, rows[:1])], used)
        assert found.starts.tolist() == [0, 12, 24, 36]
        assert found.values.ravel().tolist() == pitches(3) + pitches(17) + pitches(3)
    assert np.array_equal(stored.blocks(copy_only).values, bare.blocks(encoding).values)


def test_a_write_brings_encodings_up_to_date(tmp_path, encoding, monkeypatch):
    index = Index.build(songs(3), tmp_path)
    before = contents(index)
    newer = dataclasses.replace(encoding, name="pitches-2")
    monkeypatch.setattr(segment, "stored_encodings", lambda: [newer])
    index.add([])
    (rewritten,) = index.snapshot().segments
    content = "sequences" if encoding.scattered else "values"
    assert f"pitches-2/{content}" in rewritten.arrays
    assert f"pitches-1/{content}" not in rewritten.arrays
    assert contents(index) == before


def test_adding_nothing_new_writes_nothing(tmp_path):
    Index.build(songs(3), tmp_path).close()
    before = files_in(tmp_path)
    Index.build(songs(3), tmp_path).close()
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError("mine"), sqlite3.Error("mine")])
@pytest.mark.usefixtures("small_segments")
def test_a_failing_generator_changes_nothing(place, error):
    def failing():
        yield from songs(30, notes=200)
        raise error

    index = Index.build(song("a"), place)
    with pytest.raises(type(error)) as caught:
        index.add(failing())
    assert caught.value is error
    assert list(contents(index)) == ["a"]
    assert place is None or len(list(place.glob("*.seg"))) == 1
    assert index.add(song("b")).added == 1


@pytest.mark.parametrize("sources", [None, 3, b"a.mid", {"a": 1}, [None], "", "no/such"])
def test_wrong_sources_are_refused_before_anything_is_made(tmp_path, sources):
    with pytest.raises(QbtError):
        Index.build(sources, tmp_path / "my.qbt")
    assert not list(tmp_path.iterdir())


def test_a_closed_index_says_so(place):
    with Index.build(songs(1), place) as index:
        assert len(index) == 1
    with pytest.raises(QbtError, match="closed"):
        index.snapshot()


def test_the_bundled_index_is_shared_and_fixed():
    with Index.bundled() as index:
        assert index is Index.bundled()
    assert len(index) >= 40
    with pytest.raises(QbtError, match="cannot be changed"):
        index.add(song("a"))
