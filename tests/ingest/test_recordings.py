"""Recordings beside melodies in one index."""

import numpy as np
import pytest
import soundfile

from qbt_fast.index import Index
from qbt_fast.ingest import recordings
from qbt_fast.store.writer import Writer
from tests.store.tools import contents, flip, records, song, write_midi


@pytest.fixture
def music(tmp_path, monkeypatch):
    """A folder with a melody and recordings a, bb and ccc, which have a window per letter."""

    def read(path):
        size = len(path.stem)
        arrays = {name: np.full((size, 2), size, "f2") for name in recordings.WINDOW_ARRAYS}
        return recordings.Recording(path.stem, {"artist": f"{size}"}, arrays)

    monkeypatch.setattr(recordings, "WINDOW_ARRAYS", ("size-1",))
    monkeypatch.setattr(recordings, "read_recording", read)
    folder = write_midi(tmp_path / "music/tune.mid").parent
    for name in ("a", "bb", "ccc"):
        (folder / f"{name}.wav").write_text(name)
    return folder


def windows(index, name="size-1", where=None):
    snapshot = index.snapshot()
    pairs = zip(snapshot.recording_segments, snapshot.recording_rows(where), strict=True)
    return [each.arrays[name][:, 0][... if rows is None else rows].tolist() for each, rows in pairs]


def test_sound_files_are_indexed_by_name_or_by_content(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 4 * 8000)
    for name in ("noise.wav", "unnamed"):
        soundfile.write(tmp_path / name, noise, 8000, format="WAV")
    (tmp_path / "broken.mp3").write_text("not sound")
    index = Index.build([])
    report = index.add(sorted(tmp_path.iterdir()))
    assert [source for source, _ in report.skipped] == [str(tmp_path / "broken.mp3")]
    assert set(records(index)) == {"noise.wav", "unnamed"}
    assert set(index.snapshot().recording_segments[0].arrays) == {"keys", *recordings.WINDOW_ARRAYS}


def test_recordings_are_merged_filtered_and_removed_like_songs(music, place):
    index = Index.build(music / "ccc.wav", place)
    assert index.add(music).added == 3
    snapshot = index.snapshot()
    assert (len(index), snapshot.songs, snapshot.recordings) == (4, 1, 3)
    assert snapshot.recording_key("tune.mid") is None
    assert snapshot.records([snapshot.recording_key("bb.wav")])[0].title == "bb"
    assert list(contents(index)) == ["tune.mid"]
    assert windows(index) == [[1, 2, 2, 3, 3, 3]]
    assert windows(index, where={"artist": "2"}) == [[2, 2]]
    index.remove("bb.wav")
    assert windows(index) == [[1, 3, 3, 3]]
    index.verify()


@pytest.mark.parametrize("meanwhile", ["nothing", "changed", "damaged"])
def test_a_stopped_run_is_taken_up(music, tmp_path, monkeypatch, meanwhile):
    def stop(self):
        raise KeyboardInterrupt

    def noting(path):
        names.append(path.name)
        return read(path)

    path, names, read = tmp_path / "my.qbt", [], recordings.read_recording
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Writer, "finish", stop)
        Index.build(music, path)
    assert len(Index.open(path)) == 0
    if meanwhile == "changed":
        (music / "bb.wav").write_text("other sound")
    if meanwhile == "damaged":
        for each in path.glob("checkpoints/*"):
            flip(each, each.stat().st_size - 64)
    monkeypatch.setattr(recordings, "read_recording", noting)
    index = Index.build(music, path)
    read_again = {"nothing": [], "changed": ["bb.wav"], "damaged": ["a.wav", "bb.wav", "ccc.wav"]}
    assert names == read_again[meanwhile]
    assert (windows(index), records(index)) == ([[1, 2, 2, 3, 3, 3]], records(Index.build(music)))
    assert not (path / "checkpoints").exists()
    assert index.add(music).unchanged == 4


def test_other_features_have_files_read_again_and_lose_none(music, place, monkeypatch):
    index = Index.build(music, place)
    (music / "a.wav").unlink()
    monkeypatch.setattr(recordings, "WINDOW_ARRAYS", ("size-2",))
    assert index.add(music).added == 2
    held = [(set(each.arrays), len(each)) for each in index.snapshot().recording_segments]
    assert sorted(held, key=lambda pair: pair[1]) == [
        ({"keys", "size-1"}, 1),
        ({"keys", "size-2"}, 5),
    ]


def test_derived_arrays_are_kept_until_the_recordings_change(music, tmp_path):
    def compute():
        calls.append(len(calls))
        return {"calls": np.array(calls), "scale": np.array(0.5), "none": np.empty((0, 3))}

    def derived():
        arrays = Index.open(path).snapshot().derived("mean-1", compute)
        assert (arrays["scale"].shape, arrays["none"].shape) == ((), (0, 3))
        return arrays["calls"].tolist()

    calls, path = [], tmp_path / "my.qbt"
    index = Index.build(music, path)
    assert derived() == [0]
    index.add(song("more"))
    assert derived() == [0]
    index.remove("a.wav")
    assert not list(path.glob("*.cache"))
    assert derived() == [0, 1]
    flip(next(path.glob("*.cache")), 30)
    assert derived() == derived() == [0, 1, 2]
