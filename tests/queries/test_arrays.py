import itertools
from collections import deque
from itertools import count

import numpy as np
import pytest

from qbt_fast import Hum, Notes, QbtError, Taps
from qbt_fast.queries.load import load_query
from tests.sounds import assert_is_the_rhythm, assert_is_the_tune, singing, tapping


def read_only(values):
    array = np.array(values, np.float32)
    array.flags.writeable = False
    return array


FORMS = {
    "read-only": read_only,
    "strided": lambda values: np.repeat(values, 2)[::2],
    "int16": lambda values: np.array(values, np.int16),
    "int64": lambda values: np.array(values, np.int64),
    "float16": lambda values: np.array(values, np.float16),
    "float32": lambda values: np.array(values, np.float32),
    "big-endian": lambda values: np.array(values, ">f8"),
    "list": list,
    "generator": lambda values: (value for value in values),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_array_gives_the_same_query(form):
    assert Taps(form([0, 1, 3, 4, 6])).times.tolist() == [0, 1, 3, 4, 6]
    assert Hum(form([0, 60, 62]), 0.032).pitch.tolist() == [0, 60, 62]
    assert_is_the_rhythm(Taps.from_audio(form(np.rint(2000 * tapping(8000)).tolist()), 8000))
    assert_is_the_tune(Hum.from_audio(form(np.rint(2000 * singing(8000)).tolist()), 8000))


def test_the_callers_data_is_untouched_and_not_shared():
    times, pitch = np.array([0, 1, 1, 2, 3.0]), np.array([np.nan, 60, 62])
    samples = (tapping(8000) + 0.2).astype(np.float32)
    before = samples.copy()
    taps, hum = Taps(times), Hum(pitch, 0.01)
    Taps.from_audio(samples, 8000)
    np.testing.assert_array_equal(samples, before)
    assert np.isnan(pitch[0])
    times[:] = pitch[:] = 9
    assert (taps.times.tolist(), hum.pitch.tolist()) == ([0, 1, 2, 3], [0, 60, 62])
    assert (hum.confidence, hum.loudness) == (None, None)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Taps([0, 1, np.nan, 3]), "times holds NaN at position 2"),
        (lambda: Taps([0, 1, 2, np.inf]), "times holds infinity"),
        (lambda: Taps(np.zeros((4, 2))), r"times must be one-dimensional"),
        (lambda: Taps([0, 2, 1, 3]), "times must be in order, but 1 follows 2"),
        (lambda: Taps([]), "too few taps: found 0"),
        (lambda: Taps([0, 500, 750, 1000]), "10 minutes.*seconds"),
        (lambda: Taps(count(0, 0.01)), "5,000 taps"),
        (lambda: Taps(range(10**12)), "5,000 taps"),
        (lambda: load_query(None), "times must be a sequence"),
        (lambda: Hum([60, np.inf], 0.03), "pitch holds infinity"),
        (lambda: Hum([220, 440], 0.03), "pitch must be MIDI semitones"),
        (lambda: Hum([0, np.nan], 0.03), "no voiced frame"),
        (lambda: Hum(count(60, 0), 0.03), "10 minutes"),
        (lambda: Hum([60], 32), "hop must be"),
        (lambda: Hum([60], np.nan), "hop must be"),
        (lambda: Hum([60], 0.03, [1, 1]), "confidence has 2"),
        (lambda: Hum([60], 0.03, [2]), "confidence must be"),
        (lambda: load_query(Hum([60] * 99, 0.03)), "one steady pitch"),
        (lambda: Taps.from_audio([0.0] * 9), "rate is needed"),
        (lambda: Taps.from_audio([0.0] * 9, 44.1), "rate must be"),
        (lambda: Taps.from_audio([], 8000), "samples is empty"),
        (lambda: Taps.from_audio(b"RIFF", 8000), "BytesIO"),
        (lambda: Taps.from_audio(np.zeros((2, 2, 9)), 8000), r"samples must be \(frames,\)"),
        (lambda: Taps.from_audio(np.zeros(9, complex), 8000), "samples must be real"),
        (lambda: Hum.from_audio(np.broadcast_to(0.0, 10**10), 8000), "10 minutes"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(QbtError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Taps(range(10**30)),
        lambda: Hum(deque([60] * 700), 1),
        lambda: Hum([60, 62], 1, loudness=itertools.repeat(0)),
        lambda: Notes(itertools.count(), itertools.repeat(60)),
    ],
)
def test_any_sequence_past_a_limit_is_refused(make):
    with pytest.raises(QbtError, match="the limit"):
        make()
