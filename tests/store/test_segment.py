import numpy as np
import pytest

from qbt_fast import Index, Song
from qbt_fast.methods.hum.lattice import NOTES_TWICE
from qbt_fast.methods.papers.smith_waterman import RATIOS
from qbt_fast.store import segment
from tests.rhythms import random_songs


@pytest.mark.parametrize("encoding", [RATIOS, NOTES_TWICE], ids=lambda each: each.name)
@pytest.mark.parametrize("batch", [1, 100])
def test_an_encoding_derived_in_batches_equals_that_of_all_lines(monkeypatch, encoding, batch):
    monkeypatch.setattr(segment, "_NOTES_PER_BATCH", batch)
    (songs,) = Index.build([Song("lone", [0], [60]), *random_songs(20)]).snapshot().segments
    derived, whole = vars(songs.blocks(encoding)), vars(encoding.pack(songs.melodies()))
    assert all(np.array_equal(derived[name], whole[name]) for name in whole)
