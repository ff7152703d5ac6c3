import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Hum, QbtError, Taps
from qbt_fast.queries.load import load_query
from tests.sounds import PITCHES, TIMES, assert_is_the_rhythm

MILLISECONDS = np.rint(1000 * TIMES).astype(int)
SEMITONES = np.concatenate([[0] * 4, *([pitch + 0.25] * 9 + [0] for pitch in PITCHES)])
HERTZ = np.where(SEMITONES > 0, 440 * 2 ** ((SEMITONES - 69) / 12), 0)
FRAMES = np.arange(len(SEMITONES))


def lines(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def load(tmp_path, text, name="query.txt", encoding="utf-8", kind=None):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return load_query(tmp_path / name, kind)


TAP_LISTS = {
    "seconds": lines("{}", TIMES),
    "milliseconds on a line": " ".join(map(str, MILLISECONDS)),
    "commas": ",".join(map(str, MILLISECONDS)),
    "a list": str(TIMES.tolist()),
    "a wrapped array": np.array2string(TIMES, max_line_width=30),
    "exponents": lines("{:.18e}", TIMES),
    "decimal commas": lines("{:.3f}", TIMES).replace(".", ","),
    "semicolons on a line": ";".join(map(str, TIMES)).replace(".", ","),
    "grouped thousands": lines('"{:,}"', MILLISECONDS),
    "units": lines("{} ms", MILLISECONDS),
    "clock times": lines("0:{:06.3f}", TIMES),
    "Audacity points": lines("{0:f}\t{0:f}\t", TIMES),
    "Audacity ranges": lines(
        "{:f}\t{:f}\ttap {}\n\\\t100.0\t900.0", TIMES, TIMES + 0.05, range(10)
    ),
    "title and header": "2 takes of a song\n\ntime (s),label\n" + lines("{},tap", TIMES),
    "numbered rows": lines("{},{}", range(1, 11), MILLISECONDS),
    "pandas": ",time\n" + lines("{},{}", range(10), TIMES),
    "semicolons": "Nr;Zeit;Stärke\n" + lines("{};{};0.5", range(10), TIMES).replace(".", ","),
    "label first": "key,velocity,time\n" + lines("space,{},{}", [90, 70] * 5, TIMES),
    "comments and blanks": "# take 3\n" + lines(" {} \n", TIMES),
    "full-width digits": lines("{}", TIMES).replace("0.3", "\uff10\uff0e\uff13"),
    "fenced": "```\n" + lines("{}", TIMES) + "```\n",
    "repeated stamps": lines("{0}\n{0}", TIMES),
}


@pytest.mark.parametrize("form", TAP_LISTS)
def test_every_form_of_tap_list(tmp_path, form):
    assert_is_the_rhythm(load(tmp_path, TAP_LISTS[form]), within=1e-9)


@pytest.mark.parametrize("name", ["a.onset", "a.csv", "a"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, name, newline, encoding):
    text = TAP_LISTS["semicolons"].replace("\n", newline)
    assert_is_the_rhythm(load(tmp_path, text, name, encoding), within=1e-9)


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize("gaps", [np.diff(TIMES), [0.5] * 6, [0.25, 0.25, 0.5, 0.5, 1]])
def test_a_list_that_does_not_rise_is_intervals(tmp_path, gaps, unit):
    taps = load(tmp_path, lines("{:g}", np.multiply(gaps, unit)))
    np.testing.assert_allclose(np.diff(taps.times), gaps)


def test_a_header_tells_two_whole_numbers_from_a_decimal(tmp_path):
    hum = load(tmp_path, "ms,hz\n" + lines("{},{:.0f}", FRAMES * 32, HERTZ))
    np.testing.assert_allclose(hum.pitch, SEMITONES, atol=0.05)


def test_an_open_text_file():
    assert_is_the_rhythm(load_query(io.StringIO(TAP_LISTS["seconds"])))


PITCH_TRACKS = {
    "a.pv": lines("{}", SEMITONES),
    "header.pv": "pitch\n" + lines("{}", SEMITONES).replace(".", ","),
    "semitones.txt": lines("{}", SEMITONES),
    "nan.pv": lines("{}", np.where(SEMITONES > 0, SEMITONES, np.nan)),
    "hertz.csv": lines("{:.3f},{:.3f}", FRAMES * 0.032, HERTZ),
    "hertz.pv": lines("{:.3f} {:.3f}", FRAMES * 0.032, HERTZ),
    "milliseconds.tsv": lines("{}\t{:.3f}", FRAMES * 32, HERTZ),
    "negative.txt": lines("{:.3f} {:.3f}", FRAMES * 0.032, np.where(HERTZ > 0, HERTZ, -220)),
    "gaps.csv": lines("{:.3f},{:.3f}", FRAMES[HERTZ > 0] * 0.032, HERTZ[HERTZ > 0]),
    "semicolons.csv": "t;f0\n" + lines("{:.3f};{:.3f}", FRAMES * 0.032, HERTZ).replace(".", ","),
    "swapped.csv": "hz,time\n" + lines("{:.3f},{:.3f}", HERTZ, FRAMES * 0.032),
    "quoted.csv": lines('"{:.3f}","{:.3f}"', FRAMES * 0.032, HERTZ),
    "midi.csv": "time,midi\n" + lines("{:.3f},{}", FRAMES * 0.032, SEMITONES),
    "praat.txt": "Time_s   F0_Hz\n"
    + lines("{:.3f}   {}", FRAMES * 0.032, [hertz or "--undefined--" for hertz in HERTZ]),
}


@pytest.mark.parametrize("name", PITCH_TRACKS)
def test_every_form_of_pitch_track(tmp_path, name):
    hum = load(tmp_path, PITCH_TRACKS[name], name)
    assert hum.hop == pytest.approx(0.032)
    np.testing.assert_allclose(np.trim_zeros(hum.pitch, "b"), SEMITONES[:-1], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("  \n", "holds no numbers"),
        ("0.5\n1.0\n1.S\n2.0\n2.5\n", "line 3: expected a number, not '1.S'"),
        ("0.5 1.0 oops 2.0 2.5 3", "line 1: expected a number, not 'oops'"),
        ("0.5\n1.0\nnan\n2.0\n2.5\n", "NaN at position 2"),
        ("time,key\n#REF!,a\n1,b\n2.5,c\n3,d\n4,e\n", "line 2: expected a number, not '#REF!'"),
        ("time,key\n,a\n1,b\n2.5,c\n3,d\n4,e\n", "line 2: expected a number"),
        ("time\nabout 0.3\n1\n2.5\n3\n4\n", "line 2: expected a number"),
        (lines("{:.3f}", FRAMES * 0.032), "32 ms apart, too close for taps"),
        ("0 1 2 1e999", "infinity"),
        ("1 2 3 4 5 7 6 8 9 10 11 12", "6 follows 7"),
        ("0.5 0.2 -0.1 0.4 0.4", "-0.1 is no interval"),
        ("0 0.5 1", "too few taps: found 3"),
        ("0 22050 44100 88200", "neither seconds nor milliseconds"),
        ("0 1 2 3 4 601", "limit of 10 minutes"),
        (lines("{}", np.arange(5001) * 100), "limit of 5,000 taps"),
        (lines("{}", np.resize(SEMITONES, 19000)), "limit of 10 minutes"),
        (lines("{}", SEMITONES * 0), "no voiced frame"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_list_is_named_with_its_cause(tmp_path, text, cause):
    with pytest.raises(QbtError, match=rf"query\.txt: .*{cause}"):
        load(tmp_path, text)


def test_text_over_the_size_limit():
    with pytest.raises(QbtError, match="limit of 16 MB"):
        load_query(io.BytesIO(b"1 " * (2**23 + 1)))
    with pytest.raises(QbtError, match="limit of 1,000,000 numbers"):
        load_query(io.BytesIO(b"1 " * 2**20))


WORDS = ["0", "1", "60", "0.5", "1,5", "-2", "1e308", "nan", "inf", "time", '"', "1:02", "٣"]


@given(st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(" ,;\t\n\n\n")), max_size=60))
def test_no_text_crashes(words):
    for kind in (None, "hum"):
        try:
            query = load_query(io.StringIO("".join(map("".join, words))), kind)
        except QbtError:
            continue
        assert isinstance(query, Taps | Hum)


@pytest.mark.parametrize("title", ["riff 1", "FORMAT: seconds", "the wide river"])
def test_a_title_that_starts_like_a_sound_file(tmp_path, title):
    assert_is_the_rhythm(load(tmp_path, f"{title}\n" + lines("{}", TIMES)), within=1e-9)


@pytest.mark.parametrize("kind", [None, "hum"])
def test_the_times_of_a_pitch_track_are_never_taken_for_pitch(tmp_path, kind):
    rows = [f"{k / 100},{220 * (1 + k // 100)}\n" for k in range(200)]
    hum = load(tmp_path, "".join(rows[:50] + rows[49:]), kind=kind)
    assert hum.pitch.tolist() == pytest.approx([57] * 100 + [69] * 100)
    with pytest.raises(QbtError, match=r"must be in order, but 0\.4 follows 0\.49"):
        load(tmp_path, "".join(rows[:50] + rows[40:]), kind=kind)


@pytest.mark.parametrize("spoilt", ["", "#DIV/0!", "about 300"])
@pytest.mark.parametrize("header", ["", "time\tlabel\n"])
def test_a_spoilt_first_number_is_not_taken_for_a_header(tmp_path, header, spoilt):
    text = f"{header}{spoilt}\tclap\n" + lines("{}\tclap", TIMES[1:])
    with pytest.raises(QbtError, match=f"line {1 + bool(header)}: expected a number"):
        load(tmp_path, text)
