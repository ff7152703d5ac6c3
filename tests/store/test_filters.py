"""Metadata, and the filters on it."""

import pytest

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.store import words
from qbt_fast.store.filters import Unfinished
from tests.store.tools import contents, folder_of, records, song, write_midi

TITLES = [
    "London Bridge",
    "Cambridge Bells",
    "Für Elise",
    "Frère Jacques",
    "Straße nach Łódź",
    "Καλημέρα",
    "小星星变奏曲",
    "さくらさくら",
    "아리랑 고개",
    "To be OR NOT to be",
    'The "Trout"',
    "Prelude in C# minor",
    "Prelude in C",
    "!!!",
    "02HeyJude",
    "Don\u2019t Stop",
]


@pytest.fixture(scope="module")
def titled():
    return Index.build(song(title) for title in TITLES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bridge", "London Bridge"),
        ("BRIDGE  london", "London Bridge"),
        ("fur", "Für Elise"),
        ("FU\u0308R élise", "Für Elise"),
        ("\uff46\uff52\uff45\uff52\uff45", "Frère Jacques"),
        ("strasse lodz", "Straße nach Łódź"),
        ("ΚΑΛΗΜΕΡΑ", "Καλημέρα"),
        ("星星", "小星星变奏曲"),
        ("曲", "小星星变奏曲"),
        ("星小", None),
        ("くら", "さくらさくら"),
        ("ぐら", None),
        ("리랑", "아리랑 고개"),
        ("OR", "To be OR NOT to be"),
        ("NOT to", "To be OR NOT to be"),
        ('"trout', 'The "Trout"'),
        ("london - bridge", "London Bridge"),
        ("c#", "Prelude in C# minor"),
        ("C♯", "Prelude in C# minor"),
        ("in c", "Prelude in C"),
        ("!!!", "!!!"),
        ("hey jude", "02HeyJude"),
        ("02heyjude", "02HeyJude"),
        ("heyjude", "02HeyJude"),
        ("HeyJude", "02HeyJude"),
        ("don't", "Don\u2019t Stop"),
        ("dont stop", "Don\u2019t Stop"),
        ("bridge OR elise", None),
        ("brid*", None),
        ("NEAR(london bridge)", None),
        ("terms:london", None),
        ("*", None),
        ('"', None),
        ("%", None),
        ("\0", None),
    ],
)
def test_words_match_whatever_their_case_and_accents(titled, text, expected):
    assert list(contents(titled, {"title": text})) == ([expected] if expected else [])


def test_unfinished_text_matches_the_start_of_a_word(titled):
    assert list(contents(titled, {"title": Unfinished("lond bri")})) == ["London Bridge"]
    assert not contents(titled, {"title": Unfinished("ondon")})


def test_pages_are_in_order_of_id(titled):
    def page(*arguments):
        total, found = titled.snapshot().page(*arguments)
        return total, [record.id for record in found]

    assert page("melody", None, 2, 3) == (len(TITLES), sorted(TITLES)[2:5])
    assert page("melody", {"title": "prelude"}, 1, 9) == (2, ["Prelude in C# minor"])
    assert page("recording", None, 0, 9) == (0, [])


def test_every_field_must_match_in_its_own_text(place):
    index = Index.build(
        [
            song("a", title="Swanee", metadata={"Composer": "Foster", "year": 1851}),
            song("b", title="Foster", metadata={"composer": "Other", "year": 1851}),
        ],
        place,
    )
    assert list(contents(index, {"COMPOSER": "foster"})) == ["a"]
    assert list(contents(index, {"year": 1851})) == ["a", "b"]
    assert list(contents(index, {"year": 1851, "title": "foster"})) == ["b"]
    assert list(contents(index, {"any": "foster"})) == ["a", "b"]
    assert list(contents(index, {"any": "swanee 1851"})) == ["a"]
    index.remove("b")
    assert list(contents(index, {"year": 1851})) == ["a"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"titel": "x"}, "no song has the field 'titel'; there are id, title"),
        ({"title": " "}, "needs text"),
        ({"title": ["a"]}, "needs text"),
        ("title=x", "must map"),
    ],
)
def test_a_wrong_filter_is_named(titled, where, message):
    with pytest.raises(QbtError, match=message):
        titled.snapshot().rows(where)


