"""The tags of a sound file, and the length that its header suggests."""

from contextlib import suppress
from typing import IO, Any, cast

from qbt_fast.io.decoders.guard import GuardedFile
from qbt_fast.io.decoders.splice import size_of, spliced
from qbt_fast.io.legacy_text import guess_encoding

_FIELDS = ("title", "artist", "album", "albumartist", "composer", "genre", "year")
_LONGEST = 1000
_USUAL_BYTES_PER_SECOND = 32_000


def read_tags(file: IO[bytes]) -> dict[str, str]:
    """Title, artist and the like, as far as the file has them. Damaged tags are no tags."""
    tags = _all_tags(file)
    found = {field: _joined(tags.get(field)) for field in _FIELDS}
    return {field: text for field, text in found.items() if text}


def read_cue_sheet(file: IO[bytes]) -> str:
    """The text of a cue sheet that is embedded as a tag, or ""."""
    return "\n".join(map(str, _all_tags(file).get("cuesheet", []))).replace("\r", "\n")


def estimate_seconds(path: str, size: int) -> float:
    """A recording's length without decoding it: from its header, or else from its bytes."""
    from tinytag import TinyTag, TinyTagException

    with suppress(TinyTagException, OSError):
        seconds = TinyTag.get(path, tags=False).duration
        if seconds and 0 < seconds < size / 100:  # No codec gets by on 100 bytes a second.
            return seconds
    return size / _USUAL_BYTES_PER_SECOND


def _all_tags(file: IO[bytes]) -> dict[str, Any]:
    from tinytag import TinyTag, TinyTagException

    # tinytag takes a failed read for a missing or damaged tag.
    guarded = GuardedFile(file)
    view = spliced(cast("IO[bytes]", guarded), [range(size_of(file))])
    with guarded.calling(), suppress(TinyTagException):
        return TinyTag.get(file_obj=view, duration=False).as_dict()  # type: ignore[arg-type]
    return {}


def _joined(values: object) -> str:
    """One line from a tag's values, of which there may be several."""
    if not isinstance(values, list):
        return ""
    lines = (" ".join(_repaired(str(value)).replace("\0", " ").split()) for value in values)
    return "; ".join(dict.fromkeys(filter(None, lines)))[:_LONGEST]


def _repaired(text: str) -> str:
    """ID3 tags that claim to be Latin-1 often hold UTF-8, or the code page of their writer."""
    try:
        content = text.encode("latin-1")
        return content.decode(guess_encoding(content))
    except UnicodeError:
        return text
