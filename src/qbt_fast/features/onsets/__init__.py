"""Onset detectors, and the table that lists them. Each takes mono samples at `frames.RATE`."""

from collections.abc import Callable

from qbt_fast.arrays import Float32s
from qbt_fast.features.constants import require_choice
from qbt_fast.features.onsets import energy, kurtosis, rise, spectral
from qbt_fast.features.onsets.peaks import Detection

__all__ = ["DETECTORS", "Detection", "detect_onsets"]

#: The first is the default.
DETECTORS: dict[str, Callable[[Float32s], Detection]] = {
    "rise": rise.detect,
    "kurtosis": kurtosis.detect,
    "hfc": spectral.hfc,
    "complex": spectral.complex_domain,
    "specdiff": spectral.specdiff,
    "mkl": spectral.mkl,
    "energy": energy.detect,
}


def detect_onsets(samples: Float32s, detector: str | None = None) -> Detection:
    """The onsets that the named detector finds, with its detection function and threshold."""
    require_choice("detector", detector, DETECTORS)
    return DETECTORS[detector or next(iter(DETECTORS))](samples)
