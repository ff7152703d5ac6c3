"""Write the bundled example recording: ``python -m scripts.make_example``.

It imitates someone who knocks the start of a tune on a table: a little fast, drifting, never quite
on time, and softer on the short notes.
"""

from pathlib import Path

import numpy as np
import soundfile

from qbt_fast.ingest.bundled import bundled_songs
from research import synthesis

TARGET = Path(__file__).parents[1] / "src" / "qbt_fast" / "bundled" / "example.wav"
SONG = "happy-birthday"
NOTES = 25
RATE = 8000


def tap_times():
    """When the example's taps fall."""
    random = np.random.default_rng(1)
    song = next(song for song in bundled_songs() if song.id == SONG)
    written = np.diff(song.onsets[:NOTES])
    pace = 0.88 * np.exp(np.cumsum(random.normal(0, 0.012, len(written))))
    times = 0.4 + np.append(0, np.cumsum(written * pace))
    return times + random.normal(0, 0.014, len(times))


def main():
    times = tap_times()
    lengths = np.diff(times, append=np.inf).clip(max=0.5) / 0.5
    gains = lengths**0.6 * np.random.default_rng(2).uniform(0.6, 1, len(times))
    dry = synthesis.taps(times, RATE, gains=gains, noise=0.002)
    sound = synthesis.in_room(dry, RATE, seconds=0.3, wet=0.4, echo=0.1)
    soundfile.write(TARGET, 0.8 * sound / np.abs(sound).max(), RATE, "ULAW")
    print(f"{TARGET}: {len(times)} taps of {SONG}")


if __name__ == "__main__":
    main()
