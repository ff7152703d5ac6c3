import pytest

from qbt_fast import Index
from qbt_fast.ingest import workers
from tests.music import piece, write


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    """Starting them would take most of these tests' time."""
    monkeypatch.setattr(workers._Workers, "_started", lambda _: None)


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    """Eight short pieces, two of them tagged, and a track of 40 s."""
    folder = tmp_path_factory.mktemp("music")
    tags = {0: {"title": "Überfahrt", "artist": "東京 Trio"}, 1: {"artist": "Night Trio"}}
    for seed in range(8):
        write(folder / f"{seed}.flac", piece(seed), **tags.get(seed, {}))
    write(folder / "long.wav", piece(100, 40))
    return folder


@pytest.fixture(scope="session")
def index(music):
    return Index.build(music)
