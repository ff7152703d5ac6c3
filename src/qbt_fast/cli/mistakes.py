"""Slips in a ``search`` command line, which would otherwise read as a row of missing files."""

import argparse
import os
import re
from pathlib import Path

from qbt_fast.errors import QbtError
from qbt_fast.queries.notes import Notes
from qbt_fast.store.folder import is_index

_NUMBERS = re.compile(r"\[?\s*(?:[\d.]+[\s,;]+){2,}[\d.]+\s*\]?")


def check_query(query: object) -> None:
    """Refuse a folder among the queries, and say what may have been meant."""
    if not isinstance(query, str) or not os.path.isdir(query):  # noqa: PTH112 (never raises)
        return
    if is_index(query):
        raise QbtError(f"{query}: is an index, not a query; put -i before it")
    raise QbtError(
        f"{query}: is a folder; put -i before it to search its songs,"
        f" or give its files as queries: {Path(query, '*')}"
    )


def check_search(arguments: argparse.Namespace) -> None:
    """Refuse, before anything is searched, the slips that spoil the whole command."""
    if arguments.index is None:
        for query in filter(is_index, arguments.queries):
            check_query(query)
    typed = " ".join(query for query in arguments.queries if not os.path.lexists(query))
    if _NUMBERS.fullmatch(typed):
        raise QbtError("tap times are read from a file; or tap them with 'qbt-fast tap'")
    melody = f"{arguments.notes or ''} {typed}".strip()
    if typed and _is_melody(melody):
        raise QbtError(f'note names go after --notes, in quotes: --notes "{melody}"')


def _is_melody(text: str) -> bool:
    try:
        Notes.from_text(text)
    except QbtError:
        return False
    return True
