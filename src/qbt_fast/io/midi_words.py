"""The title, credits, track names and lyrics among a MIDI file's text events."""

import re
from collections import Counter
from collections.abc import Collection
from struct import iter_unpack
from typing import NamedTuple

from qbt_fast.io.legacy_text import guess_encoding

_TEXT, _COPYRIGHT, _TRACK_NAME, _INSTRUMENT, _LYRIC = 1, 2, 3, 4, 5
_MIN_SYLLABLES = 8
_MAX_FIELD = 200
_MAX_LYRICS_BYTES = 2**16
_MAX_REMARKS = 100
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f\ufeff]+")
# What sequencers call a first track that nobody has named.
_PLACEHOLDER = re.compile(
    r"(untitled|unnamed|no ?name|new|tempo|control|conductor|master|major|main|seq|sequence|midi"
    r"|song|track|trk|staff|spur|piste|soft karaoke|words|lyrics|melody|piano|winjammer demo"
    r"|[\W\d_])*",
    re.IGNORECASE,
)
_COMPOSER = re.compile(
    r"(?:(?:words (?:and|&) )?music(?: (?:and|&) (?:words|lyrics))?|composer|composed|written)"
    r"(?: by ?:?| ?:) ?(.+)|by (?!unregistered)(.+)",
    re.IGNORECASE,
)


class Words(NamedTuple):
    title: str
    metadata: dict[str, str]
    names: dict[int, str]
    syllables: list[float]


class _Event(NamedTuple):
    time: float
    track: int
    kind: int
    text: bytes


def read_words(content: bytes, table: bytes, sounding: Collection[int]) -> Words:
    """Make sense of the table of text events. `sounding` are the tracks that have notes."""
    rows = iter_unpack("d4i", table)
    events = [_Event(time, track, kind, content[a:b]) for time, track, kind, a, b in rows]
    sung = _sung(events)
    verse = _joined([event.text for event in sung])[:_MAX_LYRICS_BYTES]
    labels = [event for event in events if _TEXT < event.kind < _LYRIC][:_MAX_REMARKS]
    remarks = [event.text for event in events if event.kind == _TEXT and event.time < 1]
    del remarks[_MAX_REMARKS:]
    encoding = guess_encoding(
        b"\n".join([verse, *(text[:1000] for text in [*remarks, *(e.text for e in labels)])])
    )

    def decode(text: bytes) -> str:
        line = text[: 4 * _MAX_FIELD].decode(encoding, "replace").strip().partition("\n")[0]
        return _tidy(line)[:_MAX_FIELD]

    names: dict[int, str] = {}
    for event in labels:
        if event.kind != _COPYRIGHT and not names.get(event.track):
            names[event.track] = decode(event.text)
    headings = [decode(text[2:]) for text in remarks if text.startswith(b"@T")]
    credits = (_COMPOSER.match(decode(text)) for text in remarks)
    metadata = {
        "composer": next((found[1] or found[2] for found in credits if found), ""),
        "artist": headings[1] if len(headings) > 1 else "",
        "copyright": next((decode(e.text) for e in labels if e.kind == _COPYRIGHT), ""),
        "lyrics": _tidy(re.sub(r"[/\\]", " ", verse.decode(encoding, "replace"))),
    }
    # In a file of several instruments, a first track with notes is named after its instrument.
    if 0 not in sounding or len(sounding) == 1:
        headings += [decode(e.text) for e in labels if (e.track, e.kind) == (0, _TRACK_NAME)][:1]
    title = headings[0] if headings and not _PLACEHOLDER.fullmatch(headings[0]) else ""
    syllables = sorted({event.time for event in sung if event.text.strip()})
    return Words(title, {key: text for key, text in metadata.items() if text}, names, syllables)


def _sung(events: list[_Event]) -> list[_Event]:
    """The lyric events of one track or, as karaoke files have it, its timed text events."""
    lyrics = _busiest_track([event for event in events if event.kind == _LYRIC])
    if len(lyrics) >= _MIN_SYLLABLES:
        return lyrics
    texts = [event for event in events if event.kind == _TEXT]
    karaoke = any(event.text.startswith((b"@K", b"@T")) for event in texts)
    texts = [event for event in texts if event.text[0] not in b"@%"]
    texts = _busiest_track([event for event in texts if event.time] or texts, texts)
    times = len({event.time for event in texts})
    return texts if times >= (2 if karaoke else _MIN_SYLLABLES) and times > len(lyrics) else lyrics


def _busiest_track(counted: list[_Event], events: list[_Event] | None = None) -> list[_Event]:
    if not counted:
        return []
    track = Counter([event.track for event in counted]).most_common(1)[0][0]
    return [event for event in events or counted if event.track == track]


def _joined(syllables: list[bytes]) -> bytes:
    """Syllables carry their own spaces or, as in a score, a hyphen where the word goes on."""
    verse = b"".join(syllables)
    beyond_ascii = len(verse) - len(verse.decode("ascii", "ignore"))
    if verse.count(b" ") > len(syllables) / 8 or beyond_ascii > len(verse) / 2:
        return verse
    return b" ".join(syllables).replace(b"- ", b"")


def _tidy(text: str) -> str:
    return _BLANKS.sub(" ", text).strip()
