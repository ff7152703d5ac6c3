"""Humdrum **kern scores."""

import re
from collections.abc import Iterator
from dataclasses import replace

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.notation import check_meters, credits_of, parsing, perform
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece


def parse_humdrum(content: bytes, warn: Warn) -> Iterator[Piece]:
    """The pieces of a file. `warn` is told if some of it was stepped over."""
    text = "\n".join(filter(None, map(str.strip, decode_score(content).split("\n"))))
    if "**kern" not in text:
        raise QbtError("has no **kern spine, so it is not a Humdrum score")
    check_meters(re.findall(r"\*M([\d+]+)/", text))
    complaints: list[str] = []
    pieces = []
    with parsing("Humdrum", complaints) as music21:
        parsed = music21.converter.parseData(text, format="humdrum")
        scores = list(parsed.scores) if isinstance(parsed, music21.stream.Opus) else [parsed]
        for number, score in enumerate(scores, 1):
            (title, credits), piece = credits_of(score), perform(score)
            label = str(number) if len(scores) > 1 else ""
            metadata = {**credits, **piece.metadata}
            pieces.append(replace(piece, title=title, metadata=metadata, label=label))
    if complaints:
        warn(f"read in part: {complaints[0]}")
    yield from pieces
