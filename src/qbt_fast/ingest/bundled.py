"""The tunes that come with the package."""

import re
from pathlib import Path

import numpy as np

from qbt_fast.io.note_names import parse_note_names
from qbt_fast.model.song import Song

_TUNEBOOK = Path(__file__).parents[1] / "bundled" / "tunes.txt"


def bundled_songs() -> list[Song]:
    """Well-known melodies in the public domain, in order of id."""
    return [_song(id, fields) for id, fields in tunebook().items()]


def tunebook() -> dict[str, dict[str, str]]:
    """The fields of each tune, by id. The file's first lines describe them."""
    text = _TUNEBOOK.read_text("utf-8").replace("\n ", " ")
    entries = (entry.partition("]") for entry in text.split("\n[")[1:])
    return {id: dict(re.findall(r"\n(\w+) = (.*)", body)) for id, _, body in entries}


def written_out(fields: dict[str, str]) -> str:
    """A tune's note names, with its sections in playing order."""
    form = fields.get("form", "").split() or filter(str.isupper, fields)
    return " ".join(fields[section] for section in form)


def _song(id: str, fields: dict[str, str]) -> Song:
    onsets, pitches, durations, _ = parse_note_names(written_out(fields))
    beat = 60 / float(fields["tempo"])
    metadata = {key: fields.get(key) for key in ("composer", "origin")}
    seconds = np.array([onsets, durations]) * beat
    return Song(id, seconds[0], pitches, seconds[1], fields["title"], metadata)
