"""Every released format opens, whole, in this version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from qbt_fast import Index, search
from qbt_fast.index.faults import FORMAT
from tests.index.tools import contents, song

HAPPY_BIRTHDAY = [0, 0.375, 0.5, 1, 1.5, 2, 3, 3.375, 3.5, 4, 4.5, 5, 6, 6.375, 6.5, 7, 7.5, 8, 8.5]


@pytest.fixture(params=range(1, FORMAT + 1))
def fixture(request):
    return Path(__file__).with_name(f"format-{request.param}.qbt")


@pytest.fixture
def index(fixture, tmp_path):
    return Index.open(shutil.copytree(fixture, tmp_path / "copy.qbt"))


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
