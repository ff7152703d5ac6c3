"""A list of matches, and how it reads as text."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any

from qbt_fast.model.match import Match

#: From this confidence up, the first match is more likely right than wrong.
CONFIDENT = 0.5

_WIDEST_CELL = 48
_REORDERING = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


class Matches(list[Match]):
    """A list of `Match`, best first, that prints as a table.

    Attributes
    ----------
    short_query
        Whether the query was short enough that more of it would probably help.
    filtered_out
        Whether `where` left nothing to search.
    """

    short_query = False
    filtered_out = False

    @property
    def advice(self) -> str:
        """What to tell the user if the first match should not be trusted; else empty."""
        if self and (self[0].confidence is None or self[0].confidence >= CONFIDENT):
            return ""
        if not self:
            return "no song passes the filter" if self.filtered_out else "no match"
        return "no confident match: keep going" if self.short_query else "no confident match"

    def __repr__(self) -> str:
        rows = [_cells(rank, match) for rank, match in enumerate(self, 1)]
        header = [name for name in rows[0] if any(row[name] for row in rows)] if rows else []
        if len({match.kind for match in self}) == 1:
            header.remove("kind")
        body = [[row[name] for name in header] for row in rows]
        lines = [table([header, *body], left={"title", "id", "line", "kind"})] if rows else []
        return "\n".join([*lines, *filter(None, [self.advice])])


def as_json(match: Match) -> dict[str, Any]:
    """A match's fields, ready for `json.dumps`."""
    return {field.name: getattr(match, field.name) for field in fields(match)}


def as_reply(query: object, matches: Matches) -> dict[str, Any]:
    """The JSON object that every shell gives for one query."""
    return {"query": query, "matches": [*map(as_json, matches)], "advice": matches.advice}


def printable(text: object) -> str:
    """Text on one line that cannot steer a terminal: control characters are spelt out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _REORDERING
        else character
        for character in str(text)
    )


def table(rows: Sequence[Sequence[str]], left: Collection[str] = ()) -> str:
    """Rows in columns, flush right but for those whose heading is in `left`."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for heading, cell, width in zip(rows[0], row, widths, strict=True):
            padding = " " * (width - _width(cell))
            padded.append(cell + padding if heading in left else padding + cell)
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _cells(rank: int, match: Match) -> dict[str, str]:
    title = match.title
    return {
        "#": str(rank),
        "title": title if len(title) <= _WIDEST_CELL else title[: _WIDEST_CELL - 3] + "...",
        "confidence": "" if match.confidence is None else f"{match.confidence:.0%}",
        "score": f"{match.score:.2f}",
        "at": f"{clock(match.start)}-{clock(match.end)}",
        "tempo": "" if match.tempo is None else f"{match.tempo:.2f}",
        "transpose": "" if match.transpose is None else f"{match.transpose:+.1f}",
        "line": match.line,
        "kind": match.kind,
        "id": match.id,
    }


def clock(seconds: float) -> str:
    """Minutes and seconds, such as ``1:07``."""
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds <= -0.5 else ''}{minutes}:{rest:02}"


def _width(text: str) -> int:
    """Terminal cells: none for an accent, two for most of East Asian script."""
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )
