"""Record from a microphone through sounddevice."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.errors import QbtError, import_extra

_BLOCK_SECONDS = 0.05
_ALTERNATIVE = "'qbt-fast serve' records in the browser instead"


class Microphone:
    """The sound since the query began. `receive` is called on the driver's thread."""

    def __init__(self, name: str, rate: float) -> None:
        self.name, self.rate = name, rate
        self.blocks: list[Float32s] = []

    def receive(self, frames: Float32s, *timing: object) -> None:
        self.blocks.append(frames.copy())

    def clear(self) -> None:
        self.blocks = []

    @property
    def seconds(self) -> float:
        return sum(map(len, self.blocks[:])) / self.rate

    @property
    def decibels(self) -> float:
        """The latest block's peak, below full scale."""
        latest = self.blocks[-1:]
        swing = float(np.ptp(latest[0], axis=0).max()) / 2 if latest else 0.0
        return 20 * math.log10(max(1e-6, swing))

    def samples(self) -> Float32s:
        """All that was heard, as (frames, channels)."""
        return np.concatenate(self.blocks[:] or [np.zeros((0, 1), np.float32)])


@contextmanager
def listening(device: str | None) -> Iterator[Microphone]:
    """The input with this number or this in its name, or the default one, at its own rate."""
    driver = _driver()
    try:
        chosen = _chosen(driver, device)
        details = driver.query_devices(chosen, "input")
    except (driver.PortAudioError, ValueError, OverflowError) as error:
        raise QbtError(_missing(driver, device)) from error
    microphone = Microphone(details["name"], details["default_samplerate"])
    try:
        stream = driver.InputStream(
            device=chosen,
            samplerate=microphone.rate,
            blocksize=round(_BLOCK_SECONDS * microphone.rate),
            # An interface may have the microphone on either of its first two inputs.
            channels=min(details["max_input_channels"], 2),
            dtype="float32",
            callback=microphone.receive,
        )
        with stream:
            yield microphone
    except driver.PortAudioError as error:
        raise QbtError(f"cannot record from {microphone.name}: {error}") from error


def _chosen(driver: Any, device: str | None) -> int | str | None:
    """Windows lists each input once for every host API; a name then means the default API's."""
    if not device:
        return None
    if device.isdecimal():
        return int(device)
    named = {
        number: details
        for number, details in enumerate(driver.query_devices())
        if details["max_input_channels"] and device.casefold() in details["name"].casefold()
    }
    if len(named) < 2:
        return device
    # The usual API cuts names at 31 characters, so a whole name may be only in the others.
    apis = [details["hostapi"] for details in named.values()]
    api = driver.default.hostapi if driver.default.hostapi in apis else apis[0]
    names = {n: details["name"] for n, details in named.items() if details["hostapi"] == api}
    fitting = [n for n in names if names[n].casefold() == device.casefold()] or list(names)
    return fitting[0] if len(fitting) == 1 else device


def _driver() -> Any:
    try:
        return import_extra("sounddevice", "mic", "recording")
    except OSError as error:
        raise QbtError(
            "recording needs the PortAudio library (Debian and Ubuntu: apt install libportaudio2;"
            f" Fedora: dnf install portaudio); {_ALTERNATIVE}"
        ) from error


def _missing(driver: Any, device: str | None) -> str:
    inputs = [
        f"{number} ({details['name']})"
        for number, details in enumerate(driver.query_devices())
        if details["max_input_channels"]
    ]
    if not inputs:
        return "no microphone found: plug one in, or give a recording to 'qbt-fast search'"
    cause = "there is no default microphone" if device is None else f"{device!r} names no one input"
    return f"{cause}; give --device one of {', '.join(inputs)}"
