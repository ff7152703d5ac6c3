"""The text tags of a sound file."""

from typing import IO

from qbt_fast.io.legacy_text import guess_encoding

_FIELDS = ("title", "artist", "album", "albumartist", "composer", "genre", "year")
_LONGEST = 1000


def read_tags(file: IO[bytes]) -> dict[str, str]:
    """Title, artist and the like, as far as the file has them. Damaged tags are no tags."""
    from tinytag import TinyTag, TinyTagException

    file.seek(0)
    try:
        tags = TinyTag.get(file_obj=file, duration=False).as_dict()  # type: ignore[arg-type]
    except TinyTagException:
        return {}
    found = {field: _joined(tags.get(field)) for field in _FIELDS}
    return {field: text for field, text in found.items() if text}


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
