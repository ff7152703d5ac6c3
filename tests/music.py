"""Small pieces of synthetic music."""

import numpy as np
import soundfile

RATE = 16_000


def piece(seed, seconds=6.0, *, tempo=None, brightness=None, rate=RATE):
    """Random chords over a drum. `tempo` is in beats a minute; `brightness` runs from 0 to 1."""
    random = np.random.default_rng(seed)
    own_tempo, own_brightness = random.uniform(100, 260), random.uniform(0.1, 0.8)
    beat = 60 / (tempo or own_tempo)
    time = np.arange(round(beat * rate), dtype=np.float32) / rate
    weights = (brightness or own_brightness) ** np.arange(6)
    beats = []
    for _ in range(int(seconds / beat) + 1):
        hertz = 440 * 2 ** (random.integers(-24, 4, 3) / 12)
        partials = np.outer(hertz, np.arange(1, 7)).astype(np.float32)
        chord = weights @ np.sin(2 * np.pi * partials[:, :, None] * time).sum(axis=0)
        drum = np.sin(2 * np.pi * 70 * time) * np.exp(-40 * time)
        beats.append(chord * np.exp(-3 * time / beat) + 2 * drum)
    samples = np.concatenate(beats)[: round(seconds * rate)]
    return (0.8 * samples / np.abs(samples).max()).astype(np.float32)


def write(path, samples, rate=RATE, **tags):
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", rate, 1) as file:
        for name, text in tags.items():
            setattr(file, name, text)
        file.write(samples)
    return path
