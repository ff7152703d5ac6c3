"""Stands in for sounddevice. FAKE_MICROPHONE names a sound file, or is "none" or "no-library"."""

import os
import threading

import soundfile

_SOURCE = os.environ["FAKE_MICROPHONE"]
_SPEED = 4

if _SOURCE == "no-library":
    raise OSError("PortAudio library not found")


class PortAudioError(Exception):
    pass


def query_devices(device=None, kind=None):
    if _SOURCE == "none":
        if kind:
            raise PortAudioError("Error querying device -1")
        return []
    rate = float(soundfile.info(_SOURCE).samplerate)
    details = {"name": "Desk mic", "max_input_channels": 2, "default_samplerate": rate}
    if kind and device not in (None, 0, "Desk"):
        raise ValueError(f"No input device matching {device!r}")
    return details if kind else [details]


class InputStream:
    """Plays the file into the second channel, faster than life, through one reused buffer."""

    def __init__(self, *, device, samplerate, blocksize, channels, dtype, callback):
        self._stop = threading.Event()
        sound = soundfile.read(_SOURCE, dtype=dtype)[0]
        buffer = sound[:blocksize, None].repeat(channels, axis=1) * 0

        def play():
            first = 0
            while not self._stop.wait(blocksize / samplerate / _SPEED):
                buffer[:, -1] = sound.take(range(first, first + blocksize), mode="clip")
                callback(buffer, blocksize, None, None)
                first += blocksize

        self._thread = threading.Thread(target=play)

    def __enter__(self):
        self._thread.start()

    def __exit__(self, *error):
        self._stop.set()
        self._thread.join()
