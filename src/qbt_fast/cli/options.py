"""Options that several commands share."""

import argparse
import glob
import os
from collections.abc import Iterable

from qbt_fast import methods
from qbt_fast.features.onsets import DETECTORS
from qbt_fast.features.pitch import TRACKERS
from qbt_fast.queries.load import KINDS

_SHELL_EXPANDS_PATTERNS = os.name != "nt"


def path(text: str) -> str:
    """The type of a path. An empty one, as from an unset variable, is not the working folder."""
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return text


def expanded(paths: Iterable[str]) -> list[str]:
    """The paths with ``*`` and ``?`` filled in, where the shell leaves that to the program."""
    if _SHELL_EXPANDS_PATTERNS:
        return list(paths)
    # Brackets are common in the names of songs, and mean nothing to Windows.
    return [
        found
        for each in paths
        for found in sorted(glob.glob(each.replace("[", "[[]"))) or [each]  # noqa: PTH207
    ]


def add_index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-i",
        "--index",
        type=path,
        help="an index, or a folder of songs (default: the bundled tunes)",
    )


def add_where(parser: argparse.ArgumentParser) -> None:
    """`arguments.where` is for `parse_where`."""
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=TEXT",
        help="only songs whose field holds these words, such as title=bridge; repeatable",
    )


def add_listing(parser: argparse.ArgumentParser) -> None:
    """Which matches to list."""
    parser.add_argument(
        "--top", type=int, default=10, metavar="N", help="matches to list (default: 10)"
    )
    add_where(parser)


def add_method(parser: argparse._ActionsContainer, *kinds: str) -> None:
    """The choice of the part of the index, and among the methods for these kinds of query."""
    parser.add_argument(
        "--among",
        choices=("melodies", "recordings"),
        help="search only that part of the index (default: all that the query fits)",
    )
    lists = "; ".join(f"for {kind}: {', '.join(methods.names(kind))}" for kind in kinds)
    parser.add_argument(
        "--method",
        choices=methods.names(*kinds),
        metavar="M",
        help=f"{lists} (default: our best for each part of the index)",
    )


def add_matching(parser: argparse.ArgumentParser) -> None:
    """How to read query files and rank songs."""
    group = parser.add_argument_group("method")
    add_method(group, *KINDS)
    group.add_argument("--by", choices=("melody",), help="match music's tune, not its sound")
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
