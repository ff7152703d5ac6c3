"""Take taps or notes from a MIDI pad or keyboard."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from qbt_fast.cli.live.presses import PAUSE_SECONDS
from qbt_fast.errors import QbtError, install_hint

_DRUM_CHANNEL = 9
# Two hands on two pads are still only a rhythm.
_FEWEST_PITCHES = 3


class Hit(NamedTuple):
    time: float
    pitch: int
    drum: bool


class Pad:
    """The notes struck since the query began. `receive` is called on the driver's thread."""

    def __init__(self) -> None:
        self.name = ""
        self.hits: tuple[Hit, ...] = ()

    def receive(self, message: Any) -> None:
        if message.type == "note_on" and message.velocity:
            hit = Hit(time.perf_counter(), message.note, message.channel == _DRUM_CHANNEL)
            hits = self.hits
            self.hits = (
                (*hits, hit) if hits and hit.time - hits[-1].time <= PAUSE_SECONDS else (hit,)
            )

    def clear(self) -> None:
        self.hits = ()


def is_melody(hits: tuple[Hit, ...]) -> bool:
    """Whether the pitches mean something, or only say which pad was struck."""
    return len({hit.pitch for hit in hits if not hit.drum}) >= _FEWEST_PITCHES


@contextmanager
def listening(wanted: str) -> Iterator[Pad]:
    """The first input whose name holds `wanted`, or with "" the first real one."""
    import mido

    pad = Pad()
    try:
        pad.name = _choose(mido.get_input_names(), wanted)
        port = mido.open_input(pad.name, callback=pad.receive)
    except ImportError as error:
        if error.name in ("rtmidi", None) and "rtmidi" in str(error):
            raise QbtError(f"--midi needs python-rtmidi: {install_hint('midi')}") from error
        raise QbtError(f"--midi: the MIDI driver cannot be loaded: {error}") from error
    except QbtError:
        raise
    except Exception as error:  # Each of mido's back ends has errors of its own.
        raise QbtError(f"--midi: cannot open a MIDI input: {error}") from error
    with port:
        yield pad


def _choose(names: list[str], wanted: str) -> str:
    if wanted in names:
        return wanted
    if wanted:
        fitting = [name for name in names if wanted.casefold() in name.casefold()]
    else:
        # Linux always lists a loop-back port, which no instrument is behind.
        fitting = [name for name in names if "midi through" not in name.casefold()]
    if fitting:
        return fitting[0]
    if wanted and names:
        raise QbtError(f"--midi: no input is called {wanted!r}; there are {', '.join(names)}")
    raise QbtError("--midi: no MIDI input found; plug in a pad or keyboard")
