import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index
from qbt_fast.io.scores.abc import parse_abc
from tests.io.scores.tools import assert_plays, read, read_in_part, steps_of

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
    "prose that looks like music": ("CDE|]\n\nAABB\n(c) 2003\nHome | Contact", "C4 D4 E4"),
    "from a web page": ("&quot;Am&quot;C&gt;D&nbsp;c&#39;", "C4:1.5 D4:.5 C6"),
    "from a word processor": ("\u201cAm\u201dC\u2013C D c\u2019", "C4:2 D4 C6"),
    "a chord over two lines": ("[C\nE]D [\nDF]", "E4 D4 F4"),
    "broken rhythm by slurs": (
        "(CD)>(EF)|(G)<.A B>>c|",
        "C4 D4:1.5 E4:.5 F4 G4:.5 A4:1.5 B4:1.75 C5:.25",
    ),
    "broken rhythm of chords and rests": (
        "[CE]>[DF] z>G A>|B",
        "E4:1.5 F4:.5 r:1.5 G4:.5 A4:1.5 B4:.5",
    ),
    "lengths": ("C/D//E3/F3/4G/4", "C4:.5 D4:.25 E4:1.5 F4:.75 G4:.25"),
    "five in simple time": ("(5CDEFG A", "C4:.4 D4:.4 E4:.4 F4:.4 G4:.4 A4"),
    "five in compound time": ("[M:6/8](5CDEFG A", "C4:.6 D4:.6 E4:.6 F4:.6 G4:.6 A4"),
    "tuplet in full": ("(10:8:2CD E (3::2F2G A", "C4:.8 D4:.8 E4 F4:4/3 G4:2/3 A4"),
    "tuplet of chords and rests": ("(3[CE]z{a}G (2AB", "E4:2/3 r:2/3 G4:2/3 A4:1.5 B4:1.5"),
    "tuplet in a tuplet": ("(3:2:4C(3D/E/F/ G", "C4:2/3 D4:2/9 E4:2/9 F4:2/9 G4"),
    "old chords": ("+CEG+ +DF+2 +ff+A +trill+B", "G4 F4:2 A4 B4"),
    "old line breaks": ("C D!E F|!G A! B*", "C4 D4 E4 F4 G4 A4 B4"),
    "accidental in a chord": ("[^FA]F f|F", "A4 F#4 F#5 F4"),
    "accidentals of one octave": ("%%propagate-accidentals octave\n^F F f", "F#4 F#4 F5"),
    "accidentals of one note": ("%%MIDI nobarlines\n^F F f", "F#4 F4 F5"),
    "double accidentals": ("^^C __B c'", "D4 A4 D6"),
    "a tie joins no other pitch": ("^C-=C D-E", "C#4 C4 D4 E4"),
    "a tie into both endings": ("C D-|1D E:|2D G|]", "C4 D4:2 E4 C4 D4:2 G4"),
    "transposed": ("[K:C clef=treble-8]CD[K:transpose=2]C", "C3 D3 D3"),
    "words that look like fields": ('"^[K:D] x"F "a \\"b\\" c"F G', "F4 F4 G4"),
    "typeset text": ("CD\n%%begintext\nface|\n%%endtext\nE", "C4 D4 E4"),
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


@pytest.mark.parametrize(
    ("body", "main", "overlay"),
    [
        ("c^de2 & z2 DE|f4|g4 & G,2 A,2|", "C5 D#5 E5:2 F5:4 G5:4", "z2 DE|z4|G,2 A,2"),
        ("(&cde2|f4 & C4|D2 E2&)|g4|", "C5 D5 E5:2 F5:4 G5:4", "C4|D2 E2"),
        ("cde2 & z3 E & C2 D z:|", "C5 D5 E5:2 C5 D5 E5:2", "C2 DE|C2 DE"),
    ],
)
def test_overlays_are_a_part_of_their_own(body, main, overlay):
    text = f"X:1\nL:1/4\nK:C\n{body}"
    assert_plays(read(text)[0].lines[0], main)
    (piece,) = parse_abc(text.encode(), pytest.fail)
    (alone,) = parse_abc(f"X:1\nL:1/4\nK:C\n{overlay}".encode(), pytest.fail)
    assert piece.names == {0: "", 1: "Overlay"}
    for column in ("onsets", "ends", "pitches"):
        expected = getattr(alone, column).tolist()
        assert getattr(piece, column)[len(main.split()) :].tolist() == expected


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
    (first, second), warnings = read_in_part(BOOK.replace("\n", newline), encoding=encoding)
    assert warnings == ["tune 8: has no K: line, so it is not ABC (from line 13)"]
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


