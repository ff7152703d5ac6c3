"""Describe an index and this installation.

examples:
  qbt-fast info
  qbt-fast info my.qbt --verify
  qbt-fast info my.qbt --list --where composer=foster
"""

import argparse
import json
from collections.abc import Iterator

import numpy as np

from qbt_fast import __version__, backends
from qbt_fast.cli import options as shared
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.model.results import printable
from qbt_fast.store.filters import Where, parse_where
from qbt_fast.store.records import Record

_RECORDS_AT_ONCE = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", nargs="?", metavar="INDEX", help="an index (default: the bundled tunes)"
    )
    parser.add_argument("-i", "--index", help="the same as INDEX")
    parser.add_argument("--verify", action="store_true", help="check all of the index for damage")
    parser.add_argument(
        "--list", action="store_true", help="print each song's id and title instead"
    )
    shared.add_where(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, one object on a line")


def run(arguments: argparse.Namespace) -> int:
    if arguments.path is not None and arguments.index is not None:
        raise QbtError("give one index, with or without -i")
    path = arguments.index if arguments.path is None else arguments.path
    with Index.bundled() if path is None else Index.open(path) as index:
        if arguments.verify:
            index.verify()
        if arguments.list or arguments.where:
            for record in _records(index, parse_where(arguments.where)):
                print(_listed(record, arguments.json))
            return 0
        facts = {
            "version": __version__,
            "backend": backends.current(),
            "backends_available": backends.available(),
            "backends_built": backends.built(),
            "index": str(index.path or "the bundled tunes"),
            **index.describe(),
            **({"verified": True} if arguments.verify else {}),
        }
    print(json.dumps(facts) if arguments.json else "\n".join(map(_line, facts.items())))
    return 0


def _records(index: Index, where: Where) -> Iterator[Record]:
    snapshot = index.snapshot()
    keys = np.union1d(snapshot.keys("melody", where), snapshot.keys("recording", where))
    for first in range(0, len(keys), _RECORDS_AT_ONCE):
        yield from snapshot.records(keys[first : first + _RECORDS_AT_ONCE])


def _listed(record: Record, as_json: bool) -> str:
    if as_json:
        return json.dumps(
            {key: getattr(record, key) for key in ("id", "title", "metadata", "source")}
        )
    return f"{printable(record.id)}\t{printable(record.title)}"


def _line(fact: tuple[str, object]) -> str:
    name, value = fact
    if isinstance(value, list | tuple):
        value = ", ".join(value) or "none"
    return f"{name.replace('_', ' '):20}{'yes' if value is True else printable(value)}"
