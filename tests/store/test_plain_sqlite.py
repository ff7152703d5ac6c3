"""A Python whose SQLite was built without `serialize`."""

import pickle
import sqlite3
from functools import partial

import pytest

from qbt_fast import Index
from tests.rhythms import random_songs


class Plain(sqlite3.Connection):
    def __getattribute__(self, name):
        if name.endswith("serialize"):
            raise AttributeError(name)
        return super().__getattribute__(name)


@pytest.mark.parametrize("on_disk", [True, False])
def test_an_index_is_built_changed_and_copied(on_disk, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Plain))
    first, *others = random_songs(3)
    index = Index.build(others, tmp_path / "my.qbt" if on_disk else None)
    index.add(first)
    assert set(pickle.loads(pickle.dumps(index))) == {song.id for song in [first, *others]}
