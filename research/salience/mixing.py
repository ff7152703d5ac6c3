"""Random mixes of a melody and a backing, produced roughly as records are."""

import numpy as np
import soxr
from scipy import fft
from scipy.signal import fftconvolve

from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.salience.spectrum import HOP
from research.salience.stems import LABEL_HOP, UNSEEN_SINGERS

_SIZE = 27 << 12  # Room for an example and its reverb.
_HERTZ = np.fft.rfftfreq(_SIZE, 1 / RATE)
_OCTAVES = np.log2(np.maximum(_HERTZ, 30) / 30).astype(np.float32)


def is_unseen(stems):
    return stems.name.rpartition("_")[0] in UNSEEN_SINGERS


def equaliser(random, decibels, octaves=_OCTAVES):
    """A smooth random gain for each frequency, given in octaves above 30 Hz."""
    curve = random.normal(0, decibels, 9) + np.linspace(-1, 1, 9) * random.normal(0, decibels)
    return np.interp(octaves, np.arange(9), 10 ** (curve / 20)).astype(np.float32)


def room(random):
    """The impulse response of a random reverb, perhaps with an echo."""
    times = np.arange(int(1.5 * RATE)) / RATE
    tail = random.standard_normal(len(times)) * np.exp(-6.9 * times / random.uniform(0.3, 2.2))
    tail[: random.integers(100, 800)] = 0
    tail *= 10 ** (random.uniform(-22, -1) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    if random.random() < 0.25:
        tail[int(random.uniform(0.08, 0.45) * RATE)] += random.uniform(0.1, 0.35)
    return tail.astype(np.float32)


def _rms(sound):
    return np.sqrt(np.mean(sound * sound)) + 1e-9


def produce(lead, backing, balance, random):
    """A mix of any length, with reverb, and the lead `balance` decibels over the backing."""
    lead, backing = (fftconvolve(each, room(random))[: len(each)] for each in (lead, backing))
    return lead * 10 ** (balance / 20) / _rms(lead) + backing / _rms(backing)


def _excerpt(sound, start, speed, samples):
    """So many samples from `start` on, played `speed` times as fast."""
    part = sound[start : start + int(samples * speed) + 1]
    part = soxr.resample(part, RATE * speed, RATE, "LQ")[:samples]
    return np.pad(part, (0, samples - len(part)))


class Mixer:
    """Draws (samples, pitch, onsets, sung) with one label for each of `frames` frames."""

    def __init__(self, karaoke, solo, rendered, frames, random):
        self.karaoke, self.solo, self.rendered = karaoke, solo, rendered
        self.frames, self.samples, self.random = frames, frames * HOP, random
        self.rooms = [fft.rfft(room(random), _SIZE) for _ in range(100)]

    def __call__(self):
        random = self.random
        source = random.choice(3, p=(0.44, 0.05, 0.51))
        stems = self._one_of((self.karaoke, self.solo, self.rendered)[source])
        sung = source < 2
        shift = random.uniform(-3, 6) if sung else random.uniform(-2, 2)
        if random.random() < 0.5:  # Most records are near concert pitch.
            shift = round(shift) + random.normal(0, 0.08)
        speed = 2 ** (shift / 12)
        start = random.integers(max(len(stems.lead) - int(self.samples * speed), 1))
        lead = _excerpt(stems.lead, start, speed, self.samples) / _rms(stems.lead[::7])
        if sung and random.random() < 0.3:
            lead = self._doubled(lead)
        if stems.backing is not None and random.random() < (0.6 if sung else 0.9):
            backing = _excerpt(stems.backing, start, speed, self.samples)
        else:
            backing = self._any_backing()
        backing = backing / _rms(backing)
        if random.random() < 0.3:
            backing += random.uniform(0.3, 0.9) * self._any_backing()
        balance = random.uniform(-8, 6) if sung else random.uniform(-5, 8)
        balance += 20 * (random.random() < 0.05)
        present = random.random() > 0.04
        sound = self._produced(lead * present, backing / _rms(backing), balance)

        times = (start + np.arange(self.frames) * HOP * speed) / RATE
        pitch = stems.pitch[np.minimum((times / LABEL_HOP + 0.5).astype(int), len(stems.pitch) - 1)]
        onsets = (stems.onsets * RATE - start) / speed / HOP
        apart = np.abs(np.arange(self.frames)[:, None] - onsets).min(axis=1, initial=9)
        onset = np.clip(1.5 - apart, 0, 1)
        return sound, np.where(pitch > 0, pitch + shift, 0) * present, onset * present, sung

    def _one_of(self, stems):
        return stems[self.random.integers(len(stems))]

    def _any_backing(self):
        sound = self._one_of(self.karaoke if self.random.random() < 0.5 else self.rendered).backing
        speed = 2 ** (self.random.uniform(-3, 3) / 12)
        start = self.random.integers(max(len(sound) - int(self.samples * speed), 1))
        part = _excerpt(sound, start, speed, self.samples)
        return part / _rms(part)

    def _doubled(self, lead):
        """With copies at wandering delays, as a second take or a choir gives."""
        random, now = self.random, np.arange(len(lead))
        sound = lead.copy()
        for _ in range(random.integers(1, 4)):
            sway = np.sin(now * random.uniform(0.5, 2.5) * 2 * np.pi / RATE + random.uniform(0, 7))
            delay = random.uniform(100, 500) + random.uniform(8, 35) * sway
            sound += random.uniform(0.4, 1) * np.interp(now - delay, now, lead).astype(np.float32)
        return sound * _rms(lead) / _rms(sound)

    def _produced(self, lead, backing, balance):
        random = self.random
        spectra = []
        for sound, wet, gain in ((lead, 0.8, 10 ** (balance / 20)), (backing, 0.5, 1)):
            spectrum = fft.rfft(sound.astype(np.float32), _SIZE)
            shaped = spectrum * equaliser(random, 3.5)
            if random.random() < wet:
                shaped *= self._one_of(self.rooms)
            spectra.append(shaped * np.float32(gain * _rms(abs(spectrum)) / _rms(abs(shaped))))
        band = equaliser(random, 2.5)
        if random.random() < 0.4:
            band[int(random.uniform(3500, 8000) / _HERTZ[1]) :] = 0
        sound = fft.irfft((spectra[0] + spectra[1]) * band)[: self.samples]
        sound /= _rms(sound)
        if random.random() < 0.3:
            sound = np.tanh(sound * random.uniform(0.2, 0.7))
        noise = random.standard_normal(self.samples, np.float32)
        return (sound + noise * 10 ** random.uniform(-3.5, -1.3)).astype(np.float32)
