"""Taps and pitch tracks as other programs write them."""

import io
import json
import os

import numpy as np
import pytest

from qbt_fast import Hum, Index, Notes, QbtError, QbtWarning, search
from qbt_fast.queries.load import load_query
from tests.queries.test_text_queries import lines
from tests.sounds import PITCHES, TIMES, assert_is_the_rhythm

SEMITONES = np.concatenate([[0] * 200, *([pitch + 0.25] * 25 + [0] * 5 for pitch in PITCHES)])
VOICED = SEMITONES > 0
SECONDS = np.arange(len(SEMITONES)) / 100


def hertz_of(semitones):
    return np.where(semitones > 0, 440 * 2 ** ((semitones - 69) / 12), 0)


HERTZ = hertz_of(SEMITONES)
GUESSED = np.where(VOICED, HERTZ, np.random.default_rng(0).uniform(60, 900, len(HERTZ)))
CONFIDENCE = np.where(VOICED, 0.85, 0.2) + 0.1 * np.sin(SECONDS * 50)
BLANKED = [f"{hertz:.3f}" if hertz else "" for hertz in HERTZ]


def load(text, kind=None):
    return load_query(io.BytesIO(text.encode("utf-16" if "ooText" in text else "utf-8")), kind)


def praat(name, body):
    return f'File type = "ooTextFile"\nObject class = "{name}"\n\nxmin = 0 \nxmax = 9 \n{body}'


