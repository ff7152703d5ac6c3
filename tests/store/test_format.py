"""Every released format opens, whole, in this version."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from qbt_fast import Clip, Index, Notes, search
from qbt_fast.features.audio.describe import WINDOW_ARRAYS
from qbt_fast.store.faults import FORMAT
from scripts.make_demo import INTRODUCTION
from tests.store.fixture_files import CELLO, FLUTE, SLIDE, TUNE, TUNE_NOTES, write_files
from tests.store.tools import contents, records, song

HAPPY_BIRTHDAY = [0, 0.375, 0.5, 1, 1.5, 2, 3, 3.375, 3.5, 4, 4.5, 5, 6, 6.375, 6.5, 7, 7.5, 8, 8.5]


@pytest.fixture(params=range(1, FORMAT + 1))
def fixture(request):
    return Path(__file__).with_name(f"format-{request.param}.qbt")


@pytest.fixture
def index(fixture, tmp_path):
    return Index.open(shutil.copytree(fixture, tmp_path / "copy.qbt"))


@pytest.fixture
def from_files(fixture, tmp_path):
    original = fixture.with_stem(f"{fixture.stem}-files")
    return Index.open(shutil.copytree(original, tmp_path / "files.qbt"))


def test_it_holds_what_was_written(fixture, index):
    index.verify()
    snapshot, found = index.snapshot(), []
    for segment, rows in zip(snapshot.segments, snapshot.rows(), strict=True):
        melodies = segment.melodies(rows)
        for place, record in enumerate(snapshot.records(segment.keys[rows])):
            line = melodies[place]
            found.append([*record[:2], len(line.onsets), line.onsets[-1], line.pitches.sum()])
    written = fixture.with_suffix(".jsonl").read_text("utf-8").splitlines()
    assert found == sorted(map(json.loads, written))
    assert len(contents(index, {"note": "deja"})) == 1


def test_it_can_be_searched_and_kept_up(index):
    before = search(HAPPY_BIRTHDAY, index)
    assert before[0].title.startswith("Happy Birthday")
    segments = {segment.path for segment in index.snapshot().segments}
    index.remove(sorted(contents(index).keys() - {match.id for match in before}))
    assert segments.isdisjoint(segment.path for segment in index.snapshot().segments)
    after = search(HAPPY_BIRTHDAY, index)
    assert [(m.id, m.score) for m in after] == [(m.id, pytest.approx(m.score)) for m in before]
    assert index.add(song("new")).added == 1
    index.verify()


def test_stored_encodings_mean_what_their_names_did(index):
    for segment in index.snapshot().segments:
        assert any(name.endswith("/values") for name in segment.arrays)
        for encoding in segment.encodings():
            stored, derived = segment.blocks(encoding), encoding.pack(segment.melodies())
            for name, array in vars(stored).items():
                # A byte may round the other way on another platform's logarithm.
                slack = int(array.dtype == np.uint8)
                np.testing.assert_allclose(
                    array.astype(float),
                    getattr(derived, name),
                    1e-4,
                    slack + 1e-5,
                    err_msg=f"{encoding.name} has changed: give it a new number",
                )


def test_every_kind_of_line_comes_back(from_files):
    from_files.verify()
    lines = records(from_files)["duet.mid"].line_names
    assert [from_files.song("duet.mid", line).pitches.tolist() for line in lines] == [FLUTE, CELLO]
    assert from_files.song("drums.mid").pitches.tolist() == [0] * 8
    for name in ("onsets", "pitches", "durations"):
        assert getattr(from_files.song("slide"), name).tolist() == getattr(SLIDE, name).tolist()


def test_its_files_are_recognised_in_a_new_place(from_files, tmp_path):
    ids, folder = list(from_files), write_files(tmp_path / "moved")
    with ThreadPoolExecutor(1) as here:
        assert from_files.add(folder, executor=here).removed == 0
    assert list(from_files) == ids
    assert records(from_files)["duet.mid"].source == str(folder.resolve() / "duet.mid")
    from_files.verify()


@pytest.mark.parametrize("fixture", range(2, FORMAT + 1), indirect=True)
def test_a_stored_melody_means_what_its_name_did(from_files):
    """This never runs the network, so other weights leave it true."""
    score = Index.bundled().song(TUNE)
    onsets, pitches = score.onsets[:TUNE_NOTES] - score.onsets[0], score.pitches[:TUNE_NOTES]
    heard = from_files.song("tune.flac")
    sounding = heard.pitches[heard.onsets.searchsorted(INTRODUCTION + onsets + 0.15) - 1]
    assert np.mean((sounding - pitches) % 12 == 0) > 0.8
    best = search(Notes(onsets, pitches), from_files, among="recordings")[0]
    assert (best.id, best.start) == ("tune.flac", pytest.approx(INTRODUCTION, abs=0.5))


def test_stored_features_mean_what_their_names_did(from_files, tmp_path):
    (segment,) = from_files.snapshot().recording_segments
    fresh = Clip.from_audio(write_files(tmp_path / "songs") / "music/0.flac").windows
    assert records(from_files)["music/0.flac"].metadata["artist"] == "Band 0"
    for name in set(WINDOW_ARRAYS) & set(segment.arrays):
        old, new = segment.arrays[name][:1], fresh[name]
        if old.dtype.kind == "u":
            same = np.unpackbits(old.view(np.uint8)) == np.unpackbits(new.view(np.uint8))
        else:
            same = np.isclose(old, new, 0.02, 0.02)
        # Another platform's arithmetic may tip a few of them.
        assert same.mean() > 0.97, f"{name} has changed: give it a new number"
