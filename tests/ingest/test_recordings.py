"""Recordings beside melodies in one index."""

import numpy as np
import pytest
import soundfile

from qbt_fast.features import extractors
from qbt_fast.features.extractors import Extractor
from qbt_fast.index import Index
from qbt_fast.ingest import recordings, versions, workers
from qbt_fast.store.records import Details, Entry
from qbt_fast.store.writer import Writer
from tests.store.tools import contents, flip, records, song, write_midi


@pytest.fixture
def reads(monkeypatch):
    """Stand-ins for the extractors, and a list of the files read with the extractors run."""

    def read(path, names, *_):
        size, arrays = len(path.stem), {}
        log.append((path.name, *names))
        for extractor in map(extractors.named, names):
            rows = size if extractor.version is None else 2 * size - 2
            arrays |= {name: np.full((rows, 2), size, "f2") for name in extractor.stored_names}
        return [Entry("", Details(path.stem, {"artist": f"{size}"}, []), arrays)]

    log = []
    monkeypatch.setattr(extractors, "TABLE", {"audio": Extractor("audio", None, ("size-1",), None)})
    monkeypatch.setattr(extractors, "named", extractors.TABLE.get)
    monkeypatch.setattr(recordings, "read_recording", read)
    monkeypatch.setattr(workers._Workers, "_started", lambda _: None)
    return log


@pytest.fixture
def music(tmp_path, reads):
    """A folder with a melody and recordings a, bb and ccc, which have a window per letter."""
    folder = write_midi(tmp_path / "music/tune.mid").parent
    for name in ("a", "bb", "ccc"):
        (folder / f"{name}.wav").write_text(name)
    return folder


def stored(index, id):
    snapshot = index.snapshot()
    key = snapshot.recording_key(id)
    (segment,) = (each for each in snapshot.recording_segments if key in each.keys)
    return {name: array[:, 0].tolist() for name, array in segment.recording(key).items()}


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
    assert all(
        each.is_in(index.snapshot().recording_segments[0].arrays) for each in extractors.every()
    )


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
def test_a_stopped_run_is_taken_up(music, tmp_path, monkeypatch, reads, meanwhile):
    def stop(self):
        raise KeyboardInterrupt

    path = tmp_path / "my.qbt"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Writer, "finish", stop)
        Index.build(music, path)
    assert len(Index.open(path)) == 0
    if meanwhile == "changed":
        (music / "bb.wav").write_text("other sound")
    if meanwhile == "damaged":
        for each in path.glob("checkpoints/*"):
            flip(each, each.stat().st_size - 64)
    reads.clear()
    index = Index.build(music, path)
    read_again = {"nothing": [], "changed": ["bb.wav"], "damaged": ["a.wav", "bb.wav", "ccc.wav"]}
    assert [name for name, _ in reads] == read_again[meanwhile]
    assert (windows(index), records(index)) == ([[1, 2, 2, 3, 3, 3]], records(Index.build(music)))
    assert not (path / "checkpoints").exists()
    assert index.add(music).unchanged == 4


def test_other_features_have_files_read_again_and_lose_none(music, place):
    index = Index.build(music, place)
    (music / "a.wav").unlink()
    extractors.TABLE["audio"] = Extractor("audio", None, ("size-2",), None)
    assert index.add(music).added == 2
    held = [(set(each.arrays), len(each)) for each in index.snapshot().recording_segments]
    assert sorted(held, key=lambda pair: pair[1]) == [
        ({"keys", "size-1"}, 1),
        ({"keys", "size-2"}, 5),
    ]


def test_a_new_or_better_extractor_redoes_only_its_own_arrays(music, place, reads):
    index = Index.build(music, place, metadata={"ccc.wav": {"mood": "calm"}})
    before = records(index)
    for version in (1, 2):
        extractors.TABLE["pitch"] = Extractor("pitch", version, ("map",), None)
        reads.clear()
        assert index.add(music).added == 3
        assert reads == [(f"{name}.wav", "pitch") for name in ("a", "bb", "ccc")]
        assert stored(index, "a.wav") == {"size-1": [1], f"pitch-{version}/map": []}
        assert stored(index, "ccc.wav") == {"size-1": [3] * 3, f"pitch-{version}/map": [3] * 4}
    assert (records(index), index.add(music).unchanged) == (before, 4)
    index.verify()


def test_a_changed_file_is_redone_by_every_extractor(music, reads):
    index = Index.build(music / "bb.wav")
    extractors.TABLE["pitch"] = Extractor("pitch", 1, ("map",), None)
    (music / "bb.wav").write_text("other sound")
    index.add(music / "bb.wav")
    assert reads[-1] == ("bb.wav", "audio", "pitch")


def test_a_stopped_upgrade_is_taken_up(music, tmp_path, monkeypatch, reads):
    index = Index.build(music, tmp_path / "my.qbt")
    extractors.TABLE["pitch"] = Extractor("pitch", 1, ("map",), None)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
        patch.setattr(Writer, "finish", lambda _: 1 / 0)
        index.add(music)
    assert stored(index, "bb.wav") == {"size-1": [2, 2]}
    reads.clear()
    assert (index.add(music).added, reads) == (3, [])
    assert stored(index, "bb.wav") == {"size-1": [2, 2], "pitch-1/map": [2, 2]}


@pytest.mark.parametrize(("suffix", "added"), [(".wav", 3), (".mid", 1), (".abc", 0)])
def test_a_better_reader_has_only_its_own_files_read_again(music, monkeypatch, suffix, added):
    index = Index.build(music)
    monkeypatch.setitem(versions.READERS, suffix, 99)
    assert (index.add(music).added, index.add(music).added) == (added, 0)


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
