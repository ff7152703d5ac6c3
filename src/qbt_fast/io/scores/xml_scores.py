"""Scores in XML, plain or compressed: MusicXML and MuseScore's own format."""

from collections.abc import Iterator

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.archives import unpacked
from qbt_fast.io.scores.musescore import read_musescore
from qbt_fast.io.scores.musicxml import read_musicxml
from qbt_fast.io.scores.performance import perform
from qbt_fast.io.scores.written import Score
from qbt_fast.io.scores.xml_document import Document
from qbt_fast.io.song_source import Warn
from qbt_fast.model.parts import Piece

_READERS = {
    "score-partwise": read_musicxml,
    "score-timewise": read_musicxml,
    "museScore": read_musescore,
}


def parse_xml_score(content: bytes, warn: Warn) -> Iterator[Piece]:
    """The one piece of a score. `warn` is told if some of it was stepped over."""
    yield perform(read_xml_score(content, warn))


def read_xml_score(content: bytes, warn: Warn) -> Score:
    """The score as written, in whichever format its root element names."""
    document = Document(unpacked(content) if content.startswith(b"PK") else content)
    if document.root not in _READERS:
        raise QbtError(f"not MusicXML: its root element is <{document.root[:40]}>")
    score = _READERS[document.root](document)
    document.omissions.report(warn)
    return score
