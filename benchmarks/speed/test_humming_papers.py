"""Wang's warping kernels beside dtaidistance's, in one key and on one thread."""

import numpy as np
import pytest
from dtaidistance import dtw_cc

from qbt_fast import Dtw, Ladtw, backends
from qbt_fast.methods.blocks import Sequences, interleave
from qbt_fast.methods.papers.wang.frames import OVERLAP, PitchFrames
from qbt_fast.queries.load import load_query
from research.collection import real_index


@pytest.mark.parametrize("method", [Dtw(), Ladtw()], ids=lambda method: method.name)
def test_cells_per_second(data, full, race, report, method):
    (segment,) = real_index("hum-jang", essen=True).snapshot().segments
    frames = PitchFrames.of(segment.melodies(), method.held_rest)
    songs = np.split(frames.pitches, frames.starts[1:-1])[:: 1 if full else 2]
    query = method.query_frames(load_query(data / "hum-jang/queries/2003-01-00013.pv")).pitches
    # A highest key of 0 leaves one key to try, so each cell is filled once.
    keyed = Sequences.of(*(np.stack([song, np.zeros_like(song)], axis=1) for song in songs))
    blocks, aligner = interleave(keyed, 16, OVERLAP), method.aligner(query)
    their_query, their_songs = query.astype(float), [song.astype(float) for song in songs[::32]]

    ours, theirs = race(
        lambda: aligner.scan(blocks),
        lambda: [dtw_cc.distance(their_query, song, use_pruning=False) for song in their_songs],
    )

    # Only the songs' own frames count: neither the padding of lanes nor the overlap of pieces.
    our_rate = len(query) * sum(map(len, songs)) / ours
    their_rate = len(query) * sum(map(len, their_songs)) / theirs
    report(
        f"`{method.name}` cells a second, over dtaidistance's",
        our_rate / their_rate,
        f"{our_rate / 1e9:.1f} ({backends.current()}) and {their_rate / 1e9:.2f} billion",
        at_least=25,
    )
