import re
import sys
import zipfile
from io import BytesIO

import numpy as np
import pytest

from qbt_fast import Index, Notes, QbtError, QbtWarning
from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.queries.load import load_query

pytestmark = pytest.mark.filterwarnings("error::qbt_fast.QbtWarning")


def read(text, name="song", encoding="utf-8"):
    return read_tunes(name, content=text if isinstance(text, bytes) else text.encode(encoding))


def assert_plays(line, names, tempo=120):
    expected = Notes.from_text(names, tempo=tempo)
    assert line.pitches.tolist() == expected.pitches.tolist()
    assert line.onsets == pytest.approx(expected.onsets)
    assert line.durations == pytest.approx(expected.durations)


ABC = {
    "accidentals last a bar": ("^F F =F F|^F4|F4|", "F#4 F#4 F4 F4 F#4:4 F4:4"),
    "ties": ("^F4-|F2 F2|[CE]4-|[CE]4|", "F#4:6 F4:2 E4:8"),
    "rhythms": ("A>B (3cde|", "A4:1.5 B4:.5 C5:2/3 D5:2/3 E5:2/3"),
    "ornaments": ('"Am"{g}A !trill!~B HC +fermata+[D/F/]2|', "A4 B4 C4 F4"),
    "repeat": ("|:C2 D2:|", "C4:2 D4:2 C4:2 D4:2"),
    "repeats with no opening": ("C4:|D4::E4:|", "C4:4 C4:4 D4:4 D4:4 E4:4 E4:4"),
    "endings": ("G|:C4|[1 D4|E4:|[2 F4||A4|]", "G4 C4:4 D4:4 E4:4 C4:4 F4:4 A4:4"),
    "endings twice": ("C4|1D4:|2E4||F4|1G4:|2A4|]", "C:4 D:4 C:4 E:4 F:4 G:4 F:4 A:4"),
    "da capo": ("C4|D4!D.C.!|]", "C4:4 D4:4 C4:4 D4:4"),
    "al fine": ('C4|D4!fine!||E4|"^D.C. al Fine"F4|]', "C:4 D:4 E:4 F:4 C:4 D:4"),
    "dal segno": ('C4|SD4|"Fine"E4|[FA,]4|!D.S.!', "C:4 D:4 E:4 F:4 D:4 E:4"),
    "al coda": ("C4|!segno!D4|OE4|F4!D.S.alcoda!||OG4|]", "C:4 D:4 E:4 F:4 D:4 G:4"),
    "no repeats after a jump": ("|:C4|1D4:|2E4!fine!||F4!D.C.!|]", "C:4 D:4 C:4 E:4 F:4 C:4 E:4"),
    "no segno to go to": ("C4|D4|E4!D.S.!|]", "C:4 D:4 E:4"),
    "a chord is no da capo": ('C4|D4|"D/C"E4|]', "C:4 D:4 E:4"),
    "inline fields": ("F4|[K:G]F4|\nK:F\n[L:1/8]B4 B4|", "F4:4 F#4:4 Bb4:2 Bb4:2"),
    "rests": ("C4|Z2|D2 x2|E4|", "C4:4 r:8 D4:2 r:2 E4:4"),
    "overlay": ("C D E F & c4|G4|", "C4 D4 E4 F4 G4:4"),
    "prose after the tune": ("C D E F| % a faded cab\n\nA fine old reel.", "C4 D4 E4 F4"),
    "blank lines inside": ("\nC D\\\n\nE F|", "C4 D4 E4 F4"),
}


@pytest.mark.parametrize(("body", "names"), ABC.values(), ids=ABC)
def test_abc_is_played_as_written(body, names):
    (tune,) = read(f"X:1\nM:4/4\nL:1/4\nK:C\n{body}")
    assert_plays(tune.lines[0], names)


@pytest.mark.parametrize(
    ("header", "tempo"),
    [("M:6/8\nQ:3/8=100", 300), ('M:2/4\nQ:"Slow" 1/4=60', 240), ("Q:90", 180), ("M:none", 240)],
)
def test_abc_tempo_and_default_length(header, tempo):
    (tune,) = read(f"X:1\n{header}\nK:D clef=treble\nDEF|")
    assert_plays(tune.lines[0], "D4 E4 F#4", tempo)


