import numpy as np
import pytest

from qbt_fast import Index, search


@pytest.mark.parametrize("verses", [3, 5])
def test_a_short_song_is_found_by_several_verses(verses):
    index, random = Index.bundled(), np.random.default_rng(verses)
    songs = [song for song in map(index.song, index) if 20 <= len(song.onsets) < 40]
    assert "happy-birthday" in [song.id for song in songs]
    for song in songs:
        intervals = np.tile(np.append(np.diff(song.onsets), song.durations[-1]), verses)[:-1]
        times = np.append(0, np.cumsum(intervals * random.lognormal(0, 0.08, len(intervals))))
        assert search(np.delete(times, len(times) // 2))[0].id == song.id
