import re
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import QbtError
from qbt_fast.kernels._xml import thinned
from tests.io.scores.tools import archive, assert_plays, container, read, read_in_part, steps_of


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
ENGRAVED = (
    PARTWISE.replace("</duration>", '</duration><dot/><beam number="1">begin</beam>')
    .replace("><", ">\n  <")
    .replace("Anon.", "<![CDATA[Anon.]]>")
)


def compressed(score):
    return archive({"other.xml": "<other/>" * 999, **container("a/b.xml"), "a/b.xml": score})


MUSICXML = {
    "partwise": PARTWISE,
    "timewise": TIMEWISE,
    "indented and engraved": ENGRAVED,
    "compressed": compressed(PARTWISE),
    "apostrophe in the container": archive(
        {**container("It's.xml"), "It's.xml": PARTWISE, "b.xml": " " * 9999}
    ),
    "container that names nothing": archive({**container("gone.xml"), "a.musicxml": PARTWISE}),
    "no container": archive({"__MACOSX/._a.xml": " " * 9999, "a.xml": PARTWISE}),
    "with a DOCTYPE": PARTWISE.replace(
        "\n", '<!DOCTYPE score-partwise PUBLIC "-//A>" "a.dtd"><!-- <a> -->'
    ),
    "named letters": PARTWISE.replace("é", "&eacute;"),
    "control characters": PARTWISE.replace("Anon.", "Anon.\x10") + " " * 5000 + "\x01",
    "a namespace": PARTWISE.replace("<score-partwise", '<score-partwise xmlns="urn:a"'),
    "UTF-16": PARTWISE.replace("UTF-8", "UTF-16").encode("utf-16"),
    "declared code page": PARTWISE.replace("UTF-8", "macintosh").encode("mac-roman"),
    "wrongly declared": PARTWISE.encode("latin-1"),
}


@pytest.mark.parametrize("content", MUSICXML.values(), ids=MUSICXML)
def test_musicxml(content):
    (tune,) = read(content, "a.mxl")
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
    (tune,) = read_in_part(text)[0]
    assert_plays(tune.lines[0], "C4 D4 F4:2 C4 D4 G4:4")


def score(*bars, about=""):
    """A bar that is only a letter holds that note."""
    measures = "\n".join(f"<measure>{note(b, 1) if len(b) == 1 else b}</measure>" for b in bars)
    return f'<score-partwise>{about}<part id="P">\n{measures}</part></score-partwise>'


def direction(mark, sound=""):
    return f"<direction><direction-type>{mark}</direction-type><sound {sound}/></direction>"


def under(number, step, more="", printed=""):
    start = f'<barline location="left"><ending number="{number}" type="start">{printed}</ending>'
    return f"{start}</barline>{note(step, 1)}{ending(number, 'stop', more)}"


BACK = '<repeat direction="backward"/>'
OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = f"<barline>{BACK}</barline>"
C, D, E, F = (note(step, 1) for step in "CDEF")
ORDERS = {
    "short bracket": (["C", under(1, "D"), E + CLOSE, under(2, "F")], "CDECF"),
    "short second bracket": (
        ["C", under(1, "D", BACK), under(2, "E"), F + CLOSE, under(3, "G")],
        "CDCEFCG",
    ),
    "a pass without an ending": (["C", under(1, "D", BACK), under(3, "E")], "CDCDCE"),
    "a list of passes": (["C", under("1, 2", "D", BACK), under(3, "E")], "CDCDCE"),
    "misnumbered": (["C", under(1, "D", BACK, "1."), under(1, "E", "", "2.")], "CDCE"),
    "no first ending": (["C", D + CLOSE, under(2, "E")], "CDCDE"),
    "three times": ([C + CLOSE.replace("/>", ' times="3"/>'), "D"], "CCCD"),
    "nested": ([OPEN + C, OPEN + D + CLOSE, E + CLOSE], "CDDECDDE"),
    "da capo by sound": (
        [C + '<sound fine="yes"/>', D + direction("<words>Menuetto</words>", 'dacapo="yes"')],
        "CDC",
    ),
    "dal segno by sound": (
        [
            "C",
            '<sound segno="a"/>' + D,
            direction("<coda/>", 'tocoda="b"') + E,
            F + '<sound dalsegno="a"/>',
            "G",
        ],
        "CDEFDEG",
    ),
    "a last ending after the jump": (
        ["C", under(1, "D", BACK), under(2, "E") + '<sound dacapo="yes"/>', under(3, "F")],
        "CDCECF",
    ),
}


@pytest.mark.parametrize(("bars", "steps"), ORDERS.values(), ids=ORDERS)
def test_order_of_bars(bars, steps):
    assert steps_of(score(*bars)) == steps


def transpose(semitones):
    return f"<attributes><transpose><chromatic>{semitones}</chromatic></transpose></attributes>"


def clef(sign):
    return f"<attributes><clef><sign>{sign}</sign></clef></attributes>"


def metronome(count):
    beat = "<beat-unit>quarter</beat-unit><beat-unit-dot/>"
    return f"<metronome>{beat}<per-minute>{count}</per-minute></metronome>"