@pytest.mark.parametrize("layout", ["V:1\n{}\nV:2\n{}\n", "[V:1] {}\n[V:2] {}\n"])
def test_abc_voices_that_take_turns(layout):
    body = layout.format("cde2|", "C,G,C,2|") + layout.format("fed2|", "F,C,G,2|")
    (tune,) = read(f'X:1\nL:1/4\nV:1 name="Flute"\nV:2\nK:C\n{body}')
    assert [line.name for line in tune.lines] == ["Flute (staff 1)", "2 (staff 2)"]
    assert_plays(tune.lines[0], "C5 D5 E5:2 F5 E5 D5:2")


BOOK = """%abc
O:France
L:1/4

X:7
T:Frère Jacques
T:Fr\\`ere &amp; s&oelig;ur
C:Trad.
K:F
FGAF|FGAF|
w:Frè-re Jac-ques,_ dor-mez~vous

X:8
T:No music

X:7
T:Au clair
K:C
CCCD|E2D2|
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_bad_tune_loses_no_others(encoding, newline):
    with pytest.warns(QbtWarning, match="song: tune 8: has no K: line"):
        first, second = read(BOOK.replace("\n", newline), encoding=encoding)
    assert (first.label, first.title, second.label) == ("7", "Frère Jacques", "7-2")
    assert first.metadata == {
        "composer": "Trad.",
        "origin": "France",
        "other titles": "Frère & sœur",
        "lyrics": "Frère Jacques, dormez vous",
    }
    assert_plays(second.lines[0], "C4 C4 C4 D4 E4:2 D4:2")


def test_a_tunebook_is_indexed_tune_by_tune(tmp_path):
    (tmp_path / "book.abc").write_text("X:1\nK:C\nCDEF|\n\nX:2\nK:G\nGABc|\n", "utf-8")
    index = Index.build(tmp_path)
    assert (len(index), "book.abc#2" in index) == (2, True)


def note(step, beats, more=""):
    pitch = f"<pitch><step>{step}</step><octave>4</octave></pitch>"
    return f"<note>{pitch}<duration>{beats}</duration>{more}</note>"


def ending(number, kind, more=""):
    side = "left" if kind == "start" else "right"
    return f'<barline location="{side}"><ending number="{number}" type="{kind}"/>{more}</barline>'


BARS = [
    "<attributes><divisions>1</divisions><time><beats>2</beats><beat-type>4</beat-type></time>"
    "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>"
    '<direction><direction-type><words/></direction-type><sound tempo="60"/></direction>'
    "<harmony><root><root-step>B</root-step></root><kind>major</kind></harmony>"
    + note("D", 1, "<lyric><syllabic>begin</syllabic><text>Ét</text></lyric>")
    + note("E", 1, "<lyric><syllabic>end</syllabic><text>é</text></lyric>"),
    ending(1, "start") + note("G", 2) + ending(1, "stop", '<repeat direction="backward"/>'),
    ending(2, "start") + note("A", 2, '<tie type="start"/>') + ending(2, "discontinue"),
    note("A", 2, '<tie type="stop"/>'),
]
ABOUT = (
    "<work><work-title>Été</work-title></work>"
    '<identification><creator type="composer">Anon.</creator></identification>'
    '<part-list><score-part id="P"><part-name>Clarinet</part-name></score-part></part-list>'
)
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
PARTWISE = DECLARATION + '<score-partwise>{}<part id="P">{}</part></score-partwise>'.format(
    ABOUT, "".join(f'<measure number="{k}">{bar}</measure>' for k, bar in enumerate(BARS, 1))
)
TIMEWISE = re.sub(r'<part id="P">|</part>', "", PARTWISE).replace("partwise", "timewise")
TIMEWISE = re.sub(r"(<measure .*?>)(.*?)(</measure>)", r'\1<part id="P">\2</part>\3', TIMEWISE)


def compressed(score):
    file = BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("other.xml", "<other/>")
        listing = '<container><rootfiles><rootfile full-path="a/b.xml"/></rootfiles></container>'
        archive.writestr("META-INF/container.xml", listing)
        archive.writestr("a/b.xml", score)
    return file.getvalue()


MUSICXML = {
    "partwise": PARTWISE,
    "timewise": TIMEWISE,
    "compressed": compressed(PARTWISE),
    "UTF-16": PARTWISE.replace("UTF-8", "UTF-16").encode("utf-16"),
    "declared code page": PARTWISE.replace("UTF-8", "macintosh").encode("mac-roman"),
    "wrongly declared": PARTWISE.encode("latin-1"),
}


@pytest.mark.parametrize("content", MUSICXML.values(), ids=MUSICXML)
def test_musicxml(content):
    (tune,) = read(content)
    assert (tune.title, tune.metadata) == ("Été", {"composer": "Anon.", "lyrics": "Été"})
    assert_plays(tune.lines[0], "C4 D4 F4:2 C4 D4 G4:4", tempo=60)


def with_directions(directions):
    """Bars of C, D, E, F and G, with these directions over them."""
    bars = (
        f"<measure><attributes><divisions>1</divisions></attributes>{note(step, 4)}"
        f"<direction><direction-type>{direction}</direction-type></direction></measure>"
        for step, direction in zip("CDEFG", directions, strict=True)
    )
    return f'<score-partwise>{ABOUT}<part id="P">{"".join(bars)}</part></score-partwise>'


@pytest.mark.parametrize(
    ("words", "steps"),
    [
        (["", "Fine", "", "", "D.C. al Fine"], "CDEFGCD"),
        (["", "segno", "To Coda", "D.S. al Coda", "coda"], "CDEFDEG"),
    ],
)
def test_musicxml_jumps(words, steps):
    directions = [f"<{w}/>" if w.islower() else f"<words>{w}</words>" for w in words]
    (tune,) = read(with_directions(directions))
    assert_plays(tune.lines[0], " ".join(f"{step}4:4" for step in steps))


@pytest.mark.parametrize("tempo", ["0", "1e-320", "1e300"])
def test_an_impossible_tempo_is_stepped_over(tempo):
    text = PARTWISE.replace('tempo="60"', f'tempo="{tempo}"')
    (tune,) = read_tunes("song", content=text.encode(), warn=lambda _: None)
    assert_plays(tune.lines[0], "C4 D4 F4:2 C4 D4 G4:4")


def test_words_in_a_code_page():
    (tune,) = read("X:1\nT:Wlazł kotek na płotek\nK:C\nGEE|FDD|", encoding="cp1250")
    assert tune.title == "Wlazł kotek na płotek"


KERN = """!!!COM: Anon.
!!!OTL: Air
**kern\t**kern
*M2/4\t*M2/4
*MM60\t*MM60
=1\t=1
2C\t4g
.\t8a
.\t8b-
=2\t=2
2G\t[2cc
=3\t=3
2C\t4cc]
.\t4g
==\t==
*-\t*-
"""


def test_humdrum():
    (tune,) = read(KERN)
    assert (tune.title, tune.metadata) == ("Air", {"composer": "Anon."})
    assert_plays(tune.lines[0], "G4 A4:.5 Bb4:.5 C5:3 G4", tempo=60)


@pytest.mark.parametrize("text", ["X:1\nK:C\nCDEF|", PARTWISE, KERN], ids=["abc", "xml", "kern"])
def test_a_score_as_a_query_is_known_by_content(text):
    query = load_query(BytesIO(text.encode()))
    assert query.pitches.tolist() == read(text)[0].lines[0].pitches.tolist()


def test_a_bad_token_is_reported_and_not_printed(capsys):
    with pytest.warns(QbtWarning, match="song: read in part"):
        (tune,) = read(KERN.replace("8a", "8?"))
    assert np.array_equal(tune.lines[0].pitches, [67, 70, 72, 67])
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.abc", "Shopping list", "no K: line"),
        ("a.abc", "X:1\nK:C\nz4|", "no notes"),
        ("a.abc", "X:1\nK:C\n", "no notes"),
        ("a.abc", b"\1\2\3", "not a text file"),
        ("a.abc", "X:1\nQ:1/4=1\nL:1/1\nK:C\nC400 D|", "24 hours"),
        ("a.xml", "<feed/>", "not MusicXML"),
        ("a.musicxml", PARTWISE[:-40], "cannot be read as MusicXML"),
        ("a.mxl", compressed(PARTWISE)[:-40], "cannot be read as MusicXML"),
        ("a.xml", PARTWISE.replace("<beats>2", "<beats>99999"), "128 beats"),
        ("a.krn", KERN.replace("M2/4", "M99999/4"), "128 beats"),
        ("a.krn", "words", "no \\*\\*kern"),
    ],
    ids=range(11),
)
def test_bad_scores_name_the_cause(name, content, cause):
    with pytest.raises(QbtError, match=f"^{name}: .*{cause}.*$"):
        read(content, name)


def test_an_archive_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(QbtError, match="64 MB"):
        read(compressed(bytes(2**26 + 1)))


@pytest.mark.parametrize("content", [PARTWISE, KERN], ids=["musicxml", "kern"])
def test_without_the_extra_the_message_says_what_to_install(monkeypatch, content):
    monkeypatch.setitem(sys.modules, "music21", None)
    with pytest.raises(QbtError, match=r"^song: reading \w+ needs music21: .*qbt_fast\[scores\]"):
        read(content)
