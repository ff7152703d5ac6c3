"""Cue sheets, which say where the tracks of an album lie in its sound files."""

import re
from typing import NamedTuple

from qbt_fast.errors import QbtError

_FRAMES_PER_SECOND = 75
_TAGS = {"TITLE": "title", "PERFORMER": "artist", "SONGWRITER": "composer"}
_REMARKS = {"GENRE": "genre", "DATE": "year", "COMPOSER": "composer"}
_COMMAND = re.compile(r"^[ \t]*(REM[ \t]+)?([A-Za-z]+)[ \t]+(.*)$", re.MULTILINE)
_START = re.compile(r"0?1\s+(\d{1,5}):(\d\d?)[:.](\d\d?)\b")
_FILE_TYPE = re.compile(r"\s[A-Za-z0-9]+$")
_LONGEST_TEXT = 1000


class Track(NamedTuple):
    """A track's number, its start in seconds, and tags such as its title."""

    number: int
    start: float
    tags: dict[str, str]


def parse_cue_sheet(text: str) -> dict[str, list[Track]]:
    """For each file that a sheet names, the sound tracks that start in it, in order."""
    files: dict[str, list[Track]] = {}
    album: dict[str, str] = {}
    tags, number, tracks = album, None, None
    for remark, word, rest in _COMMAND.findall(text):
        word, rest = word.upper(), rest.strip()
        if field := (_REMARKS if remark else _TAGS).get(word):
            if value := _unquoted(rest)[:_LONGEST_TEXT].strip():
                tags["album" if field == "title" and tags is album else field] = value
        elif remark:
            continue
        elif word == "FILE":
            tracks = files.setdefault(_unquoted(_FILE_TYPE.sub("", rest).strip()), [])
        elif word == "TRACK":
            found = re.match(r"(\d{1,4})\s+AUDIO", rest, re.IGNORECASE)
            tags, number = dict(album), int(found[1]) if found else None
        elif word == "INDEX" and number is not None and re.match(r"0?1\b", rest):
            if tracks is None or not (time := _START.match(rest)):
                raise QbtError(f"track {number} has no file, or no time like 03:25:00")
            minutes, seconds, frames = map(int, time.groups())
            start = 60 * minutes + seconds + frames / _FRAMES_PER_SECOND
            if tracks and start <= tracks[-1].start:
                raise QbtError(f"track {number} does not start after the track before it")
            tracks.append(Track(number, start, tags))
    if not any(files.values()):
        raise QbtError("lists no tracks")
    return files


def _unquoted(text: str) -> str:
    return text[1:].removesuffix('"') if text.startswith('"') else text
