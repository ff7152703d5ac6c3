"""What holds for every format of score."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from io import BytesIO

import numpy as np
import pytest

from qbt_fast import Index, QbtError
from qbt_fast.queries.load import load_query
from tests.fuzz_scores import SEEDS, check, mutated
from tests.io.scores.test_humdrum import KERN
from tests.io.scores.test_musicxml import PARTWISE, compressed
from tests.io.scores.tools import read


@pytest.fixture
def folder(tmp_path):
    """One score of each format."""
    (tmp_path / "scores").mkdir()
    for suffix, (content, *_) in SEEDS.items():
        (tmp_path / "scores" / f"song{suffix}").write_bytes(content)
    return tmp_path / "scores"


@pytest.mark.parametrize("suffix", SEEDS)
def test_a_score_as_a_query_is_known_by_content(suffix):
    content = SEEDS[suffix][0]
    query = load_query(BytesIO(content))
    assert query.pitches.tolist() == read(content)[0].lines[0].pitches.tolist()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.abc", "Shopping list", "no K: line"),
        ("a.abc", "X:1\nK:C\nz4|", "no notes"),
        ("a.abc", "X:1\nK:C\n", "no notes"),
        ("a.abc", b"\1\2\3", "not a text file"),
        ("a.abc", "X:1\nQ:1/4=1\nL:1/1\nK:C\nC400 D|", "24 hours"),
        ("a.xml", "<feed/>", "not MusicXML"),
        ("a.musicxml", PARTWISE[:-40], "cannot be read as MusicXML"),
        ("a.mxl", compressed(PARTWISE)[:-40], "cannot be read as MusicXML"),
        ("a.xml", PARTWISE.replace("<beats>2", "<beats>99999"), "128 beats"),
        ("a.krn", KERN.replace("M2/4", "M99999/4"), "128 beats"),
        ("a.krn", "words", "no \\*\\*kern"),
    ],
    ids=range(11),
)
def test_bad_scores_name_the_cause(name, content, cause):
    with pytest.raises(QbtError, match=f"^{name}: .*{cause}.*$"):
        read(content, name)


def test_scores_need_no_extra(folder):
    program = (
        "import sys; sys.modules['music21'] = None; from qbt_fast import Index;"
        "print(len(Index.build(sys.argv[1])))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", program, folder])) == len(SEEDS)


def test_scores_that_an_earlier_release_read_are_read_again(folder, tmp_path):
    (folder / "song.abc").rename(folder / "book.text")
    sources = sorted(folder.iterdir())
    with Index.build(sources, tmp_path / "my.qbt") as index:
        ids = list(index)
    with closing(sqlite3.connect(tmp_path / "my.qbt" / "catalogue.sqlite")) as catalogue, catalogue:
        catalogue.execute("UPDATE sources SET reader = '1'")
    with Index.open(tmp_path / "my.qbt") as index:
        assert index.add(sources).added == len(ids)
        assert index.add(sources).unchanged == len(ids)
        assert sorted(index) == sorted(ids)


@pytest.mark.kernels
@pytest.mark.parametrize("suffix", SEEDS)
def test_mutated_scores_give_valid_lines_or_a_clear_error(suffix):
    random = np.random.default_rng(0)
    outcomes = {check(mutated(suffix, SEEDS[suffix], random), suffix) for _ in range(300)}
    assert outcomes == {True, False}
