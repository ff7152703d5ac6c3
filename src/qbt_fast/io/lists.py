"""Lists of files, and truth lists that pair queries with their songs.

Paths are relative to the list, and may be written with either kind of slash.
"""

import os
import re
import unicodedata
from pathlib import Path
from urllib.parse import unquote

from qbt_fast.errors import QbtError, naming
from qbt_fast.io.files import user_path
from qbt_fast.io.table import TableRow, split_rows
from qbt_fast.io.text import read_text

_FILE_NAME = re.compile(r"\S\.[A-Za-z][A-Za-z0-9]{0,7}$")
_PLS_ENTRY = re.compile(r"^[ \t]*File\d+[ \t]*=(.*)", re.IGNORECASE | re.MULTILINE)
_LINES_LOOKED_UP = 100
_TITLE_ROWS = 5


def read_path_list(path: str | os.PathLike[str]) -> list[Path]:
    """The paths in a list of one per line, or in an M3U or PLS playlist.

    What follows a tab is ignored.
    """
    folder = user_path(path).parent
    text = _read_list(path)
    is_pls = text.lstrip()[:10].lower() == "[playlist]"
    lines = enumerate(_PLS_ENTRY.findall(text) if is_pls else text.split("\n"), 1)
    rows = [TableRow(n, [_unquoted(line.strip().split("\t")[0].strip())]) for n, line in lines]
    entries = _entries([row for row in rows if row.cells[0]], folder)
    if not entries:
        raise QbtError(f"{path}: lists no files")
    return [_located(row.cells[0], folder) for row in entries]


def read_truth(path: str | os.PathLike[str]) -> list[tuple[Path, tuple[str, ...]]]:
    """Each query's path, with the ids of the songs that count as right for it."""
    folder = user_path(path).parent
    truth = []
    with naming(path):
        rows = _in_order(split_rows(_read_list(path)))
        rows = [TableRow(line, list(filter(None, cells))) for line, cells in rows if any(cells)]
        if all(len(row.cells) == 1 for row in rows):
            rows = [TableRow(line, cells[0].rsplit(None, 1)) for line, cells in rows]
        for line, (query, *songs) in _entries(rows, folder):
            if not songs:
                raise QbtError(f"line {line}: expected a query's path, a tab and a song's id")
            truth.append((_located(query, folder), tuple(s.replace("\\", "/") for s in songs)))
        if not truth:
            raise QbtError("lists no queries")
    return truth


def _read_list(path: str | os.PathLike[str]) -> str:
    """The text of a list. The files that it names tell its code page, if it has one."""

    def files_found(text: str) -> int:
        lines = [line for line in text.split("\n") if not line.isascii()][:_LINES_LOOKED_UP]
        cells = {c.strip(' "') for line in lines for c in (line, *re.split("[\t,;|]", line))}
        return sum(_exists(_located(c, user_path(path).parent)) for c in cells if not c.isascii())

    return read_text(path, evidence=files_found)


def _in_order(rows: list[TableRow]) -> list[TableRow]:
    """Under a header that names them, the query and then the songs, without any other column."""
    for place, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        names = [cell.lower() for cell in cells]
        if "query" in names and any(name.startswith("song") for name in names):
            query = names.index("query")
            others = {k for k, name in enumerate(names) if name and not name.startswith("song")}
            return [
                TableRow(
                    line, row[query : query + 1] + [c for k, c in enumerate(row) if k not in others]
                )
                for line, row in rows[place + 1 :]
            ]
    return rows


def _entries(rows: list[TableRow], folder: Path) -> list[TableRow]:
    """The rows without comments, and without the titles and header before the first file."""
    rows = [r for r in rows if not r.cells[0].startswith("#") or _exists(folder / r.cells[0])]
    for place, row in enumerate(rows):
        if _FILE_NAME.search(row.cells[0]) or _exists(_located(row.cells[0], folder)):
            return rows[place:]
    return rows


def _located(entry: str, folder: Path) -> Path:
    """The file that an entry names: as it stands, or else with its %20 and the like decoded."""
    plain = entry.replace("\\", "/")
    if uri := re.match(r"(?i)file:(?://localhost(?=/)|//(?=/))?(?:/(?=[a-z]:/))?", plain):
        plain = plain[uri.end() :]
        names = [unquote(plain, errors="surrogateescape"), plain]
    else:
        names = [entry, plain, unquote(plain, errors="surrogateescape")]
    forms = (unicodedata.normalize(form, name) for name in names for form in ("NFC", "NFD"))
    found = (folder / name for name in dict.fromkeys([*names, *forms]))
    return next(filter(_exists, found), folder / (names[0] if uri else plain))


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # A title can be too long to be a file's name.
        return False


def _unquoted(entry: str) -> str:
    return entry[1:-1] if len(entry) > 1 and entry[0] == entry[-1] == '"' else entry