def test_words_of_another_version_are_indexed_again(tmp_path, monkeypatch):
    index = Index.build(song("a", title="one two"), tmp_path)
    monkeypatch.setattr(words, "VERSION", "later")
    monkeypatch.setattr(words, "_remembered_terms", words._stored_terms)
    monkeypatch.setattr(words, "words", lambda text: text[::-1].split())
    index.add([])
    assert list(contents(index, {"title": "two"})) == ["a"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,title,composer\n0001.mid,Humoresque,Dvořák\n", "utf-8"),
        ("My songs\r\n\r\nTitle;Composer;File name\r\nHumoresque;Dvořák;0001.MID\r\n", "utf-16"),
        ("song\ttitle\tcomposer\n0001\tHumoresque\tDvořák\n", "utf-8-sig"),
        ("path,title,composer\nmidi\\0001.mid,Humoresque,Dvořák\n", "utf-8"),
        ("title,composer,midi\nHumoresque,Dvořák,../midi/0001.mid\n", "utf-8"),
    ],
)
def test_a_table_supplies_fields(tmp_path, text, encoding):
    (tmp_path / "songs.csv").write_bytes(text.encode(encoding))
    index = Index.build(folder_of(tmp_path / "midi", 2), metadata=tmp_path / "songs.csv")
    assert records(index)["0001.mid"][1:3] == (
        "Humoresque",
        {"folder": "midi", "composer": "Dvořák"},
    )
    assert list(contents(index, {"composer": "dvorak", "title": "humoresque"})) == ["0001.mid"]


def test_a_column_of_running_numbers_does_not_name_the_songs(tmp_path):
    (tmp_path / "songs.csv").write_text("ID,song,genre\n1,0000.mid,jig\n2,0001.mid,reel\n")
    index = Index.build(folder_of(tmp_path / "midi", 2), metadata=tmp_path / "songs.csv")
    assert list(contents(index, {"genre": "reel"})) == ["0001.mid"]


def test_supplied_fields_outlast_changes_until_taken_back(tmp_path, place):
    path = write_midi(tmp_path / "a.mid")
    index = Index.build(path, place, metadata={"a.mid": {"Title": "First", "genre": "jig"}})
    index.add(write_midi(path, 1))
    assert records(index)["a.mid"].title == "First"
    index.add([], metadata={"a.mid": {"title": "", "genre": "reel", "year": float("nan")}})
    assert records(index)["a.mid"].title == "a"
    assert "year" not in records(index)["a.mid"].metadata
    assert not contents(index, {"genre": "jig"})
    assert contents(index, {"genre": "reel"})
    index.verify()


def test_rows_that_fit_no_song_or_several_are_reported(tmp_path):
    write_midi(tmp_path / "a/x.mid")
    write_midi(tmp_path / "b/x.mid")
    index = Index.build([])
    report = index.add(tmp_path, metadata={"x.mid": {"genre": "jig"}, "y.mid": {"genre": "jig"}})
    assert [reason for _, reason in report.warnings] == [
        "the row for 'x.mid' fits 2 songs; give its id",
        "the row for 'y.mid' fits no song",
    ]
    assert not any("genre" in record.metadata for record in records(index).values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id\na.mid\n", "needs a column"),
        ("a.mid,jig\nb.mid,reel\n", "first row must name the columns, but holds 'a.mid'"),
        ("id,genre,Genre\na,b,c\n", "two columns named 'genre'"),
        ("id,genre\na,b\na,c\n", "two different rows whose id is 'a'"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, text, message):
    (tmp_path / "songs.csv").write_text(text)
    with pytest.raises(QbtError, match=rf"songs\.csv: .*{message}"):
        Index.build(song("a"), tmp_path / "my.qbt", metadata=tmp_path / "songs.csv")
    assert not (tmp_path / "my.qbt").exists()
