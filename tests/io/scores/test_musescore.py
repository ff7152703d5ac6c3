import pytest

from qbt_fast import QbtError
from tests.io.scores.tools import archive, assert_plays, container, read, read_in_part, steps_of

PITCHES = dict(zip("CDEFGAB", [60, 62, 64, 65, 67, 69, 71], strict=True))
METER = "<TimeSig><sigN>1</sigN><sigD>4</sigD></TimeSig>"
ABOUT = (
    '<Division>480</Division><metaTag name="workTitle">Untitled score</metaTag>'
    '<metaTag name="composer">Anon.</metaTag>'
    '<Part><Staff id="1"/><trackName>Voice</trackName></Part>'
)
HEADING = "<VBox><Text><style>title</style><text><b>Air</b></text></Text></VBox>"


def chord(step, value="quarter", more="", on_note=""):
    note = f"<Note>{on_note}<pitch>{PITCHES[step]}</pitch></Note>"
    return f"<Chord>{more}<durationType>{value}</durationType>{note}</Chord>"


def line(kind, inside, end):
    ending = f"<next><location>{end}</location></next>"
    return f'<Spanner type="{kind}"><{kind}>{inside}</{kind}>{ending}</Spanner>'


def volta(passes):
    return line("Volta", f"<endings>{passes}</endings>", "<measures>1</measures>")


def score(*bars, version="4.20", after=""):
    """Bars of one beat. Each is its music, or a pair of its marks and its music."""
    measures = []
    for bar in bars:
        marks, music = bar if isinstance(bar, tuple) else ("", bar)
        music = (METER if not measures else "") + music
        measures.append(
            f"<Measure>{marks}{music if version < '3' else f'<voice>{music}</voice>'}</Measure>\n"
        )
    staff = f'<Staff id="1">{HEADING}\n{"".join(measures)}</Staff>'
    return f'<museScore version="{version}"><Score>{ABOUT}{staff}{after}</Score></museScore>'


C, D, E, F, G = map(chord, "CDEFG")
EIGHTHS = [chord(step, "eighth") for step in "CDE"]
RATIO = "<normalNotes>2</normalNotes><actualNotes>3</actualNotes>"
TWICE = "<endRepeat>2</endRepeat>"
SONG = score(
    "<Tempo><tempo>1</tempo></Tempo>"
    + chord("C", more="<Lyrics><syllabic>begin</syllabic><text>Ét</text></Lyrics>"),
    (TWICE, volta(1) + chord("D", more="<Lyrics><text>é</text></Lyrics>")),
    volta(2) + chord("E", on_note=line("Tie", "", "<measures>1</measures>")),
    f"<Tuplet>{RATIO}</Tuplet>{''.join(EIGHTHS[::-1])}<endTuplet/>",
)
SECOND_VERSION = score(
    "<Tempo><tempo>1</tempo></Tempo>"
    + chord("C", more="<Lyrics><syllabic>begin</syllabic><text>Ét</text></Lyrics>"),
    (
        TWICE,
        '<Volta id="2"><endings>1</endings></Volta>'
        + chord("D", more="<Lyrics><text>é</text></Lyrics>"),
    ),
    '<endSpanner id="2"/><Volta id="3"><endings>2</endings></Volta>'
    + chord("C", more="<track>1</track>")
    + "<tick>960</tick>"
    + chord("E", on_note='<Tie id="4"/>'),
    f'<endSpanner id="3"/><Tuplet id="1">{RATIO}</Tuplet>'
    + "".join(chord(step, "eighth", "<Tuplet>1</Tuplet>") for step in "EDC"),
    version="2.06",
)
FILES = {
    "plain": SONG,
    "compressed": archive({**container("a.mscx"), "a.mscx": SONG, "Excerpts/b.mscx": " " * 9999}),
    "version 2": SECOND_VERSION,
    "with its parts": SONG.replace(
        "</Score>", f"<Score>{ABOUT}<Staff><Measure>{G}</Measure></Staff></Score></Score>"
    ),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_musescore(content):
    (tune,) = read(content)
    assert (tune.title, tune.metadata) == ("Air", {"composer": "Anon.", "lyrics": "Été"})
    (melody,) = tune.lines
    assert_plays(melody, "C4 D4 C4 E4:4/3 D4:1/3 C4:1/3", tempo=60)


NOTES = {
    "dots, rests and gaps": (
        [
            chord("C", "eighth", "<dots>1</dots>"),
            "<Rest><durationType>measure</durationType></Rest>",
            "<location><fractions>1/8</fractions></location>" + EIGHTHS[1],
            E,
        ],
        "C4:.75 r:1.75 D4:.5 E4",
    ),
    "grace and cue notes": (
        [
            chord("B", more="<acciaccatura/>") + C,
            chord("A", on_note="<small>1</small><play>0</play>"),
            D,
            E,
        ],
        "C4 r D4 E4",
    ),
    "octave line": (
        [C, line("Ottava", "<subtype>8va</subtype>", "<measures>1</measures>") + D, E],
        "C4 D5 E4",
    ),
    "repeated bar": ([C, "<RepeatMeasure/>", "<RepeatMeasure/>", D], "C4 C4 C4 D4"),
    "two repeated bars": (
        [C, D, "<MeasureRepeat><subtype>2</subtype></MeasureRepeat>", "", E],
        "C4 D4 C4 D4 E4",
    ),
    "rest of many bars": (
        [C, "", ("<multiMeasureRest>2</multiMeasureRest>", ""), "", D, E],
        "C4 r:2 D4 E4",
    ),
}


@pytest.mark.parametrize(("bars", "names"), NOTES.values(), ids=NOTES)
def test_notes(bars, names):
    assert_plays(read(score(*bars))[0].lines[0], names)


def test_jumps():
    segno, coda, target = (
        f"<Marker><label>{name}</label></Marker>" for name in ("segno", "coda", "codab")
    )
    jump = "<Jump><jumpTo>segno</jumpTo><playUntil>coda</playUntil></Jump>"
    assert steps_of(score(C, (segno, D), (coda, E), (jump, F), (target, G))) == "CDEFDEG"


def test_an_unreadable_chord_is_reported_with_its_line():
    _, warnings = read_in_part(score(C, chord("D", "brief")))
    assert warnings == ["read in part: line 3: an unreadable <Chord> in bar 2"]


def test_the_first_version_is_refused_with_advice():
    with pytest.raises(QbtError, match="MuseScore 1: save it again"):
        read(score(C, version="1.14"))
