"""Options that several commands share."""

import argparse

from qbt_fast import methods
from qbt_fast.analysis.onsets import DETECTORS
from qbt_fast.analysis.pitch import TRACKERS
from qbt_fast.errors import QbtError
from qbt_fast.methods.base import Method
from qbt_fast.queries.load import KINDS


def add_index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-i", "--index", help="an index, or a folder of songs (default: the bundled tunes)"
    )


def add_listing(parser: argparse.ArgumentParser) -> None:
    """Which songs to list. `arguments.where` is for `parse_where`."""
    parser.add_argument(
        "--top", type=int, default=10, metavar="N", help="matches to list (default: 10)"
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=TEXT",
        help="search only songs whose field holds these words, such as title=bridge; repeatable",
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    """How to read queries and rank songs."""
    names = methods.names()
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method", choices=names, metavar="M", help=f"{', '.join(names)} (default: our best)"
    )
    group.add_argument("--kind", choices=KINDS, help="what a sound file holds (default: detected)")
    group.add_argument(
        "--detector", choices=DETECTORS, help="finds the taps in a sound (default: the method's)"
    )
    group.add_argument(
        "--tracker", choices=TRACKERS, help="finds the pitch of a sound (default: the method's)"
    )
    group.add_argument(
        "--lean",
        choices=("timbre", "rhythm", "harmony"),
        help="what counts most in a search by a clip",
    )
    group.add_argument("--exhaustive", action="store_true", help="score every song in full")
    group.add_argument("--threads", type=int, metavar="N", help="cores to use (default: all)")


def chosen_method(arguments: argparse.Namespace) -> str | Method | None:
    """The method that the options of `add_method` ask for."""
    name: str | None = arguments.method
    if not arguments.lean:
        return name
    from qbt_fast.methods.recordings.likeness import Likeness

    if name not in (None, Likeness.name):
        raise QbtError(f"--lean is an option of {Likeness.name}, not of {name}")
    return Likeness(lean=arguments.lean)
