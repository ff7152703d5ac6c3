"""Find the songs that a query resembles.

A query is a recording of taps, humming or music, a list of tap times, a pitch
track, a MIDI file, or the id of an indexed recording. A query that cannot be
used is reported, and the rest go on.

examples:
  qbt-fast search memo.wav
  qbt-fast search taps.onset -i my.qbt --where title=bridge --json
  qbt-fast search clip.mp3 -i music.qbt --lean rhythm
  qbt-fast search cover.mp3 -i music.qbt --by melody
  qbt-fast search --notes "G4 G4 A4 G4 C5 B4"
"""

import argparse
import json
import re
from collections.abc import Iterator
from urllib.parse import quote

from qbt_fast.cli import mistakes
from qbt_fast.cli import options as shared
from qbt_fast.cli.output import BAD_INPUT, complain
from qbt_fast.engine import answer, parallel
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.request import Options, QueryLike, leaning
from qbt_fast.engine.routing import route
from qbt_fast.errors import QbtError, naming
from qbt_fast.io.lists import read_path_list
from qbt_fast.model.results import Matches, as_reply, printable
from qbt_fast.queries.notes import Notes
from qbt_fast.store.filters import parse_where

# Results appear this many queries at a time, and each such batch keeps all cores busy.
_BATCH = 32


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "queries", nargs="*", type=shared.path, metavar="QUERY", help="a file, or a recording's id"
    )
    parser.add_argument(
        "--list", type=shared.path, metavar="FILE", help="a list of query files, one on each line"
    )
    parser.add_argument("--notes", metavar="TEXT", help="a melody as note names, in quotes")
    shared.add_index(parser)
    shared.add_listing(parser)
    parser.add_argument(
        "--format",
        choices=("table", "json", "mirex"),
        default="table",
        help="json and mirex ('query: id id ...') give one line per query (default: table)",
    )
    parser.add_argument(
        "--json", action="store_const", dest="format", const="json", help="same as --format json"
    )
    parser.add_argument(
        "--plot",
        type=shared.path,
        metavar="FILE",
        help="draw the best match, as .png, .pdf or .svg",
    )
    shared.add_matching(parser)


def run(arguments: argparse.Namespace) -> int:
    mistakes.check_search(arguments)
    queries = list(_queries(arguments))
    if not queries:
        raise QbtError("nothing to search for: give a query file, --list or --notes")
    if arguments.plot is not None:
        from qbt_fast.cli import plot_file

        plot_file.check(arguments.plot, len(queries))
    options = Options(
        arguments.top,
        leaning(arguments.method, arguments.lean),
        arguments.kind,
        parse_where(arguments.where),
        arguments.exhaustive,
        arguments.detector,
        arguments.tracker,
        among=arguments.among,
        by=arguments.by,
    )
    threads = parallel.thread_count(arguments.threads)
    index = open_index(arguments.index)

    def attempt(named: tuple[str, QueryLike]) -> Matches | QbtError:
        name, query = named
        try:
            with naming(name):
                mistakes.check_query(query)
                request = route(query, index, options)
        except QbtError as error:
            return error
        (matches,) = answer([request], index, options, threads)
        if arguments.plot is not None:
            plot_file.write(arguments.plot, query, request, matches, index, options)
        return matches

    status, found = 0, False
    for first in range(0, len(queries), _BATCH):
        batch = queries[first : first + _BATCH]
        for (name, _), result in zip(batch, parallel.run(attempt, batch, threads), strict=True):
            if isinstance(result, QbtError):
                complain(result)
                status = BAD_INPUT
            else:
                print(_formatted(name, result, arguments.format, len(queries) > 1), flush=True)
                found = found or not result.advice
    if not (found or status or arguments.index) and arguments.format == "table":
        complain(f"searched the {len(index)} bundled tunes; -i names your own collection")
    return status


def _queries(arguments: argparse.Namespace) -> Iterator[tuple[str, QueryLike]]:
    listed = read_path_list(arguments.list) if arguments.list else []
    yield from ((path, path) for path in shared.expanded(arguments.queries))
    yield from ((str(path), path) for path in listed)
    if arguments.notes is not None:
        with naming("--notes"):
            notes = Notes.from_text(arguments.notes)
        yield arguments.notes, notes


def _formatted(name: str, matches: Matches, style: str, several: bool) -> str:
    if style == "json":
        return json.dumps(as_reply(name, matches))
    if style == "mirex":
        # Spaces separate the ids, so those within an id are written as %20, and a % that
        # could be taken for such an escape as %25.
        escaped = r"\s|%(?=[0-9A-Fa-f]{2})"
        ids = (re.sub(escaped, lambda found: quote(found[0]), match.id) for match in matches)
        return printable(" ".join([f"{name}:", *ids]))
    return f"{printable(name)}\n{matches!r}\n" if several else repr(matches)
