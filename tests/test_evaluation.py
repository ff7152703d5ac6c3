from itertools import permutations
from statistics import fmean

import numpy as np
import pytest

from qbt_fast import Index, QbtError, Song
from qbt_fast.evaluation import evaluate, expected_figures
from tests.rhythms import random_songs


@pytest.mark.parametrize(
    ("ahead", "tied", "right"), [(0, 1, 1), (0, 4, 1), (8, 5, 1), (0, 5, 2), (9, 3, 3), (12, 2, 1)]
)
def test_ties_count_as_the_mean_over_their_orders(ahead, tied, right):
    orders = permutations([True] * right + [False] * (tied - right))
    ranks = [ahead + order.index(True) + 1 for order in orders]
    expected = [
        fmean(r == 1 for r in ranks),
        fmean(r <= 10 for r in ranks),
        fmean(1 / r for r in ranks),
    ]
    assert expected_figures(ahead, tied, right) == pytest.approx(expected)


def test_failures_are_misses_and_songs_can_weigh_alike(tmp_path):
    first, second, *others = random_songs(20)
    index = Index.build([first, second, Song("twin", second.onsets, second.pitches), *others])
    result = evaluate(
        [
            (first.onsets, first.id),
            (first.onsets[:15], first.id),
            (tmp_path / "missing.onset", first.id),
            (second.onsets, second.id),
            (second.onsets, "absent"),
        ],
        index,
    )
    assert result.top1 == pytest.approx(2.5 / 5)
    assert result.top10 == pytest.approx(3 / 5)
    assert result.mrr == pytest.approx(2.75 / 5)
    assert result.mrr_by_song == pytest.approx((2 / 3 + 0.75 + 0) / 3)
    assert ["missing.onset" in error for error in result.errors] == [True]
    assert result.absent == ["absent"]
    assert evaluate([(second.onsets, [second.id, "twin"])], index).mrr == 1


def test_the_truth_may_be_a_mapping_or_hold_arrays_of_ids():
    tune = Index.bundled().song("london-bridge")
    assert evaluate({tuple(tune.onsets): tune.id}).top1 == 1
    assert evaluate([[tune.onsets, np.array([tune.id, "other"])]]).absent == ["other"]


TAPS = [0, 0.5, 1, 2]


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        ([], {}, "truth: lists no queries"),
        (None, {}, "expected a path, or pairs"),
        (Index.bundled(), {}, "expected a path, or pairs"),
        (["memo.wav"], {}, "expected a query and its song's id"),
        ([(TAPS, 3)], {}, "expected a query and its song's id"),
        ([(TAPS, [])], {}, "expected a query and its song's id"),
        ([(TAPS, "0001")], {}, "none of its songs was found: it names '0001'"),
        ([(TAPS, "0001")], {"index": Index.build([])}, "the index has no songs"),
        ([(TAPS, "alouette")], {"kind": "tap"}, "kind must be one of"),
    ],
)
def test_nothing_to_measure_is_refused(truth, options, message):
    with pytest.raises(QbtError, match=message):
        evaluate(truth, **options)


@pytest.mark.parametrize(("id", "listed"), [("\xe9", "e\u0301"), ("e\u0301", "\xe9")])
def test_a_song_is_right_however_its_accents_are_spelt(id, listed):
    first, *others = random_songs(5)
    index = Index.build([Song(id, first.onsets, first.pitches), *others])
    assert evaluate([(first.onsets[:20], listed)], index).outcomes[0].top1 == 1
