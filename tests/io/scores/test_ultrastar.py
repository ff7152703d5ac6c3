import numpy as np
import pytest

from qbt_fast import Index, QbtError, QbtWarning
from tests.io.scores.tools import assert_plays, read, read_in_part

HEADER = "#TITLE:Été\n#ARTIST:Anon.\n#MP3:song.mp3\n#BPM:120,0\n#GAP:0\n"
SONG = (
    HEADER + ": 0 4 0 Hap\n* 4 2 2 py\n: 6 2 4 ~\n- 8\nF 8 4 30 oh \n: 12 4 -1 day\nE\nA remark\n"
)
RELATIVE = (
    HEADER + "#RELATIVE:yes\n: 0 4 0 Hap\n* 4 2 2 py\n: 6 2 4 ~\n- 7 8\nR 0 4 0 oh \n: 4 4 -1 day\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [SONG, RELATIVE, SONG.replace("\n", "\r\n")], ids=range(3))
def test_ultrastar(text, encoding):
    (tune,) = read(text, "song.txt", encoding)
    assert (tune.title, tune.metadata) == ("Été", {"artist": "Anon.", "lyrics": "Happy oh day"})
    assert_plays(tune.lines[0], "C4 D4:.5 E4:.5 r B3")


def test_times_are_those_of_the_recording():
    (tune,) = read(HEADER.replace("GAP:0", "GAP:1500") + ": -4 4 0 a\nB 4 60\n: 4 4 0 b\n: 8 4 0 c")
    assert tune.lines[0].onsets == pytest.approx([1, 2, 3])


def test_a_duet_gives_a_line_for_each_singer():
    high, low = ("".join(f": {4 * k} 4 {step * k} la\n" for k in range(8)) for step in (1, -2))
    (tune,) = read(f"{HEADER}#P1:Ann\nP1\n{high}P 2\n{low}E")
    assert {line.name for line in tune.lines} == {"Ann (staff 1)", "P2 (staff 2)"}


def test_pitches_far_from_a_voice_are_moved_by_octaves():
    assert_plays(read(HEADER + ": 0 4 60 a\n: 4 4 62 b\n: 8 4 71 c")[0].lines[0], "C4 D4 B4")


def test_a_rap_has_only_its_rhythm():
    (line,) = read(HEADER + "R 0 4 0 a\nR 4 4 9 b")[0].lines
    assert line.onsets.tolist() == [0, 0.5]
    assert np.isnan(line.pitches).all()


def test_faults_are_named():
    assert read_in_part(SONG.replace("* 4 2", "* x 2"))[1] == ["read in part: line 7: '* x 2 2 py'"]
    with pytest.raises(QbtError, match="#BPM"):
        read(SONG.replace("120,0", "0"))


def test_in_a_folder_it_is_told_from_other_text(tmp_path):
    (tmp_path / "song.TXT").write_text(SONG, "utf-8")
    (tmp_path / "license.txt").write_text("# Terms\n#TITLE: none\nK: no\n", "utf-8")
    with pytest.warns(QbtWarning, match="skipped: .*license"):
        assert list(Index.build(tmp_path)) == ["song.TXT"]
    assert list(Index.build(tmp_path / "song.TXT")) == ["song.TXT"]
