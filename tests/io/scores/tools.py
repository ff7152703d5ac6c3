"""Small scores in each format, and ways to check what they play."""

import zipfile
from io import BytesIO

import pytest

from qbt_fast import Notes
from qbt_fast.ingest.tunes import read_tunes


def read(text, name="song", encoding="utf-8", warn=None):
    content = text if isinstance(text, bytes) else text.encode(encoding)
    return read_tunes(name, content=content, warn=warn or pytest.fail)


def read_in_part(text, name="song", encoding="utf-8"):
    """The tunes, and the warnings."""
    warnings = []
    return read(text, name, encoding, warnings.append), warnings


def assert_plays(line, names, tempo=120):
    expected = Notes.from_text(names, tempo=tempo)
    assert line.pitches.tolist() == expected.pitches.tolist()
    assert line.onsets == pytest.approx(expected.onsets)
    assert line.durations == pytest.approx(expected.durations)


def steps_of(text):
    """The white keys that a score's first line plays, such as ``CDEC``."""
    (tune,) = read(text)
    return "".join("C?D?EF?G?A?B"[int(pitch) % 12] for pitch in tune.lines[0].pitches)


def archive(members, method=zipfile.ZIP_DEFLATED):
    file = BytesIO()
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return file.getvalue()


def container(path):
    listing = f"<container><rootfiles><rootfile full-path='{path}'/></rootfiles></container>"
    return {"META-INF/container.xml": listing}
