"""One rhythm and one tune, as sound and as files."""

import numpy as np
import pytest
import soundfile

from qbt_fast import Hum, Taps
from research import synthesis

TIMES = np.array([0.3, 0.66, 0.8, 1.3, 1.8, 2.3, 3.3, 3.66, 3.8, 4.3])
PITCHES = np.array([55, 57, 55, 60, 59, 62, 64, 60])
NOTE_SECONDS = 0.4


def tapping(rate, **options):
    return synthesis.taps(TIMES, rate, **options)


def singing(rate, shift=0, **options):
    return synthesis.voice(PITCHES + shift, NOTE_SECONDS, rate, **options)


def written(path, samples, rate, **options):
    soundfile.write(path, samples, rate, **options)
    return path


def encoded(path, samples, rate, container, codec):
    """Write mono samples through FFmpeg."""
    av = pytest.importorskip("av")
    with av.open(str(path), "w", format=container) as output:
        stream = output.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
        frame.sample_rate, frame.pts = rate, 0
        output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


def assert_is_the_rhythm(query, delay=0.0, within=0.012):
    assert isinstance(query, Taps)
    np.testing.assert_allclose(query.times, TIMES + delay, atol=within)


def assert_is_the_tune(query, shift=0, delay=0.0, within=0.3):
    assert isinstance(query, Hum)
    middles = delay + (np.arange(len(PITCHES))[:, None] + [0.35, 0.45, 0.55]) * NOTE_SECONDS
    sung = np.median(query.pitch[np.rint(middles / query.hop).astype(int)], axis=1)
    np.testing.assert_allclose(sung, PITCHES + shift, atol=within)
