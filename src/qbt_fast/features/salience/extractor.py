"""The extractor that gives a recording its melody."""

import numpy as np

from qbt_fast import interrupts
from qbt_fast.arrays import Arrays, Bytes, Float32s
from qbt_fast.features.extractors import Extractor
from qbt_fast.features.salience import decoding
from qbt_fast.features.salience.layers import REACH
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.network import predict
from qbt_fast.features.salience.peaks import COLUMNS, pick_peaks
from qbt_fast.features.salience.spectrum import HOP, network_input

#: Frames of peaks to a frame of the stored map, which the prefilter scans.
COARSE_POOL = 6
COARSE_MODEL = MapModel(width=0.45, floor=0.12, rest=1.0, adaptation=0.15)
# Frames that are analysed at once, beside `REACH` of context on either side.
_CHUNK = 1536
_COARSE_CHUNK, _COARSE_CONTEXT = 4096, 32


class MelodyAnalyser:
    """Runs the network over a stream of samples, holding under a minute of them at a time."""

    def __init__(self) -> None:
        self._held = np.empty((_CHUNK + 2 * REACH) * HOP, np.float32)
        self._filled = 0
        self._context = 0  # Frames at the start of the held samples that are already done.
        self._peaks = bytearray()

    def feed(self, block: Float32s) -> None:
        while len(block):
            taken = min(len(block), len(self._held) - self._filled)
            self._held[self._filled : self._filled + taken] = block[:taken]
            self._filled, block = self._filled + taken, block[taken:]
            if self._filled == len(self._held):
                self._analyse(_CHUNK + REACH)
                self._filled, self._context = 2 * REACH * HOP, REACH
                self._held[: self._filled] = self._held[-self._filled :]

    def finish(self) -> Arrays:
        if self._filled:
            self._analyse(None)
        peaks = np.frombuffer(self._peaks, np.uint8).reshape(-1, COLUMNS)
        return {"peaks": peaks, "coarse": coarse_map(peaks)}

    def _analyse(self, stop: int | None) -> None:
        interrupts.check()
        samples = self._held[: self._filled]
        peaks = pick_peaks(*predict(network_input(samples)))
        # The network sees no level, so it would find notes in digital silence's rounding.
        hops = np.pad(samples, (0, -len(samples) % HOP)).reshape(-1, HOP)
        peaks[np.ptp(hops, axis=1) < 1e-7] = 0
        self._peaks += peaks[self._context : stop].tobytes()


def coarse_map(peaks: Bytes, model: MapModel = COARSE_MODEL) -> Bytes:
    """(frames of 192 ms, 24) gains in bytes, made a stretch at a time to bound the memory."""
    parts = []
    for first in range(0, len(peaks) // COARSE_POOL + 1, _COARSE_CHUNK):
        before, stop = min(first, _COARSE_CONTEXT), first + _COARSE_CHUNK + _COARSE_CONTEXT
        stretch = peaks[(first - before) * COARSE_POOL : stop * COARSE_POOL]
        parts.append(model.byte_map(stretch, COARSE_POOL)[before : before + _COARSE_CHUNK])
    return np.concatenate(parts)


EXTRACTOR = Extractor(
    "salience",
    1,
    ("peaks", "coarse"),
    MelodyAnalyser,
    notes=lambda arrays: decoding.notes(arrays["peaks"]),
)
