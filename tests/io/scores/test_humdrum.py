import pytest

from qbt_fast import QbtError
from tests.io.scores.tools import assert_plays, read, read_in_part, steps_of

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


def kern(lines):
    """Lines with ; between them, and / between their fields."""
    return lines.replace(";", "\n").replace("/", "\t") + "\n"


@pytest.mark.parametrize(
    ("lines", "steps"),
    [
        ("*>[A,A1,A,A2];*>norep[A,A2];*>A;4c;*>A1;=2;4d;=3:|!;*>A2;4e", "CDCE"),
        ("*>A;4c;*>A1;=2;4d;=3:|!;*>A2;4e;*>B;4f", "CDCEF"),
        ("*>[B,A,B];*>A;4c;*>B;4d;*>C;4e", "DCDE"),
        ("4c;=!|:;4d;=:|!|:;4e;==:|!", "CDDEE"),
    ],
)
def test_order_of_sections(lines, steps):
    assert steps_of(kern(f"**kern;{lines};*-")) == steps


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ("**kern;4c;*^;*^/*;4e/2c/2G;4f/./.;*v/*v/*;*v/*v;4g;*-", "C4 E4 F4 G4"),
        ("**kern/**dynam;4c/.;./p;*x/*x;./4d;f/4e;*-/*-", "C4 D4 E4"),
        ("**dynam/**kern;./4c;*+/*;*/**fing/*;p/1/4d;*-/*/*;2/4e;*-/*-", "C4 D4 E4"),
        ("**kern;4.c#;8qg;12dd-;4r;3%2C;0E G;*-", "C#4:1.5 Db5:1/3 r C3:8/3 G3:8"),
        ("**kern;[4c#;=;4c_;4c];4d;4e;*-", "C#4:3 D4 E4"),
    ],
)
def test_notes_and_spines(lines, names):
    assert_plays(read(kern(lines))[0].lines[0], names)


def test_verses():
    (tune,) = read(kern("**kern/**text/**silbe;4c/Hap-/Good;4d/-py/|;4e/day/night;*-/*-/*-"))
    assert tune.metadata == {"lyrics": "Happy day Good night"}


@pytest.mark.parametrize("gap", [" ", "    ", "\t\t"])
def test_spaces_for_tabs(gap):
    assert steps_of(KERN.replace("\t", gap)) == steps_of(KERN)


def test_a_bad_token_is_reported_with_its_line():
    (tune,), warnings = read_in_part(KERN.replace("8a", "8?"))
    assert_plays(tune.lines[0], "G4 r:.5 Bb4:.5 C5:3 G4", tempo=60)
    assert warnings == ["read in part: line 8: '8?'"]


def test_a_bad_piece_costs_no_other():
    (first, last), warnings = read_in_part(KERN + kern("**kern;4r;*-") + KERN.replace("Air", "Jig"))
    assert [(tune.label, tune.title) for tune in (first, last)] == [("1", "Air"), ("3", "Jig")]
    assert warnings == ["piece 2: holds no notes (from line 17)"]


def test_spines_cannot_split_without_end():
    splits = ";".join("/".join(["*^"] * 2**power) for power in range(10))
    with pytest.raises(QbtError, match="256 staves"):
        read(kern(f"**kern;{splits}"))
