"""Tap a tune's rhythm on any key, and watch the ranking change.

Tap once for each note. Enter finishes and prints the result. Backspace starts
again, as does a pause of six seconds.

examples:
  qbt-fast tap
  qbt-fast tap -i my.qbt --midi
"""

import argparse
import time
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

from qbt_fast.cli.live import keyboard, midi_pad
from qbt_fast.cli.live.presses import Presses, distinct
from qbt_fast.cli.live.ranking import Ranking, add_options
from qbt_fast.cli.live.terminal import Terminal
from qbt_fast.errors import QbtError
from qbt_fast.limits import MIN_TAPS
from qbt_fast.methods import named
from qbt_fast.model.results import printable
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps

_FRAME_SECONDS = 0.02
_STRIP_CELLS = 64
_CELL_SECONDS = 0.1


class _Played(NamedTuple):
    """Seconds from the first tap or note; pitches only if they count."""

    times: list[float]
    pitches: list[int] | None = None

    def query(self) -> Taps | Notes:
        return Taps(self.times) if self.pitches is None else Notes(self.times, self.pitches)


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "taps", "hum")
    parser.add_argument(
        "--midi",
        nargs="?",
        const="",
        metavar="PORT",
        help="play on a MIDI pad or keyboard: the first, or the one with PORT in its name",
    )
    parser.add_argument(
        "--kind",
        choices=("taps", "notes"),
        help="what --midi takes (default: notes once three pitches are played, drums aside)",
    )


def run(arguments: argparse.Namespace) -> int:
    kind = _kind(arguments)
    if not keyboard.is_present():
        raise QbtError("tap needs a terminal to read keys from; for a file, use 'qbt-fast search'")
    device = nullcontext() if arguments.midi is None else midi_pad.listening(arguments.midi)
    with Ranking(arguments) as ranking, device as pad:
        # A bad option or index is reported before anyone has tapped, and the index is warm.
        ranking.search(
            _Played([0, 0.5, 1, 2], [60, 62, 64, 60] if kind == "notes" else None).query()
        )
        played = _play(ranking, pad, kind)
        if not played.times:
            raise QbtError("nothing was tapped")
        ranking.finish(played.query())
    return 0


def _kind(arguments: argparse.Namespace) -> str | None:
    """What to take the input for, where the options settle it."""
    accepts = named(arguments.method).accepts if arguments.method else (Taps, Notes)
    implied = "notes" if Taps not in accepts else "taps" if Notes not in accepts else None
    kind: str | None = arguments.kind or implied
    if kind == "notes" and arguments.midi is None:
        raise QbtError("the keys give only a rhythm: a search by notes needs --midi")
    return kind


def _play(ranking: Ranking, pad: midi_pad.Pad | None, kind: str | None) -> _Played:
    where = f"Play the tune on {printable(pad.name)}" if pad else "Tap the rhythm on any key"
    prompt = f"{where}. Enter finishes, Backspace starts again."
    presses, played = Presses(), _Played([])
    with Terminal(prompt) as terminal:
        while True:
            terminal.show([prompt, "", _progress(played), "", *ranking.lines()])
            keys, now = terminal.keys(_FRAME_SECONDS), time.perf_counter()
            for key in keys:
                if key in keyboard.FINISH:
                    return _so_far(presses, pad, kind)
                if key in keyboard.RESTART:
                    (pad or presses).clear()
                elif not pad:
                    presses.add(key, now)
            if (keys or pad) and played != (latest := _so_far(presses, pad, kind)):
                played = latest
                if len(played.times) < MIN_TAPS:
                    ranking.clear()
                else:
                    ranking.ask(partial(_Played.query, played))


def _so_far(presses: Presses, pad: midi_pad.Pad | None, kind: str | None) -> _Played:
    if pad is None:
        return _Played(presses.taps())
    hits = pad.hits
    if kind == "notes" or (kind is None and midi_pad.is_melody(hits)):
        return _Played([hit.time - hits[0].time for hit in hits], [hit.pitch for hit in hits])
    return _Played(distinct([hit.time for hit in hits]))


def _progress(played: _Played) -> str:
    """The count, and the last few seconds as a row of marks."""
    count, noun = len(played.times), "tap" if played.pitches is None else "note"
    cells = {round(each / _CELL_SECONDS) for each in played.times}
    end = max(cells, default=-1) + 1
    strip = "".join("|" if c in cells else " " for c in range(max(end - _STRIP_CELLS, 0), end))
    return f"{count:3} {noun + 's' * (count != 1):5}  {strip}"
