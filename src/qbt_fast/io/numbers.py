"""Columns of numbers in a text file, however they are separated and spelled."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.io.table import guess_delimiter, split_cells
from qbt_fast.limits import MAX_QUERY_CELLS

_FEWEST_FILLED = 30
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.I)
_MISSING = frozenset({"--undefined--", "na", "n/a", "#n/a", "null", "none"})
_FLAGS = {"true": 1.0, "false": 0.0}
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:\.\d+)?)")
_UNIT = re.compile(r"(?<=\d) ?(?:ms|s|sec|hz)$", re.I)
_COMMA_DECIMAL = re.compile(r"[-+]?(?:\d+|\d{1,3}(?:\.\d{3})+),\d+(?:e[-+]?\d+)?", re.I)
_COMMA_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_GROUP_MARK = re.compile(r"(?<=\d)['\u2019\xa0\u202f\u2009](?=\d{3}(?!\d))")
_POINT_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
# A backslash starts Audacity's frequency ranges, and "#REF!" is a spreadsheet's error.
_IGNORED_LINE = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|\\|sep=)")
_COMMA_HEADER = re.compile(r"[^\W\d][^,;\t]*,[^\W\d][^,;\t]*")
_SUMMARY = re.compile(r'[ \t,;|"]*(?:grand )?(?:totals?|sum|mean|average)\b', re.I)
_UNIT_NAME = re.compile(r"[-\u2013\u2014]*|[(\[]?(?:s|sec|seconds|ms|hz|midi|db|%)[)\]]?", re.I)
_SPOILT_NUMBER = re.compile(r"^$|^#.*[!?]$|\d[.,]\d")


@dataclass(frozen=True, eq=False)
class Column:
    """The numbers of one column, NaN where a cell is empty, under its lower-case heading."""

    heading: str
    values: Float64s

    def is_called(self, *words: str) -> bool:
        """Whether the heading has one of these words."""
        return not set(words).isdisjoint(re.findall(r"[a-z]+\d?", self.heading))


def parse_columns(text: str) -> list[Column]:
    """The columns that hold numbers, time first. A list that runs along its lines is one column.

    Titles, comments, totals, columns of labels and of row numbers are left out.
    """
    _check_size(text)
    text = unicodedata.normalize("NFKC", _GROUP_MARK.sub("", text)).replace("\u2212", "-")
    if text.lstrip().startswith("[") and text.rstrip().endswith("]"):
        text = text.replace("[", " ").replace("]", " ")
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"\xa0') and not _IGNORED_LINE.match(line)
    }
    while len(lines) > 1 and _SUMMARY.match(lines[next(reversed(lines))]):
        lines.popitem()
    delimiter = _delimiter(list(lines.values()))
    cells = {number: _split(line, delimiter) for number, line in lines.items()}
    grouped = _commas_group_thousands([cell for row in cells.values() for cell in row])
    rows = {number: [_value(cell, grouped) for cell in row] for number, row in cells.items()}
    numbers = list(rows)
    first = _first_data_row(list(rows.values()), list(cells.values()))
    above, numbers = numbers[:first], numbers[first:]
    widths = sorted(len(rows[number]) for number in numbers)
    # A pitch track may leave out the last cell in most of its rows.
    width = widths[max(len(widths) // 2, len(widths) - _FEWEST_FILLED)]
    units: list[str] = []
    if len(above) > 1 and _gives_units(cells[above[-1]], cells[above[-2]]):
        units = cells[above.pop()]
    header = cells[above[-1]] if above else []
    header = [" ".join(words).strip() for words in zip_longest(header, units, fillvalue="")]
    header = [" ".join(header)] if width == 1 and above else header

    def refusal(line: int, place: int) -> QbtError:
        found = "".join(cells[line][place : place + 1]) or lines[line].strip()
        return QbtError(f"line {line}: expected a number, not {found[:40]!r}")

    # A first row with a spoilt number must not pass for a header.
    if above:
        headed = len(above) > 1 and len(header) == len(cells[above[-2]]) and all(cells[above[-2]])
        alike = delimiter and _is_like(header, cells[numbers[0]])
        named = len(header) == width > 1 and header[0] and not cells[numbers[0]][0]
        if headed or alike or named:
            for place, (cell, below) in enumerate(zip(header, rows[numbers[0]], strict=False)):
                spoilt = _SPOILT_NUMBER.search(cell) or (alike and _value(cell, grouped) is None)
                if below is not None and spoilt:
                    raise refusal(above[-1], place)

    if _runs_along_lines([rows[number] for number in numbers]):
        values, written = [], []
        for line in numbers:
            for place, value in enumerate(rows[line]):
                if value is not None:
                    values.append(value)
                    written.append(cells[line][place])
                elif cells[line][place] and (values or place):
                    raise refusal(line, place)
        return [Column(" ".join(header).lower(), _regrouped(np.array(values), written))]

    if width * len(numbers) > 2 * MAX_QUERY_CELLS:
        raise _too_many()
    columns: list[Column] = []
    for place in range(width):
        found = [rows[line][place] if place < len(rows[line]) else None for line in numbers]
        written = ["".join(cells[line][place : place + 1]) for line in numbers]
        filled = len(found) - found.count(None)
        sparse = columns and filled >= max(_FEWEST_FILLED, sum(map(bool, written)) / 2)
        if 2 * filled < len(found) and not sparse:
            continue
        for line, value in zip(numbers, found, strict=True):
            if value is None and not columns:
                raise refusal(line, place)
        heading = " ".join(header[place : place + 1])
        columns.append(Column(heading.lower(), _regrouped(np.array(found, np.float64), written)))
    if not columns:
        raise QbtError("holds no column of numbers")
    columns = columns[1:] if len(columns) > 1 and _counts_rows(columns[0]) else columns
    return sorted(columns, key=lambda column: not column.is_called("time", "t"))


def _check_size(text: str) -> None:
    marks = sum(map(text.count, ",;|\t"))
    if marks > MAX_QUERY_CELLS or any(
        next(islice(re.finditer(token, text), MAX_QUERY_CELLS, None), None)
        for token in (r"[\d.]+|\n", r"\S+")
        if len(text) > MAX_QUERY_CELLS
    ):
        raise _too_many()


def _too_many() -> QbtError:
    return QbtError(f"passes the limit of {MAX_QUERY_CELLS:,} numbers and lines")


def _regrouped(values: Float64s, cells: list[str]) -> Float64s:
    """A column in which "975" is followed by "1.100" has points between its thousands."""
    pointed = np.array(["." in cell for cell in cells])
    if pointed.all() or not pointed.any() or (values[1:] >= values[:-1]).all():
        return values
    plain = values[~pointed]
    if not all(_POINT_GROUPED.fullmatch(_UNIT.sub("", cell)) for cell in cells if "." in cell):
        return values
    if not (60 <= plain.max() < 1000 and 10 * values[pointed].min() < plain.max()):
        return values
    return np.where(pointed, np.rint(1000 * values), values)


def _delimiter(lines: list[str]) -> str | None:
    """What separates the cells of these lines; None for white space.

    Only here can a comma be a decimal mark or stand between thousands.
    """
    headed = any(map(_COMMA_HEADER.fullmatch, lines[:5]))
    lines = [re.sub(r'"[^"]*"', "0x", line).strip(" ") for line in lines[-50:]]
    lines = [line for line in lines if re.search(r"\d", line)]
    lines = [line for line in lines if re.match(r"\W*\d", line)] or lines
    mark = guess_delimiter("\n".join(lines))
    if mark != "," and 2 * sum(mark in line for line in lines) > len(lines):
        return mark
    words = [word for line in lines for word in line.split()]
    with_comma = [word for word in words if "," in word]
    if 2 * len(with_comma) < len(lines):
        return None
    if not headed and all(
        _COMMA_DECIMAL.fullmatch(w) or _COMMA_GROUPED.fullmatch(w) for w in with_comma
    ):
        counter = [word.partition(",")[0] for word in words]
        counted = any(counter == [str(k + n) for n in range(len(words))] for k in (0, 1))
        # "1,480 / 2,950 / 3,1420" numbers its rows, while "0,00 / 1,02 / 2,01" is decimals.
        after = [word.partition(",")[2] for word in words]
        if not counted or len(set(map(len, after))) == 1 or any(a[:1] == "0" != a for a in after):
            return None if len(words) > 1 else ","
    return ","


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        words = re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d) (?=(ms|s|sec)\b)", "", line))
        return [word.strip('"').strip() for word in words]
    return split_cells(line, delimiter)


def _commas_group_thousands(cells: list[str]) -> bool:
    """Whether "1,250" is over a thousand here: so where smaller numbers have no comma."""
    with_comma = [cell for cell in cells if "," in cell and cell[0].isdigit()]
    if not with_comma or not all(_COMMA_GROUPED.fullmatch(cell) for cell in with_comma):
        return False
    plain = [float(cell) for cell in cells if _NUMBER.fullmatch(cell)]
    return any("." in cell for cell in with_comma) or any(value >= 60 for value in plain)


def _value(cell: str, grouped: bool) -> float | None:
    if _NUMBER.fullmatch(cell):
        return float(cell)
    if cell.lower() in _MISSING:
        return np.nan
    if cell.lower() in _FLAGS:
        return _FLAGS[cell.lower()]
    cell = _UNIT.sub("", cell)
    if grouped:
        cell = cell.replace(",", "")
    elif _COMMA_DECIMAL.fullmatch(cell):
        cell = cell.replace(".", "")
    cell = cell.replace(",", ".")
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    return float(cell) if _NUMBER.fullmatch(cell) else None


def _first_data_row(rows: list[list[float | None]], cells: list[list[str]]) -> int:
    """The first row whose first number stands where those of the last rows do."""

    def lead(row: list[float | None]) -> int | None:
        return next((place for place, value in enumerate(row) if value is not None), None)

    leads = [place for place in map(lead, rows) if place is not None][-9:]
    if not leads:
        raise QbtError("holds no numbers")
    usual = max(reversed(leads), key=leads.count)
    words = [sum(bool(c) and v is None for v, c in zip(*pair, strict=True)) for pair in
             zip(rows, cells, strict=True)]  # fmt: skip
    candidates = [place for place, row in enumerate(rows) if lead(row) == usual]
    # A title may start with a number too, but then it has words where the data has none.
    first, *others = candidates
    if others and words[first] and not any(words[first + 1 :]):
        # Sonic Annotator names the sound file in the first row only, in a column of its own.
        named = cells[first][0] and not cells[others[0]][0] and words[first] == 1
        return first if named and len(cells[first]) == len(cells[others[0]]) else others[0]
    return first


def _gives_units(row: list[str], names: list[str]) -> bool:
    return len(row) <= len(names) and all(map(_UNIT_NAME.fullmatch, row))


def _is_like(row: list[str], below: list[str]) -> bool:
    """Whether a row has the label of the one below, or a fraction, where a header has names."""
    return len(row) == len(below) and any(
        (cell == under and not _NUMBER.fullmatch(cell)) or re.fullmatch(r"\d+[.,]\d+", cell)
        for cell, under in zip(row, below, strict=True)
        if cell
    )


def _runs_along_lines(rows: list[list[float | None]]) -> bool:
    if len(rows) == 1:
        return True
    found = [[value for value in row if value is not None] for row in rows]
    if len(found[0]) < 3 or any(None in row[:-1] for row in rows):
        return False
    flat = np.array([value for row in found for value in row])
    return bool((flat[1:] > flat[:-1]).all()) or len(rows) < 4 <= len(found[0])


def _counts_rows(column: Column) -> bool:
    values = column.values
    counts = values[0] in (0, 1) and bool((values[1:] == values[:-1] + 1).all())
    return counts and not column.is_called("time", "times", "seconds", "start")
