"""A recorded query, ready for analysis."""

from collections.abc import Iterator
from contextlib import contextmanager

from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.dsp.frames import RATE
from qbt_fast.errors import QbtError
from qbt_fast.features.steadiness import steady_sound
from qbt_fast.io.audio import samples_of
from qbt_fast.io.files import Source, naming_file
from qbt_fast.limits import MAX_QUERY_SECONDS

NEEDED = "a search needs a few seconds of tapping, humming or music"
_SHORTEST_SECONDS = 0.25


@contextmanager
def recording(
    source: Source | Numbers, rate: float | None, *, allow_tone: bool = False
) -> Iterator[Float32s]:
    """Samples at the analysis rate, centred and peaking at 1. Errors inside name the file.

    Silence and steady noise are refused, and so is one steady tone unless it is allowed.
    """
    with naming_file(source):
        samples = samples_of(source, rate, RATE, max_seconds=MAX_QUERY_SECONDS)
        if len(samples) < _SHORTEST_SECONDS * RATE:
            raise QbtError(f"heard only {len(samples) / RATE:.2f} s of sound; {NEEDED}")
        samples = centred(samples)
        steady = steady_sound(samples)
        if steady == "noise":
            raise QbtError(f"heard only steady noise; {NEEDED}")
        if steady == "tone" and not allow_tone:
            raise QbtError(f"heard only a steady tone; {NEEDED}")
        yield samples


def centred(samples: Float32s) -> Float32s:
    """Without DC offset, and peaking at 1."""
    offset = samples.mean()
    shifted: Float32s = samples - offset
    peak = max(shifted.max(), -shifted.min())
    if peak <= max(1e-5 * abs(offset), 1e-12):
        raise QbtError(f"heard only silence; {NEEDED}")
    shifted /= peak
    return shifted
