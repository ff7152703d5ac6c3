"""Hum, sing or whistle into the microphone, and watch the ranking change.

Enter finishes and prints the result. Backspace starts again.

examples:
  qbt-fast hum
  qbt-fast hum -i my.qbt --seconds 10 --json
"""

import argparse
import time

import numpy as np

from qbt_fast.cli.live import keyboard
from qbt_fast.cli.live.microphone import Microphone, listening
from qbt_fast.cli.live.ranking import Ranking, add_options, bar
from qbt_fast.cli.live.terminal import Terminal
from qbt_fast.errors import QbtError, naming
from qbt_fast.limits import MAX_QUERY_SECONDS
from qbt_fast.methods import named
from qbt_fast.model.results import printable
from qbt_fast.queries.hum import Hum, require_tune

_FRAME_SECONDS = 0.05
_FIRST_SEARCH_SECONDS = 2.0
_SEARCH_EVERY_SECONDS = 1.0
_STALLED_SECONDS = 5.0
_METER_CELLS = 30
_METER_DECIBELS = 60
_CLIPPING_DECIBELS = -0.2


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "hum")
    parser.add_argument(
        "--seconds", type=float, default=20, metavar="S", help="stop after this long (default: 20)"
    )
    parser.add_argument(
        "--device",
        metavar="D",
        help="an input's number, or part of its name (default: the system's)",
    )


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.seconds <= MAX_QUERY_SECONDS:
        raise QbtError(
            f"--seconds must be from 1 to {MAX_QUERY_SECONDS}, not {arguments.seconds:g}"
        )
    with Ranking(arguments) as ranking:
        with listening(arguments.device) as microphone:
            # A bad option or index is reported before anyone has sung, and the index is warm.
            ranking.search(Hum(np.repeat([60, 62, 64, 60], 10), 0.05))
            _record(microphone, ranking, arguments)
        with naming(microphone.name):
            hum = _heard(microphone, arguments)
        ranking.finish(hum)
    return 0


def _record(microphone: Microphone, ranking: Ranking, arguments: argparse.Namespace) -> None:
    keys = " Enter finishes, Backspace starts again." if keyboard.is_present() else ""
    prompt = f"Hum, sing or whistle the tune.{keys}"
    seconds, due, last_sound = 0.0, _FIRST_SEARCH_SECONDS, time.monotonic()
    microphone.clear()
    with Terminal(prompt) as terminal:
        while seconds < arguments.seconds:
            terminal.show([prompt, "", _meter(microphone, arguments.seconds), "", *ranking.lines()])
            for key in terminal.keys(_FRAME_SECONDS):
                if key in keyboard.FINISH:
                    return
                if key in keyboard.RESTART:
                    microphone.clear()
                    ranking.clear()
                    due = _FIRST_SEARCH_SECONDS
            if microphone.seconds != seconds:
                seconds, last_sound = microphone.seconds, time.monotonic()
            elif time.monotonic() - last_sound > _STALLED_SECONDS:
                return  # Unplugged: search what there is.
            if seconds >= due:
                due = seconds + _SEARCH_EVERY_SECONDS
                ranking.ask(lambda: _heard(microphone, arguments))


def _heard(microphone: Microphone, arguments: argparse.Namespace) -> Hum:
    samples = microphone.samples()[: int(arguments.seconds * microphone.rate)]
    if not samples.any():
        raise QbtError(
            "heard nothing at all: is it muted, or is this terminal not allowed to use it?"
        )
    tracker = named(arguments.method).tracker if arguments.method else None
    return require_tune(Hum.from_audio(samples, microphone.rate, tracker))


def _meter(microphone: Microphone, limit: float) -> str:
    level = microphone.decibels
    remark = "too loud" if level > _CLIPPING_DECIBELS else f"{level:.0f} dB"
    gauge = bar(1 + level / _METER_DECIBELS, _METER_CELLS)
    return (
        f"{microphone.seconds:4.1f} of {limit:g} s  {gauge} {remark:8} {printable(microphone.name)}"
    )
