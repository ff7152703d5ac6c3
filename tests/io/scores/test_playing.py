"""Properties of the step that plays any written score."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import QbtError
from qbt_fast.io.scores.form import Form, Sign
from qbt_fast.io.scores.playing_order import playing_order
from qbt_fast.io.scores.written import CONTINUES, SUNG, TIED, UNMARKED
from qbt_fast.kernels import _perform


def random_form(random, bars):
    def lines():
        return random.integers(bars + 1, size=random.integers(4)).tolist()

    return Form(
        opens=set(lines()),
        closes={line: int(random.integers(1, 4)) for line in lines()},
        endings={
            line: frozenset(random.integers(1, 5, 2).tolist()[: 1 + line % 2]) for line in lines()
        },
        ending_stops=set(lines()),
        double_bars=set(lines()),
        signs={(line, list(Sign)[random.integers(len(Sign))]) for line in lines()},
        sections={line: "ABC"[random.integers(3)] for line in lines()},
        sequence=["ABC"[line % 3] for line in lines()] if random.random() < 0.2 else [],
        nested=random.random() < 0.5,
    )


def test_whatever_the_marks_every_bar_is_played():
    random = np.random.default_rng(0)
    for _ in range(2000):
        bars = int(random.integers(1, 9))
        form = random_form(random, bars)
        assert set(playing_order(form, bars)) == set(range(bars)), form


@given(st.lists(st.lists(st.integers(1, 3), min_size=1, max_size=4), min_size=1, max_size=5))
def test_well_formed_repeats_give_each_pass_its_ending(passages):
    """A passage is the bars of its body, then those of each ending."""
    form, expected, at = Form(), [], 0
    for body, *endings in passages:
        form.opens.add(at)
        repeated, at = list(range(at, at + body)), at + body
        if not endings:
            form.closes[at] = 2
            expected += repeated * 2
        for number, bars in enumerate(endings, 1):
            form.endings[at] = frozenset([number])
            expected += [*repeated, *range(at, at + bars)]
            at += bars
            form.ending_stops.add(at)
            if number < max(len(endings), 2):
                form.closes[at] = 2
        expected += repeated * (len(endings) == 1)
    assert playing_order(form, at) == expected


def test_each_of_several_jumps_is_taken():
    signs = {(0, Sign.SEGNO), (2, Sign.DAL_SEGNO), (3, Sign.SEGNO), (4, Sign.DAL_SEGNO)}
    assert Counter(playing_order(Form(signs=signs), 4)) == {0: 2, 1: 2, 2: 1, 3: 2}
    with pytest.raises(QbtError, match="100 jumps"):
        playing_order(Form(signs={(line, Sign.DA_CAPO) for line in range(200)}), 200)


def naive_play(notes, order, change):
    """Bars of two beats. A beat lasts a second, and half of one from `change` on."""

    def seconds(beat):
        return min(beat, change) + max(beat - change, 0) / 2

    played, sounding, now = [], [], 0
    for place, bar in enumerate(order):
        jumped = bar != (order[place - 1] if place else -1) + 1
        for start, length, pitch, natural, flags in notes:
            if start // 2 != bar:
                continue
            beat, delay = 2 * place + start % 2, now - seconds(2 * bar)
            leads_in = jumped and start % 2 == 0 and flags & CONTINUES
            ties = [n for n in sounding if n["until"] == beat and (n["tied"] or leads_in)]
            same = [n for n in ties if n["row"][2] == pitch]
            same += [n for n in ties if n["natural"] == natural and flags & UNMARKED]
            if same:
                row = same[0]["row"]
                sounding = [n for n in sounding if n is not same[0]]
            else:
                played.append(row := [seconds(start) + delay, None, pitch, flags & SUNG])
            row[1] = seconds(start + length) + delay
            sounding.append(
                {"row": row, "until": beat + length, "tied": flags & TIED, "natural": natural}
            )
        now += seconds(2 * bar + 2) - seconds(2 * bar)
    return played


NOTE = st.tuples(
    st.integers(0, 5),
    st.integers(1, 2),
    st.integers(60, 61),
    st.integers(60, 61),
    st.integers(0, 15),
)


@settings(max_examples=200)
@given(
    st.lists(NOTE, max_size=12).map(sorted),
    st.lists(st.integers(0, 2), max_size=6),
    st.integers(0, 6),
)
def test_the_kernel_agrees_with_its_twin(notes, order, change):
    tempos = np.array([(0, 0, 1), (change, change, 0.5)], np.float64)
    rows = np.array(notes, np.float64).reshape(-1, 5)
    onsets, ends, pitches, sung, _ = _perform.play(rows, np.arange(0.0, 7, 2), order, tempos, 999)
    expected = naive_play(notes, order, change)
    assert np.column_stack([onsets, ends, pitches]).tolist() == [row[:3] for row in expected]
    assert sung.tolist() == sorted({row[0] for row in expected if row[3]})