def test_words_in_a_code_page():
    (tune,) = read("X:1\nT:Wlazł kotek na płotek\nK:C\nGEE|FDD|", encoding="cp1250")
    assert tune.title == "Wlazł kotek na płotek"


def test_a_stray_control_character_costs_no_tune():
    first, second = read_in_part(BOOK.replace("Au clair", "Au\x07clair"))[0]
    assert (first.title, second.title) == ("Frère Jacques", "Au clair")


def test_words_in_a_declared_code_page():
    (tune,) = read("%%abc-charset iso-8859-3\nX:1\nT:Ĉu ŝi\nK:C\nGEE|", encoding="iso-8859-3")
    assert tune.title == "Ĉu ŝi"


def test_words_that_go_on_in_the_next_line():
    (tune,) = read("X:1\nN:a\n+:remark\nK:C\nCDE|\nw:Three blind\n+:mice")
    assert tune.metadata == {"lyrics": "Three blind mice"}


def test_a_bracket_that_is_never_closed_makes_no_chord():
    (tune,), warnings = read_in_part("X:1\nL:1/4\nK:C\nC[DE|FGA")
    assert_plays(tune.lines[0], "C4 D4 E4 F4 G4 A4")
    assert warnings == ["tune 1: read in part: line 4: '['"]


ORDERS = {
    "|:CD::EF:|": "CDCDEFEF",
    "|:C:|:D:||:E:]": "CCDDEE",
    "|::C::|D": "CCCD",
    "|:C|1-3D:|4E|]": "CDCDCDCE",
    "|:C[1,3D:|[2E:|[4F|]": "CDCECDCF",
    "|:C|1D:|2E:|3F|]": "CDCECF",
    "|:C|1D:|E": "CDCE",
    "|:C|1D||2E|]": "CDCE",
    "|:C|1D:|2E:|F": "CDCEF",
    "C|1D:|2E||F:|": "CDCEFF",
    "C|1D:|2E|F|G|A:|": "CDCEFGAFGA",
    "C:|D||E:|": "CCDEE",
    "|:C|:D:|": "CCDD",
    "|:C|D|]": "CD",
    "|:C|[1D:|[\n2E|]": "CDCE",
    "|:C[|]:|D": "CCD",
    "|:C| 1 D:| 2E|]": "CDCE",
    '|:C["1."D:|["2."E|]': "CDCE",
    '|:C:|["Coda"DE|F': "CCDEF",
}


@pytest.mark.parametrize(("body", "steps"), ORDERS.items())
def test_repeat_signs_and_endings(body, steps):
    assert steps_of(f"X:1\nK:C\n{body}") == steps


@pytest.mark.parametrize(
    ("order", "steps"),
    [
        ("ABA", "GCDDCE"),
        ("(A.B)2 C2", "GCDDCDDEE"),
        ("B((AC)2B)", "GDDCECEDD"),
        ("Play it twice", "GCGCDE"),
    ],
)
def test_order_of_parts(order, steps):
    body = "G|\nP:A\nC|\nP:Fine\nP:B\n" + ("D:|" if order.isupper() else ":|D|") + "[P:C]E|"
    assert steps_of(f"X:1\nP:{order}\nK:C\n{body}") == steps


def test_parts_start_together_in_every_voice():
    (tune,) = read("X:1\nL:1/4\nP:BA\nK:C\nV:1\nP:A\ncde|\nP:B\ngab|\nV:2\nC,E,G,|D,F,B,|\n")
    assert_plays(tune.lines[0], "G5 A5 B5 C5 D5 E5")
    assert_plays(tune.lines[1], "D3 F3 B3 C3 E3 G3")


KEYS = {
    "D Phr ^f": "C D Eb F# G A Bb",
    "D exp _b _e ^f": "C D Eb F# G A Bb",
    "Dmaj =c": "C D E F# G A B",
    "HP": "C# D E F# G A B",
    "Hp": "C# D E F# G A B",
    "E Locrian": "C D E F G A Bb",
    "F#m": "C# D E F# G# A B",
    "Bb LYD": "C D E F G A Bb",
    "Amix clef=bass middle=d": "C# D E F# G A B",
    "gm": "C D Eb F G A Bb",
    "bass": "C D E F G A B",
    "none": "C D E F G A B",
}


