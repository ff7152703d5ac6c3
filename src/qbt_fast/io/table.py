"""Tables separated by tabs, semicolons, commas or bars."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import islice
from typing import Any, NamedTuple

from qbt_fast.errors import QbtError, naming
from qbt_fast.io.files import Source, name_of
from qbt_fast.io.text import read_text
from qbt_fast.limits import MAX_TABLE_CELLS

_DELIMITERS = "\t;|,"
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 2**20
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)


class TableRow(NamedTuple):
    """The trimmed cells of a row that is not blank, and the line of the file where it ends."""

    line: int
    cells: list[str]


class TextTable(NamedTuple):
    """Column names, and rows that have one trimmed cell for each."""

    header: list[str]
    rows: list[list[str]]


def read_table(source: Source) -> TextTable:
    """A table with a header. Titles above it, blank rows and empty columns are left out."""
    with naming(name_of(source)):
        rows = split_rows(read_text(source))
        if not rows:
            raise QbtError("is empty")
        filled = [sum(map(bool, row.cells)) for row in rows]
        # A title fills one cell; a header fills several, unless the table has a single column.
        wide = [place for place, count in enumerate(filled) if count > 1]
        names, *body = rows[wide[0] if wide else 0 :]
        if len(names.cells) * len(body) > MAX_TABLE_CELLS:
            raise QbtError(f"passes the limit of {MAX_TABLE_CELLS:,} cells for a list or table")
        for line, cells in body:
            if any(cells[len(names.cells) :]):
                raise QbtError(
                    f"line {line} has {len(cells)} cells but the header has {len(names.cells)};"
                    " put quotes round a cell that holds the separator"
                )
        padded = [cells + [""] * (len(names.cells) - len(cells)) for _, cells in body]
        used = [k for k, name in enumerate(names.cells) if name or any(row[k] for row in padded)]
        return TextTable([names.cells[k] for k in used], [[row[k] for k in used] for row in padded])


def split_rows(text: str) -> list[TableRow]:
    """The rows of a table that are not blank."""
    if hint := _EXCEL_HINT.match(text):
        return _checked_rows("\n" + text[hint.end() :], hint[1])
    return _checked_rows(text, guess_delimiter(text))


def guess_delimiter(text: str) -> str:
    """The tab, semicolon, bar or comma that splits the most of the first rows to one width.

    `csv.Sniffer` is misled by titles above the header and by decimal commas.
    """
    return max(_DELIMITERS, key=lambda mark: _regular_rows(text[:_SAMPLE_CHARACTERS], mark))


def split_cells(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line, without their quotes."""
    try:
        cells = next(_reader([line], delimiter)) if '"' in line else line.split(delimiter)
    except csv.Error as error:
        raise QbtError(f"is not a readable table: {error}") from error
    return [cell.strip() for cell in cells]


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _checked_rows(text: str, delimiter: str) -> list[TableRow]:
    # An unclosed quote would swallow the rest of the file, and this row with it.
    sentinel = "\x1e."
    try:
        *rows, last = _rows(f"{text}\n{sentinel}", delimiter)
    except (csv.Error, ValueError) as error:
        raise QbtError(f"is not a readable table: {error}") from error
    if last.cells != [sentinel.strip()]:
        raise QbtError(f"a quote after line {rows[-1].line if rows else 0} is never closed")
    return rows


def _rows(text: str, delimiter: str) -> Iterator[TableRow]:
    reader = _reader(StringIO(text), delimiter)
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        if any(cells):
            yield TableRow(reader.line_num, cells)


def _regular_rows(text: str, delimiter: str) -> int:
    try:
        sample = list(islice(_rows(text, delimiter), _SAMPLE_ROWS))
    except csv.Error:
        return 0
    widths = Counter(len(row.cells) for row in sample if len(row.cells) > 1)
    # A tab is seldom part of a cell, so rows that it splits count even if they are ragged.
    return widths.total() if delimiter == "\t" else max(widths.values(), default=0)
