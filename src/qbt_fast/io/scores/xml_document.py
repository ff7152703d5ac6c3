"""Stream an XML score, a bar at a time. No entity is ever expanded or fetched."""

import re
from collections.abc import Container, Iterator
from html.entities import html5
from itertools import islice
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.written import Omissions
from qbt_fast.io.text import decode_score
from qbt_fast.kernels._xml import thinned
from qbt_fast.limits import MAX_NESTING

_CHUNK = 2**13
_MAX_ELEMENT = 4 * 2**20
_DECLARED = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w-]+)""")
# All that may stand before the root: comments, instructions and the pieces of a DOCTYPE.
_PROLOG = re.compile(
    r"""(?:[^<]+|<!--.*?-->|<\?.*?\?>|<!(?!--)(?:[^<>"']+|"[^"]*"|'[^']*')*+)*+""", re.DOTALL
)
_ROOT = re.compile(r"<([^\s<>/]++)([^<>]*+)>")
_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});)(\w{1,32};)?")
_CONTROLS = dict.fromkeys({*range(32)} - {9, 10, 13}, " ")


class Document:
    """An XML text whose `root` tag and its `attributes` are known before it is parsed."""

    def __init__(self, content: bytes) -> None:
        # Editors change a file's encoding and leave its declaration, so that is only a last resort.
        declared = _DECLARED.match(content)
        text = decode_score(content, declared[1].decode() if declared else None)
        prolog = _PROLOG.match(text)
        assert prolog is not None
        if not (root := _ROOT.match(text, prolog.end())):
            raise QbtError("cannot be read as MusicXML: it has no root element")
        self.root, self.attributes = root[1], root[2]
        self.omissions = Omissions()
        if (at := prolog[0].find("<!ENTITY")) >= 0:
            self.omissions.add(text.count("\n", 0, at) + 1, "entities, which are never expanded")
        # The parser never sees the DOCTYPE, nor a default namespace, but keeps count of the lines.
        opening = re.sub(r"\bxmlns\s*=", "namespace=", root[0])
        text = "\n" * prolog[0].count("\n") + opening + text[root.end() :]
        self._text = _AMPERSAND.sub(_as_text, text) if "&" in text else text

    def elements(
        self, containers: Container[tuple[str, str]], unread: tuple[bytes, ...]
    ) -> Iterator[tuple[Element, Element]]:
        """Each child of the root with its parent, whole; it is then forgotten.

        In place of a child whose parent's tag and own tag are in `containers` come its children.
        Elements whose tags are `unread` may be missing.
        """
        xml = thinned(self._text.encode("utf-8", "replace"), unread)
        builder = TreeBuilder()
        top = builder.start("", {})  # Gives a hold on the root while it is being built.
        parser = XMLParser(target=builder)
        waiting = 0
        for at in range(0, len(xml), _CHUNK):
            last = at + _CHUNK >= len(xml)
            try:
                parser.feed(xml[at : at + _CHUNK])
                if last:
                    parser.close()
            except ParseError as error:
                kind = "MuseScore" if self.root == "museScore" else "MusicXML"
                raise QbtError(f"cannot be read as {kind}: {self._fault() or error}") from error
            _check_depth(top)
            waiting += _CHUNK
            for pair in _finished(top[0], containers, closed=last) if len(top) else ():
                waiting = 0
                yield pair
            if waiting > _MAX_ELEMENT:
                raise QbtError(f"an element passes the limit of {_MAX_ELEMENT >> 20} MB")

    def step_over(self, tag: str, number: int, what: str) -> None:
        """Note an omission at the line where the element of this tag and number (from 0) starts."""
        line = 0
        if self.omissions.wants_more:
            starts = re.finditer(rf"<{tag}[\s>/]", self._text)
            found = next(islice(starts, number, None), None)
            line = self._text.count("\n", 0, found.start() if found else None) + 1
        self.omissions.add(line, what)

    def _fault(self) -> ParseError | None:
        """The parser's complaint about the whole text, whose lines are those of the file."""
        parser = XMLParser(target=object())
        try:
            parser.feed(self._text.translate(_CONTROLS).encode("utf-8", "replace"))
            parser.close()
        except ParseError as error:
            return error
        return None


def text_of(element: Element | None) -> str:
    """All text within an element, on one line."""
    return "" if element is None else " ".join("".join(element.itertext()).split())


def number_in(text: str | None, otherwise: float = 0) -> float:
    """The finite number that a text holds. Raises `ValueError` if it holds something else."""
    if not text:
        return otherwise
    number = float(text)
    if not -1e12 < number < 1e12:
        raise ValueError(f"impossible number {text.strip()[:20]}")
    return number


def _finished(
    parent: Element, containers: Container[tuple[str, str]], *, closed: bool
) -> Iterator[tuple[Element, Element]]:
    for place, child in enumerate(parent, 1):
        whole = closed or place < len(parent)
        if (parent.tag, child.tag) in containers:
            yield from _finished(child, containers, closed=whole)
        elif whole:
            yield parent, child
    del parent[:-1]


def _check_depth(element: Element) -> None:
    for _ in range(MAX_NESTING + 1):
        if not len(element):
            return
        element = element[-1]
    raise QbtError(f"passes the limit of {MAX_NESTING} nested elements")


def _as_text(found: re.Match[str]) -> str:
    """Keep a bare & or an entity's name as text. MusicXML itself names the accented letters."""
    name = found[1] or ""
    return "".join(f"&#{ord(c)};" for c in html5[name]) if name in html5 else f"&amp;{name}"