@pytest.mark.parametrize(("key", "names"), KEYS.items())
def test_keys(key, names):
    (tune,) = read(f"X:1\nL:1/4\nK:{key}\nCDEFGAB")
    assert_plays(tune.lines[0], names.replace(" ", "4 ") + "4")


def test_what_is_stepped_over_is_reported_with_its_line():
    (_, tune), warnings = read_in_part('X:1\nK:C\nC\n\nX:2\nL:1/4\nK:C\nCD#E|\n2F "Am|G\n')
    assert_plays(tune.lines[0], "C4 D4 E4 F4 G4")
    assert warnings == ["""tune 2: read in part: line 8: '#'; line 9: '2'; line 9: '"Am'"""]


def test_tunes_that_lack_a_number_or_a_key():
    first, second = read("T:One\nK:C\nCDE|\n\nT:Two\nK:G\nFGA|\n")
    assert [(tune.label, tune.title) for tune in (first, second)] == [("1", "One"), ("2", "Two")]
    (tune,), (warning,) = read_in_part("X:1\nL:1/4\nDEF|\n", "a.abc")
    assert_plays(tune.lines[0], "D4 E4 F4")
    assert "line 3: no K: line" in warning


@pytest.mark.parametrize(
    ("tune", "cause"),
    [
        ("K:C\nC|1-999999999D:|", "100 times"),
        ("P:A999999999\nK:C\nP:A\nC|", "100 times"),
        ("P:((A99)99)99\nK:C\nP:A\nC|", "1,000 parts"),
        ("P:" + "(" * 99 + "\nK:C\nC|", "64 nested"),
        ("P:(A99)9\nK:C\nP:A\nC|", "200 times its length"),
        ("K:C\nZ999999999|C", "24 hours"),
        ("K:C\n" + "C|" * 200_001, "200,000 bars"),
        ("K:C\n" + "C" * 2_000_001, "2,000,000 notes"),
        ("K:C\n" + "C" * 30_000 + "|1-99D:|", "2,000,000 notes"),
        ("K:C\n" + "".join(f"[V:{k}]C" for k in range(300)), "256 staves"),
    ],
    ids=range(10),
)
def test_a_tune_past_a_limit_costs_no_other(tune, cause):
    (kept,), (warning,) = read_in_part(f"X:1\n{tune}\n\nX:2\nK:C\nCDE|")
    assert kept.label == "2"
    assert warning.startswith("tune 1: ")
    assert cause in warning


@given(st.data())
def test_the_scanner_reads_back_what_was_written(data):
    """The notes are chosen first and then spelt, which is the scanner's work in reverse."""
    key, sharps = data.draw(
        st.sampled_from([("C", {}), ("Bm", {"C": 1, "F": 1}), ("F", {"B": -1})])
    )
    notes = st.tuples(
        st.sampled_from("CDEFGAB"),
        st.integers(2, 7),
        st.integers(-2, 2),
        st.fractions(0.25, 4, max_denominator=8),
    )
    text, expected, now = "", [], 0
    for bar in data.draw(st.lists(st.lists(notes, min_size=1, max_size=6), min_size=1, max_size=6)):
        in_force = dict(sharps)
        for letter, octave, shift, length in bar:
            text += data.draw(st.sampled_from(["", " ", '"Am"', "~", "{g}", "!p!", "(", "\n "]))
            if in_force.get(letter, 0) != shift:
                text += "^" * shift or "_" * -shift or "="
            in_force[letter] = shift
            text += (
                letter + "," * (4 - octave) if octave < 5 else letter.lower() + "'" * (octave - 5)
            )
            text += f"{length.numerator}/{length.denominator}"
            expected.append((now / 2, 12 * octave + 12 + "C D EF G A B".index(letter) + shift))
            now += length
        text += "|"
    (tune,) = read(f"X:1\nL:1/4\nK:{key}\nx0{text}")
    assert tune.lines[0].onsets == pytest.approx([float(onset) for onset, _ in expected])
    assert tune.lines[0].pitches.tolist() == [pitch for _, pitch in expected]
