import pytest

from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.io.legacy_text import CODE_PAGES, guess_encoding
from research.midi_files import BEAT, melody, meta, smf, track

NOTES = track(melody([60, 62, 64, 65]))


def tune_with(*events):
    return read_tunes("file name.mid", content=smf(track(*events), NOTES))[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Frère Jacques", "utf-8"),
        ("Frère Jacques", "latin-1"),
        ("Größe, Ärger, ¿Qué? ©1996", "latin-1"),
        ("Hyvää yötä, äitini, älä jää tänään, äääää", "latin-1"),
        ("CORAÇÃO É NAÇÕES", "latin-1"),
        ("It\u2019s \u201cDon\u2019t\u201d", "cp1252"),
        ("さくらさくら", "shift_jis"),
        ("荒城の月 ソ表", "shift_jis"),
        ("茉莉花", "big5"),
        ("月亮代表我的心", "big5"),
        ("月亮代表我的心", "gbk"),
        ("Żółta łódź płynie przez żółtą rzekę", "cp1250"),
        ("Катюша", "cp1251"),
        ("Во поле берёза стояла", "cp1251"),  # noqa: RUF001
    ],
)
def test_words_in_any_usual_encoding(text, encoding):
    written = text.encode(encoding)
    tune = tune_with(meta(3, written), meta(5, written))
    assert (tune.title, tune.metadata["lyrics"]) == (text, text)


@pytest.mark.filterwarnings("error")
def test_bytes_that_fit_no_language_give_no_warning():
    assert tune_with(meta(3, b"Salsa\x81")).title.startswith("Salsa")
    assert guess_encoding(b"a\x81") in CODE_PAGES


def test_karaoke():
    headings = [meta(1, text) for text in (b"@KMIDI KARAOKE FILE", b"@TDaisy Bell", b"@TA Choir")]
    syllables = [
        meta(1, text, BEAT) for text in (b"\\Dai", b"sy,", b" Dai", b"sy", b"/Give", b" me")
    ]
    tune = tune_with(meta(3, b"Soft Karaoke"), *headings, *syllables)
    assert tune.title == "Daisy Bell"
    assert tune.metadata == {"artist": "A Choir", "lyrics": "Daisy, Daisy Give me"}


@pytest.mark.parametrize("verse", ["Twin|kle |lit|tle\r|star ", "Twin-|kle|lit-|tle|star"])
def test_syllables_are_joined_into_words(verse):
    tune = tune_with(*(meta(5, text.encode(), BEAT) for text in verse.split("|")))
    assert tune.metadata["lyrics"] == "Twinkle little star"


def test_credits():
    tune = tune_with(meta(2, b"Public domain\0"), meta(1, b"Words and Music by:  S. Foster\n"))
    assert tune.metadata == {"composer": "S. Foster", "copyright": "Public domain"}


@pytest.mark.parametrize("name", [b"untitled", b"Track 1", b"MAJOR_TRACK", b"Tempo Track", b"\0 "])
def test_a_placeholder_is_no_title(name):
    assert tune_with(meta(3, name)).title == "file name"


def test_an_instrument_among_others_is_no_title():
    assert tune_with(meta(3, b"Oboe"), melody([70, 72])).title == "file name"


def test_control_characters_do_not_reach_a_title():
    assert tune_with(meta(3, b"Red\x1b\x07 River\0")).title == "Red River"
