import numpy as np
import pytest

from qbt_fast.ingest.bundled import bundled_songs, tunebook, written_out
from qbt_fast.ingest.tunes import tune_of
from qbt_fast.io.note_names import parse_note_names


def beats_in(bar):
    return parse_note_names(f"{bar} C4").onsets[-1]


@pytest.mark.parametrize(("id", "fields"), tunebook().items(), ids=list(tunebook()))
def test_bars_add_up(id, fields):
    full = int(fields["beats"])
    first, *middle, last = [beats_in(bar) for bar in written_out(fields).rstrip("| ").split("|")]
    assert middle == [full] * len(middle)
    assert max(first, last) <= full


def test_every_section_is_played():
    for id, fields in tunebook().items():
        sections = set(filter(str.isupper, fields))
        assert set(fields.get("form", "").split() or sections) == sections, id


def test_songs_are_described_and_singable():
    songs = bundled_songs()
    assert len(songs) >= 40
    assert [song.id for song in songs] == sorted({song.id for song in songs})
    for song in songs:
        assert song.title != song.id
        assert song.metadata["origin"]
        assert 0.15 < np.median(np.diff(song.onsets)) < 1, song.id
        assert np.abs(np.diff(song.pitches)).max() <= 16, song.id
        assert np.array_equal(tune_of(song).lines[0].pitches, song.pitches)


def test_happy_birthday_opens_as_it_is_sung():
    song = next(song for song in bundled_songs() if song.id == "happy-birthday")
    assert song.pitches[:6].tolist() == [67, 67, 69, 67, 72, 71]
    assert song.onsets[:7] * 112 / 60 == pytest.approx([0, 0.75, 1, 2, 3, 4, 6])
