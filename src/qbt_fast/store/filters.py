"""From ``where=`` to a query on the catalogue's full-text table."""

import sqlite3
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.store import words
from qbt_fast.store.records import from_blob
from qbt_fast.store.schema import field_numbers

Where: TypeAlias = Mapping[str, object] | None

_ANY_FIELD = b"any"


class Unfinished(str):
    """A filter's text that is still being typed: any of its words may go on."""


def parse_where(conditions: Iterable[str]) -> dict[str, str]:
    """A filter from conditions typed as ``KEY=TEXT``. A repeated key needs all its words."""
    where: dict[str, str] = {}
    for condition in conditions:
        key, equals, text = (part.strip() for part in condition.partition("="))
        if not key or not equals:
            raise QbtError(f"where needs KEY=TEXT, such as title=bridge, not {condition!r}")
        where[key] = f"{where.get(key, '')} {text}".strip()
    return where


def is_filter(where: Where) -> bool:
    """Whether `where` asks for anything."""
    if not isinstance(where, Mapping | None):
        raise QbtError(f"where must map fields to text, not be {type(where).__name__}")
    return bool(where)


def match_expression(connection: sqlite3.Connection, where: Where) -> str:
    """Every word of every text, each in its field. Words not parted by a space must be adjacent.

    Only letters and digits reach the expression, so nothing in a text can act as an operator.
    """
    fields = field_numbers(connection)
    conditions = []
    for name, text in (where or {}).items():
        field = words.field_name(str(name))
        if field != _ANY_FIELD and field not in fields:
            known = ", ".join(sorted(map(from_blob, fields)))
            raise QbtError(f"where: no song has the field {name!r}; there are {known}")
        if not isinstance(text, str | int | float | np.number) or not words.words(str(text)):
            raise QbtError(f"where: {name!r} needs text to look for, not {text!r}")
        numbers = fields.values() if field == _ANY_FIELD else [fields[field]]
        pieces = [each for each in str(text).split() if any(map(str.isalnum, words.folded(each)))]
        ending = "*" if isinstance(text, Unfinished) else ""
        for piece in map(words.words, pieces or [str(text)]):
            phrases = [f'"{words.terms(number, piece)}"{ending}' for number in numbers]
            conditions.append(f"({' OR '.join(phrases)})")
    return " AND ".join(conditions)
