"""Taps, voices and rooms made from formulas, for the example, the tests and the fitting scripts."""

import numpy as np

#: Each tap's share of noise, its seconds to decay by 1/e, and the frequencies at which it rings.
SURFACES = {
    "knock": (0.3, 0.012, (190, 430, 910, 1650)),
    "click": (1.0, 0.002, (2900,)),
    "clap": (1.0, 0.012, ()),
    "drum": (0.1, 0.05, (110, 175, 240)),
}
_CLAP_BURSTS = ((0, 0.5), (0.011, 0.7), (0.024, 1))


def taps(times, rate, *, gains=None, surface="knock", noise=0.001, seed=0):
    """Taps at these seconds, over white noise of this RMS."""
    random = np.random.default_rng(seed)
    grit, decay, modes = SURFACES[surface]
    clock = np.arange(int(8 * decay * rate)) / rate
    sound = noise * random.standard_normal(int((times[-1] + 0.6) * rate))
    for time, gain in zip(times, np.ones(len(times)) if gains is None else gains, strict=True):
        for delay, share in _CLAP_BURSTS if surface == "clap" else ((0, 1),):
            tap = grit * random.standard_normal(len(clock)) * np.exp(-clock / min(decay, 0.008))
            for hertz in modes:
                ring = np.sin(2 * np.pi * hertz * random.normal(1, 0.02) * clock)
                tap += random.uniform(0.5, 1) * ring * np.exp(-clock / decay)
            first = round((time + delay) * rate)
            sound[first : first + len(tap)] += 0.7 * gain * share * tap / np.abs(tap).max()
    return sound


def voice(pitches, seconds, rate, *, harmonics=12, legato=0.85, vibrato=0.15, noise=0.001, seed=0):
    """Notes of these MIDI pitches and lengths, with glides and vibrato. One harmonic whistles."""
    random = np.random.default_rng(seed)
    lengths = np.rint(np.broadcast_to(seconds, len(pitches)) * rate).astype(int)
    pitch = _smoothed(np.repeat(np.asarray(pitches, float), lengths), 0.03 * rate)
    pitch += vibrato * np.sin(2 * np.pi * 5.5 * np.arange(len(pitch)) / rate)
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    tone = sum(
        np.sin(k * phase + k * k) / k * (k * hertz < 0.48 * rate) for k in range(1, harmonics + 1)
    )
    gate = np.concatenate([np.arange(length) < legato * length for length in lengths])
    sound = 0.3 * tone * _smoothed(gate.astype(float), 0.025 * rate)
    return sound + noise * random.standard_normal(len(sound))


def in_room(sound, rate, *, seconds=0.5, wet=1.0, echo=0.3, seed=0):
    """With reverberation that falls by 60 dB in `seconds`, and one distinct reflection."""
    random = np.random.default_rng(seed)
    clock = np.arange(int(seconds * rate)) / rate
    response = random.standard_normal(len(clock)) * 10 ** (-3 * clock / seconds) * (clock > 0.01)
    response *= wet / np.linalg.norm(response)
    response[0] = 1
    response[int(random.uniform(0.03, 0.12) * rate)] += echo
    size = 1 << (len(sound) + len(response)).bit_length()
    return np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))[: len(sound)]


def mains(size, rate, hertz=50):
    """The hum of a power line, at unit RMS."""
    phase = 2 * np.pi * hertz * np.arange(size) / rate
    hum = np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.4 * np.sin(3 * phase + 1)
    return hum / hum.std()


def _smoothed(values, width):
    width = int(width)
    sums = np.cumsum(np.pad(values, (width // 2 + 1, width - width // 2 - 1), "edge"))
    return (sums[width:] - sums[:-width]) / width
