"""Write a few pieces of music, and a hum of one: ``python -m scripts.make_demo FOLDER``.

Each piece is a bundled tune, played by a small band after a few bars' introduction. The hum is a
phrase from the middle of one, in another key and tempo, a little out of tune and out of time.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from qbt_fast import Index
from research import synthesis

RATE = 16_000
TUNES = ("happy-birthday", "twinkle-twinkle", "london-bridge", "ode-to-joy", "jingle-bells")
HUMMED, PHRASE = "ode-to-joy", slice(7, 26)
INTRODUCTION = 4.0
_BEAT = 0.5


def notes_of(tune, notes):
    """The pitches of some of a bundled tune's notes, and the seconds from each to the next."""
    song = Index.bundled().song(tune)
    return song.pitches[notes], np.append(np.diff(song.onsets), song.durations[-1])[notes]


def band(tune, notes=slice(32), *, semitones=0, tempo=1.0, harmonics=12, seed=0):
    """A lead over chords, a bass and a drum. The tune starts after `INTRODUCTION` seconds."""
    pitches, lengths = notes_of(tune, notes)
    lead = synthesis.voice(pitches + semitones, lengths / tempo, RATE, harmonics=harmonics)
    mix = np.pad(lead, (round(INTRODUCTION * RATE), RATE))
    beats = int(len(mix) / RATE / _BEAT) + 1
    degrees = np.repeat(np.random.default_rng(seed).choice([0, 5, 7], beats), 4)[:beats]
    roots = 48 + (pitches[-1] + semitones + degrees) % 12
    for interval, gain in ((-12, 0.4), (0, 0.2), (4, 0.2), (7, 0.2)):
        part = synthesis.voice(roots + interval, _BEAT, RATE, harmonics=3, vibrato=0)
        mix += gain * part[: len(mix)]
    drum = synthesis.taps(np.arange(beats) * _BEAT, RATE, surface="drum", seed=seed)
    return _at_full_scale(mix + 0.25 * drum[: len(mix)])


def hum(tune=HUMMED, notes=PHRASE, *, semitones=-9.4, tempo=0.9):
    """Someone's attempt at some of a tune's notes."""
    (pitches, lengths), random = notes_of(tune, notes), np.random.default_rng(0)
    pitches = pitches + semitones + random.normal(0, 0.2, len(pitches))
    lengths = lengths / tempo * np.exp(random.normal(0, 0.06, len(pitches)))
    return _at_full_scale(synthesis.voice(pitches, lengths, RATE, harmonics=5, noise=0.003))


def write(folder, tunes=TUNES):
    """``music/<tune>.flac`` for each tune, and ``hum.wav``."""
    (folder / "music").mkdir(parents=True, exist_ok=True)
    for seed, tune in enumerate(tunes):
        with soundfile.SoundFile(folder / "music" / f"{tune}.flac", "w", RATE, 1) as file:
            file.title = Index.bundled().song(tune).title
            file.write(band(tune, seed=seed))
    soundfile.write(folder / "hum.wav", hum(), RATE)


def _at_full_scale(sound):
    return 0.8 * sound / np.abs(sound).max()


if __name__ == "__main__":
    write(Path(sys.argv[1]))
