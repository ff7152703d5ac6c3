from pathlib import Path

import numpy as np

from qbt_fast import KeyFollowing, TempoFollowing
from research.held_out import KnownQuery, with_interval
from research.same_tune import runs_of
from research.splits import group_of, part_of
from tests.paper_queries import line


def test_a_singer_or_a_song_lies_in_one_part():
    assert group_of("hum-jang", Path("2004a-07-00013.pv"), "00013.mid") == "2004a-07"
    assert group_of("hum-ioacas", Path("001_010.pv"), "10027.mid") == "10027.mid"


def test_the_split_never_moves():
    assert "".join(part_of(f"{number:04}.mid")[0] for number in range(37, 43)) == "rrrfff"


def test_only_the_report_part_is_searched_with_the_packages_constants():
    for number in range(37, 43):
        query = KnownQuery(None, "", f"{number:04}.mid")
        assert (query.method("hums").costs == KeyFollowing().costs) == query.reported
        assert (query.method("taps").model == TempoFollowing().model) == query.reported


def test_an_interval_counts_groups_and_not_queries():
    hits = np.repeat([0.0, 1.0], 200)
    assert with_interval(hits, np.repeat(["a", "b"], 200)) == ".500 (.000-1.000)"
    low, high = map(float, with_interval(hits, np.arange(400))[6:-1].split("-"))
    assert 0.44 < low < 0.46 < 0.54 < high < 0.56


def test_a_version_may_change_key_rhythm_and_repeated_notes():
    def runs(pitches):
        return set(runs_of(line(range(len(pitches)), pitches, [1] * len(pitches))))

    tune = np.array([60, 62, 64, 60, 67, 65, 64, 62, 60, 55])
    assert len(runs(tune)) == 3
    assert runs(np.repeat(tune + 5, 2)) == runs(tune)
    assert not runs(tune[::-1]) & runs(tune)
