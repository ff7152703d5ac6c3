"""Building and searching on a real local cluster that loses a worker in the middle of each job."""

import os
import signal
from concurrent.futures import Executor

import mido
import pytest

from qbt_fast import Index, search_many
from tests import music
from tests.rhythms import random_songs

distributed = pytest.importorskip("distributed", reason="needs the dask extra")


def die_once(marker, function, *arguments):
    """Kill the worker that first takes this task, with the task in hand."""
    if not marker.exists():
        marker.write_text(str(os.getpid()))
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return function(*arguments)


class Sabotaged(Executor):
    def __init__(self, client, marker):
        self.executor, self.marker, self.tasks = client.get_executor(), marker, 0

    def submit(self, *call):
        self.tasks += 1
        return self.executor.submit(*((die_once, self.marker) if self.tasks == 2 else ()), *call)


def write_midi(song, path):
    track = mido.MidiTrack()
    for pitch, seconds in zip(song.pitches.astype(int), song.durations, strict=True):
        track.append(mido.Message("note_on", note=pitch, velocity=80))
        track.append(mido.Message("note_off", note=pitch, time=round(seconds * 960)))
    mido.MidiFile(tracks=[track], ticks_per_beat=480).save(path)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_results_equal_the_local_ones(client, tmp_path):
    songs = random_songs(900)
    (tmp_path / "songs").mkdir()
    for song in songs[:150]:
        write_midi(song, tmp_path / "songs" / f"{song.id}.mid")
    local = Index.build([tmp_path / "songs", *songs[150:]])

    building = Sabotaged(client, tmp_path / "killed-building")
    index = Index.build(tmp_path / "songs", tmp_path / "shared.qbt", executor=building)
    index.add(songs[150:700])
    index.add(songs[700:])
    assert building.marker.exists()
    assert len(index) == len(local)

    queries = [song.onsets[:16] * 1.1 for song in songs[::45]]
    searching = Sabotaged(client, tmp_path / "killed-searching")
    assert search_many(queries, index, executor=searching) == search_many(queries, local)
    assert searching.marker.read_text() != building.marker.read_text()


def test_recordings_are_indexed_and_searched_on_the_workers(client, tmp_path):
    files = [music.write(tmp_path / f"{seed}.wav", music.piece(seed)) for seed in range(3)]
    index = Index.build(files, tmp_path / "music.qbt", executor=client.get_executor())
    searching = Sabotaged(client, tmp_path)
    found = search_many([files[1], "2.wav"], index, executor=searching)
    assert found == search_many([files[1], "2.wav"], index)
    assert [matches[0].id for matches in found] == ["1.wav", "2.wav"]
    assert searching.tasks