def jams(namespace, times, values=None, dense=False):
    values = [None] * len(times) if values is None else list(values)
    data = {"time": list(times), "duration": [0.3] * len(times), "value": values}
    rows = [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    found = {"namespace": namespace, "data": data if dense else rows}
    return json.dumps({"annotations": [{"namespace": "tag_open", "data": []}, found]})


TRACKS = {
    "CREPE": "time,frequency,confidence\n" + lines("{},{},{}", SECONDS, GUESSED, CONFIDENCE),
    "a row of units": "time,f0,confidence\n(s),(Hz),\n"
    + lines("{},{},{}", SECONDS, GUESSED, CONFIDENCE),
    "no header": lines("{} {} {}", SECONDS, GUESSED, CONFIDENCE),
    "per cent": "t;conf;f0\n" + lines("{};{};{}", SECONDS, 100 * CONFIDENCE, GUESSED),
    "0 and 1": "time,f0,voicing\n" + lines("{},{},{:d}", SECONDS, GUESSED, VOICED),
    "pYIN": ",times,f0,voiced_flag,voiced_prob\n"
    + lines("{},{},{},{},0.1", range(len(HERTZ)), SECONDS, GUESSED, VOICED),
    "mostly empty": "time,f0,voiced_prob\n"
    + lines("{},{},{}", SECONDS, BLANKED, np.abs(np.sin(SECONDS * 9)) * VOICED),
    "short rows": lines("{} {}", SECONDS, BLANKED),
    "semitones": lines("{} {}", SECONDS, SEMITONES),
    "a hop": "# hop = 10 ms\n" + lines("{}", HERTZ),
    "a hop in samples": "# sr=16000 hop_length=160\nframe,f0\n"
    + lines("{},{}", range(len(HERTZ)), HERTZ),
    "samples": "# rate: 8000\nFRAME,VALUE\n" + lines("{:.0f},{}", 8000 * SECONDS, HERTZ),
    "Sonic Annotator": '"a.wav"' + lines(",{},{}", SECONDS[VOICED], HERTZ[VOICED]),
    "PitchTier": praat("PitchTier", f"points: size = {VOICED.sum()}\n")
    + lines("points [7]:\n  number = {} \n  value = {} ", SECONDS[VOICED], HERTZ[VOICED]),
    "short PitchTier": praat("PitchTier", f"{VOICED.sum()}\n")
    + lines("{}\n{}", SECONDS[VOICED], HERTZ[VOICED]),
    "Pitch": praat("Pitch 1", f"{len(HERTZ)}\n0.01\n0\n600\n15\n")
    + lines("0.5\n2\n{}\n0.9\n111\n0.4", HERTZ),
    "JAMS": jams(
        "pitch_contour",
        SECONDS,
        [{"frequency": f, "voiced": v} for f, v in zip(GUESSED, VOICED.tolist(), strict=True)],
        dense=True,
    ),
}


@pytest.mark.parametrize("form", TRACKS)
def test_pitch_tracks(form):
    hum = load(TRACKS[form])
    assert hum.hop == pytest.approx(0.01)
    np.testing.assert_allclose(np.trim_zeros(hum.pitch, "b"), SEMITONES[:-5], atol=1e-3)


POINTED = [f"{round(1000 * time):,}".replace(",", ".") for time in TIMES]
TAPS = {
    "Sonic Annotator": '"a 1.wav"' + lines(",{}", TIMES),
    "a total": '"a 1.wav"' + lines(",{}", TIMES) + "\nTotal,99",
    "points between thousands": "onset;note\n" + lines("{};tap", POINTED),
    "the same on a line": " ".join(POINTED),
    "samples": "# rate = 44.1 kHz\n" + lines("{:.0f}", 44100 * TIMES),
    "PointProcess": praat("PointProcess", "nt = 10\nt []:\n") + lines("t [1] = {}", TIMES),
    "point tier": praat("TextGrid", '<exists>\n1\n"TextTier"\n"a ""1"""\n0\n9\n10\n')
    + lines('{}\n"1 ! 2"', TIMES),
    "interval tier": praat("TextGrid", '<exists>\n1\n"IntervalTier"\n"x"\n0\n9\n20\n')
    + lines('0\n{0}\n""\n{0}\n9\n"la"', TIMES),
    "JAMS": jams("onset", TIMES),
}


@pytest.mark.parametrize("form", TAPS)
def test_taps(form):
    assert_is_the_rhythm(load(TAPS[form]), within=1e-4)


def test_notes_in_jams():
    text = jams("note_hz", TIMES[:8], hertz_of(PITCHES))
    notes = load(text)
    assert isinstance(notes, Notes)
    np.testing.assert_allclose(notes.pitches, PITCHES)
    np.testing.assert_allclose(load(text, "taps").times, TIMES[:8])


def test_the_tier_that_is_used_is_named():
    tiers = "".join(f'"TextTier" "{name}" 0 9 10\n' + lines('{} ""', TIMES) for name in "ab")
    with pytest.warns(QbtWarning, match="several tiers; 'a' is the query"):
        load(praat("TextGrid", f"<exists> 2\n{tiers}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f0\n" + lines("{}", HERTZ), "no times.*hop"),
        (lines("{}", HERTZ), "no times.*hop"),
        (lines("{}", HERTZ / 2.3), "no times.*hop"),
        (lines("{}", HERTZ[VOICED] + np.sin(SECONDS[VOICED])), "no times.*hop"),
        (lines("{} {}", SECONDS, VOICED * (SEMITONES + 30)), "Hz or semitones"),
        ("FRAME,LABEL\n" + lines("{:.0f},New Point", 86 * TIMES), "unknown rate"),
        (lines("{:.0f}", 8000 * TIMES), "count samples.*rate"),
        ('"a.wav",#DIV/0!\n' + lines(",{}", TIMES), "line 1: expected a number"),
        (praat("Formant 2", "3\n"), "is a Praat Formant, not a PitchTier"),
        (praat("PointProcess", "999999999999\n1\n2\n"), "damaged or unfinished Praat"),
        (praat("PointProcess", "1\n" * 1_000_001), "limit of 1,000,000"),
        (jams("chord", TIMES), "no annotation in the namespaces"),
        (jams("onset", TIMES)[:-9], "not valid JAMS"),
        (jams("pitch_contour", TIMES), "not valid JAMS"),
        ("1" + "," * 15_000_000, "limit of 1,000,000"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_missing_is_named(text, cause):
    with pytest.raises(QbtError, match=cause):
        load(text)


def first_match(query, index):
    """Its id or, since a few real tracks hold next to no pitch, the cause of the refusal."""
    try:
        return search(query, index, top=1)[0].id
    except QbtError as error:
        return str(error).removeprefix("<file>: ")


def test_real_hums_with_guesses_in_their_silences_keep_their_first_match(data):
    index, random = Index.build(data / "hum-jang" / "songs"), np.random.default_rng(0)
    paths = sorted((data / "hum-jang" / "queries").rglob("*.pv"))
    for path in paths[:: int(os.environ.get("QBT_FAST_EVERY", "75"))]:
        pitch = np.loadtxt(path)
        seconds, voiced = 0.032 * np.arange(len(pitch)), pitch > 0
        hertz = np.where(voiced, hertz_of(pitch), random.uniform(50, 800, len(pitch)))
        sure = np.where(voiced, random.uniform(0.55, 1, len(pitch)), random.uniform(0, 0.45))
        flagged = lines("{:.3f},{},{},{:.2f}", seconds, hertz, voiced, sure**4)
        clean = first_match(Hum(pitch, 0.032), index)
        for text in (
            "time,frequency,confidence\n" + lines("{:.3f},{:.3f},{:.6f}", seconds, hertz, sure),
            "time,f0,voiced_flag,voiced_prob\n" + flagged,
        ):
            assert first_match(io.StringIO(text), index) == clean, path.name