START, STOP = '<tie type="start"/>', '<tie type="stop"/>'
NOTES = {
    "a tie into both endings": (
        [note("D", 1, START), under(1, "D", BACK), ending(2, "start") + note("D", 1, STOP) + E + F],
        "D4:2 D4:2 E4 F4",
    ),
    "a tie into the second alone": (
        ["D", under(1, "E", BACK), ending(2, "start") + note("D", 1, STOP)],
        "D4 E4 D4:2",
    ),
    "a drawn tie": (
        [note("C", 1, '<notations><tied type="start"/></notations>'), "C", "D", "E"],
        "C4:2 D4 E4",
    ),
    "cue and grace notes": (
        ["C", note("A", 2, "<cue/>"), note("B", 0, "<grace/>") + D + E],
        "C4 r:2 D4 E4",
    ),
    "transposition changes": ([transpose(-2) + D, transpose(1) + D + E], "C4 Eb4 F4"),
    "chords and voices": (
        [C + note("G", 1, "<chord/>") + D + "<backup><duration>1</duration></backup>" + F, "E"],
        "G4 F4 E4",
    ),
    "a clap": (["C", "<note><unpitched/><duration>1</duration></note>", "D", "E"], "C4 r D4 E4"),
    "a passage for drums": (
        ["C", clef("percussion") + F, clef("G") + D, "E"],
        "C4 r D4 E4",
    ),
    "an empty bar": (["C", "", "D", "E"], "C4 r:4 D4 E4"),
    "divisions change": (
        ["C", "<attributes><divisions>4</divisions></attributes>" + D + E],
        "C4 D4:.25 E4:.25",
    ),
    "tempo that sounds": (
        [direction(metronome("c. 99"), 'tempo="60"') + C + D + E],
        "C4:2 D4:2 E4:2",
    ),
    "tempo that is printed": ([C + direction(metronome("c. 40")) + D + E], "C4 D4:2 E4:2"),
}


@pytest.mark.parametrize(("bars", "names"), NOTES.values(), ids=NOTES)
def test_notes(bars, names):
    assert_plays(read(score(*bars))[0].lines[0], names)


CREDIT = "<credit><credit-type>title</credit-type><credit-words>Air</credit-words></credit>"


@pytest.mark.parametrize(
    "about",
    [
        CREDIT,
        "<work><work-title>Untitled score</work-title></work><identification>"
        f'<creator type="composer">Composer / arranger</creator></identification>{CREDIT}',
        '<credit><credit-words font-size="9">Anon.</credit-words></credit>'
        '<credit><credit-words font-size="24">Air</credit-words></credit>',
    ],
)
def test_the_printed_title_fills_a_gap(about):
    (tune,) = read(score("C", about=about))
    assert (tune.title, tune.metadata) == ("Air", {})


def test_entities_are_never_expanded_or_fetched(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden", "utf-8")
    doctype = f'\n<!DOCTYPE a [<!ENTITY one "ha"><!ENTITY two SYSTEM "{secret.as_uri()}">]>'
    about = "<movement-title>&one; & &two;</movement-title>"
    (tune,), (warning,) = read_in_part(doctype + score("C", about=about))
    assert tune.title == "&one; & &two;"
    assert "line 2: entities" in warning


def test_an_unreadable_note_is_reported_with_its_line():
    (tune,), warnings = read_in_part(score("C", note("H", 1) + D, "E"))
    assert_plays(tune.lines[0], "C4 r D4 E4")
    assert warnings == ["read in part: line 3: an unreadable <note> in bar 2"]


def test_malformed_xml_is_refused_with_its_line():
    line = ENGRAVED[: ENGRAVED.index("</lyric>")].count("\n") + 1
    with pytest.raises(QbtError, match=f"mismatched tag: line {line},"):
        read(ENGRAVED.replace("</lyric>", "</lyrics>"))


PIECES = b"< > </ /> a ab b <a> </a> <ab/> <ab </ab> <![CDATA[ ]]> \xc3".split()


@pytest.mark.kernels
@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, b"\n", b">\n ", b" ", b"\t", b"\0"])).map(b"".join))
def test_thinning_agrees_with_its_twin(xml):
    pattern = (
        rb"(?s)(?P<verbatim><!\[CDATA\[.*?(?=]]>|\Z))|(?P<control>\0)"
        rb"|(?<=>)\n[ \t]+(?=<)|<(ab?)(?=[ />])[^<>]*+(?:(?<=/)>|>[^<]*</\3>)"
    )
    expected = re.sub(pattern, lambda m: m["verbatim"] or b" " * bool(m["control"]), xml)
    assert thinned(xml, (b"a", b"ab")) == expected


def test_bars_that_straddle_the_parsers_chunks():
    assert steps_of(score(*"CDEFGAB" * 1000)) == "CDEFGAB" * 1000


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: compressed(bytes(2**26 + 1)), "64 MB"),
        (lambda: archive({"a.xml": PARTWISE}, zipfile.ZIP_BZIP2), "another method"),
        (lambda: archive({"a.png": "", **container("b.xml")}), "holds no score"),
        (lambda: score("C", under("1-999999999", "D", BACK)), "100 times"),
        (lambda: score(C + CLOSE.replace("/>", ' times="999999999"/>')), "100 times"),
        (lambda: score(*[OPEN + C] * 40, *[D + CLOSE] * 40), "200 times its length"),
        (lambda: score("<a>" * 99_999), "64 nested"),
        (lambda: score(C * 60_000), "4 MB"),
        (lambda: score(note("C", 10**9)), "24 hours"),
    ],
)
def test_limits(make, cause):
    with pytest.raises(QbtError, match=cause):
        read(make(), "a.mxl")
