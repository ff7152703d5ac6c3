"""MusicXML scores, plain or compressed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree
from zipfile import ZipFile

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.notation import check_meters, credits_of, parsing, perform
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.limits import MAX_SONG_BYTES
from qbt_fast.model.parts import Piece

_CONTAINER = "META-INF/container.xml"


def parse_musicxml(content: bytes, warn: Warn) -> Iterator[Piece]:
    """The one piece of a score. `warn` is told if some of it was stepped over."""
    complaints: list[str] = []
    with parsing("MusicXML", complaints) as music21:
        root = _document(_unpacked(content) if content.startswith(b"PK") else content)
        if root.tag == "score-timewise":
            _arrange_by_part(root)
        elif root.tag != "score-partwise":
            raise QbtError(f"not MusicXML: its root element is <{root.tag[:40]}>")
        check_meters(beats.text or "" for beats in root.iter("beats"))
        importer = music21.musicxml.xmlToM21.MusicXMLImporter()
        importer.xmlRootToScore(root, importer.stream)
        title, credits = credits_of(importer.stream)
        piece = perform(importer.stream)
    if complaints:
        warn(f"read in part: {complaints[0]}")
    yield replace(piece, title=title, metadata={**credits, **piece.metadata})


def _document(content: bytes) -> ElementTree.Element:
    # Editors change a file's encoding and leave its declaration, so that is only a last resort.
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", content)
    text = decode_score(content, declared[1].decode() if declared else None)
    return ElementTree.fromstring(text.lstrip())


def _unpacked(content: bytes) -> bytes:
    with ZipFile(BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name.endswith((".xml", ".musicxml"))]
        if _CONTAINER in names:
            entries = _document(_member(archive, _CONTAINER)).iterfind(".//{*}rootfile")
            names = [entry.get("full-path", "") for entry in entries]
        if not names:
            raise QbtError("the archive holds no score")
        return _member(archive, names[0])


def _member(archive: ZipFile, name: str) -> bytes:
    size = archive.getinfo(name).file_size
    if size > MAX_SONG_BYTES:
        raise QbtError(f"unpacks to more than the limit of {MAX_SONG_BYTES >> 20} MB")
    with archive.open(name) as file:
        return file.read(size)


def _arrange_by_part(root: ElementTree.Element) -> None:
    """Turn bars that hold parts into parts that hold bars, which is all that music21 reads."""
    parts: dict[str | None, ElementTree.Element] = {}
    for bar in root.findall("measure"):
        for part in bar.findall("part"):
            whole = parts.setdefault(part.get("id"), ElementTree.Element("part", part.attrib))
            ElementTree.SubElement(whole, "measure", bar.attrib).extend(part)
    root[:] = [*(child for child in root if child.tag != "measure"), *parts.values()]
