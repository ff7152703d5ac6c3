"""Queries and texts that the tests share."""

from pathlib import Path

import numpy as np

import qbt_fast
from research import synthesis

RATE = 16_000
EXAMPLE = Path(qbt_fast.__file__).with_name("bundled") / "example.wav"
BIRTHDAY = [0, 0.38, 0.5, 1, 1.5, 2, 3, 3.38, 3.5, 4, 4.5, 5, 6, 6.38, 6.5, 7, 7.5, 8, 8.5, 9]
TWINKLE = [60, 60, 67, 67, 69, 69, 67, 65, 65, 64, 64, 62, 62, 60]

HOSTILE = '<img src=x onerror="document.title=1"> &amp; $\\frac$ </h3>'
ODD_ID = "a&b=c #1+%/caf\udce9.mid"
ODD_ONSETS = np.cumsum([0, 0.9, 0.15, 0.15, 0.6, 0.2, 1.1, 0.15, 0.45, 0.15, 0.8, 0.3]).tolist()


def twinkle_hum(rate=RATE, beat=0.45):
    """Sung three semitones below `TWINKLE`."""
    lengths = beat * np.tile([1, 1, 1, 1, 1, 1, 2], 2)
    return synthesis.voice(np.array(TWINKLE) - 3, lengths, rate).astype("<f4")


def real_taps(data):
    """The seconds of a real query, the folder of its collection, and its song's id."""
    folder = data / "tap-jang"
    truth = dict(line.split("\t") for line in (folder / "onset.tsv").read_text().splitlines())
    query = "queries/0796.onset"
    times = np.array((folder / query).read_text().split(), float) / 1000
    return (times - times[0]).tolist(), folder / "songs", truth[query]
