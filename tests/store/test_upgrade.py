"""An index of format 1, whose recordings have no melody, before and after `index` is run again."""

import random
import shutil
import warnings
from pathlib import Path

import pytest

from qbt_fast import Index, Notes, QbtError, QbtWarning, search
from qbt_fast.cli import main
from qbt_fast.features import extractors
from qbt_fast.ingest import workers
from tests.store.fixture_files import FLUTE, write_files
from tests.store.test_kills import kill_after
from tests.store.tools import files_in, records

FIXTURE = Path(__file__).with_name("format-1-files.qbt")
TUNE = Notes(range(len(FLUTE)), FLUTE)
RECORDINGS = ["music/0.flac", "music/1.flac"]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(workers._Workers, "_started", lambda _: None)
    return shutil.copytree(FIXTURE, tmp_path / "my.qbt")


def arrays(path):
    """The bytes of every recording's arrays, by its id and their name."""
    with Index.open(path) as index:
        index.verify()
        stored = {id: index.snapshot().recording(id) for id in RECORDINGS}
        return {(id, name): a.tobytes() for id in stored for name, a in stored[id].items()}


def test_it_is_searched_unchanged_and_says_once_what_it_lacks(path, tmp_path, capsys):
    before, query = files_in(path), write_files(tmp_path / "songs") / "duet.mid"
    assert main(["search", str(query), str(query), "-i", str(path)]) == 0
    assert capsys.readouterr().err.count("2 of the recordings, which lack a melody") == 1
    with Index.open(path) as index:
        with pytest.raises(QbtError, match=r"lack a melody.*qbt-fast index"):
            search(TUNE, index, among="recordings")
        with warnings.catch_warnings(action="error"):
            assert search(TUNE, index, among="melodies")[0].id == "duet.mid"
            assert [match.id for match in search(RECORDINGS[1], index)] == RECORDINGS[::-1]
        assert (index.describe()["format"], index.describe()["without_melody"]) == (1, 2)
    assert before.items() <= files_in(path).items()


def test_the_run_adds_only_melodies_and_keeps_a_recording_whose_file_is_gone(
    path, tmp_path, monkeypatch
):
    folder, old, started = write_files(tmp_path / "songs"), arrays(path), []
    (folder / RECORDINGS[1]).unlink()
    begin = extractors.Extraction.__init__
    monkeypatch.setattr(
        extractors.Extraction, "__init__", lambda self, n: started.append(n) or begin(self, n)
    )
    with Index.open(path) as index:
        fields = {id: record.metadata for id, record in records(index).items()}
        assert index.add(folder).removed == 0
        assert (index.add(folder).added, started) == (0, [["salience"]])
        assert {id: record.metadata for id, record in records(index).items()} == fields
        assert (index.describe()["format"], index.describe()["without_melody"]) == (2, 1)
        with pytest.warns(QbtWarning, match="left out 1 of the recordings"):
            assert [m.id for m in search(TUNE, index, among="recordings")] in ([], RECORDINGS[:1])
        assert [match.id for match in search(RECORDINGS[1], index)] == RECORDINGS[::-1]
    new = arrays(path)
    assert old.items() < new.items()
    added = {(RECORDINGS[0], name) for name in extractors.named("salience").stored_names}
    assert new.keys() - old.keys() == added


def test_the_run_can_be_killed_at_any_moment(path, tmp_path):
    command = ["index", str(write_files(tmp_path / "songs")), "-o", str(path)]

    def reset():
        shutil.rmtree(path)
        shutil.copytree(FIXTURE, path)

    old = arrays(path)
    assert main(command) == 0
    new, moments = arrays(path), random.Random(0)
    reset()
    duration = kill_after(60, command)
    assert arrays(path) == new != old
    for _ in range(8):
        reset()
        kill_after(moments.uniform(0, 1.1 * duration), command)
        assert arrays(path) in (old, new)
        assert main(command) == 0
        assert arrays(path) == new
