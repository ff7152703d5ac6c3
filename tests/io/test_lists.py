import sys
import warnings

import pytest

from qbt_fast import QbtError, QbtWarning
from qbt_fast.io.legacy_text import guess_encoding
from qbt_fast.io.lists import read_path_list, read_truth
from qbt_fast.io.table import read_table


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "list").write_bytes(text.encode(encoding))
    return tmp_path / "list"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        "q/é 1.wav\ta.mid\nq/2.wav\tsub/b.mid\n",
        "\r\nq\\é 1.wav \t a.mid\r\n\r\nq\\2.wav\tsub\\b.mid\t\r\n",
        "Queries, 2009\nquery\tsong\nq/é 1.wav\ta.mid\n# gone\nq/2.wav\tsub/b.mid",
        'query;song\n"q/é 1.wav";"a.mid"\n;\n./q/2.wav;sub/b.mid\n',
        "song,Query,remark\na.mid,q/é 1.wav,sure\nsub/b.mid,q/2.wav,\n",
        "```tsv\nq/é 1.wav\ta.mid\nq/2.wav\tsub/b.mid\n```\n",
        "sep=,\nq/é 1.wav,a.mid\nq/2.wav,sub/b.mid\n",
        "q/é 1.wav a.mid\nq/2.wav  sub/b.mid\n",
    ],
)
def test_every_form_of_truth_list(tmp_path, text, encoding):
    assert read_truth(saved(tmp_path, text, encoding)) == [
        (tmp_path / "q" / "é 1.wav", ("a.mid",)),
        (tmp_path / "q" / "2.wav", ("sub/b.mid",)),
    ]


def test_several_right_songs(tmp_path):
    truth = read_truth(saved(tmp_path, "1.wav\ta, b.mid\tc.mid\n2.wav\td, e.mid\n"))
    assert [songs for _, songs in truth] == [("a, b.mid", "c.mid"), ("d, e.mid",)]


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "table").write_bytes("id,title\na,Für Élise".encode() + b" \xe0 4")
    with pytest.warns(QbtWarning, match="not UTF-8"):
        assert read_table(tmp_path / "table").rows == [["a", "Für Élise à 4"]]


def test_a_path_list(tmp_path):
    elsewhere = tmp_path.parent / "x.mid"
    text = f'Songs\n\nsub\\a, b.mid\r\n"c d.mid"\n# old.mid\n{elsewhere}\tignored\n'
    expected = [tmp_path / "sub" / "a, b.mid", tmp_path / "c d.mid", elsewhere]
    assert read_path_list(saved(tmp_path, text, "utf-16")) == expected


@pytest.mark.parametrize(
    "text",
    [
        'id,title\na.mid,"Für; Elise, 1"\nb.mid\n',
        'My songs;;\r\n\r\nid;title;\r\na.mid;"Für; Elise, 1";\r\n;;\r\nb.mid;;\r\n',
        "id\ttitle\n a.mid \tFür; Elise, 1\nb.mid\t\n",
    ],
)
def test_every_form_of_table(tmp_path, text):
    expected = (["id", "title"], [["a.mid", "Für; Elise, 1"], ["b.mid", ""]])
    assert read_table(saved(tmp_path, text, "utf-8-sig")) == expected
    with pytest.warns(QbtWarning, match="read as Windows-1252"):
        assert read_table(saved(tmp_path, text, "cp1252")) == expected


TITLES = {
    "cp1252": ["Små grodorna", "Là ci darem la mano", "Frère Jacques"],
    "cp1250": ["Ach synku", "Dvořák", "Skákal pes přes oves"],
    "cp1251": ["Катюша", "Калинка", "Очи чёрные"],
    "koi8-r": ["Катюша", "Калинка", "Очи чёрные"],
    "cp1253": ["Μισιρλού", "Ζορμπάς", "Φραγκοσυριανή"],
    "cp1255": ["התקווה", "שלום חברים"],
    "cp932": ["さくらさくら", "荒城の月", "ソーラン節"],
    "big5": ["月亮代表我的心", "望春風", "小星星"],
    "gbk": ["月亮代表我的心", "东方红", "小星星"],
    "euc-kr": ["아리랑", "애국가", "고향의 봄"],
}


def table_in(tmp_path, encoding):
    text = "id,title\r\n" + "".join(f"a.mid,{title}\r\n" for title in TITLES[encoding])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = read_table(saved(tmp_path, text, encoding)).rows
    return [title for _, title in rows], [str(each.message) for each in caught]


@pytest.mark.parametrize("encoding", TITLES)
def test_a_table_in_a_code_page(tmp_path, encoding):
    assert table_in(tmp_path, encoding)[0] == TITLES[encoding]


def test_a_guess_at_a_code_page_shows_what_it_gives(tmp_path):
    (message,) = table_in(tmp_path, "cp1250")[1]
    assert "Windows-1250, which gives 'Dvořák Skákal přes'; if that is wrong, save" in message


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "cp932", "gbk"])
def test_the_commonest_code_pages_need_no_library(tmp_path, monkeypatch, encoding):
    monkeypatch.setitem(sys.modules, "chardet", None)
    assert table_in(tmp_path, encoding)[0] == TITLES[encoding]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "encoding"), [("ř", "cp1250"), ("ø", "cp1252"), ("ü", "cp850")])
def test_the_files_of_a_list_tell_its_code_page(tmp_path, name, encoding):
    (path := tmp_path / f"{name}.wav").touch()
    assert read_path_list(saved(tmp_path, f"{name}.wav\r\n", encoding)) == [path]
    assert read_truth(saved(tmp_path, f"{name}.wav;{name}.mid", encoding)) == [
        (path, (f"{name}.mid",))
    ]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_truth, "query\tsong\n", "lists no queries"),
        (read_truth, "", "lists no queries"),
        (read_truth, "1.wav\ta.mid\n2.wav\n", "line 2: expected"),
        (read_truth, "\0\1\2\3\4\0\0", "not a text file"),
        (read_path_list, "\n", "lists no files"),
        (read_table, "", "is empty"),
        (read_table, "id,title\na,b\nc,d,e\n", "line 3 has 3 cells"),
        (read_table, 'id,title\na,"b\nc,d\n', "quote after line 1 is never closed"),
    ],
)
def test_a_bad_list_is_named_with_its_cause(tmp_path, read, text, cause):
    with pytest.raises(QbtError, match=f"list: .*{cause}"):
        read(saved(tmp_path, text))


def test_playlists(tmp_path):
    paths = [tmp_path / name for name in ("a b.mp3", "c%20d.mp3", "é #1.mp3")]
    for path in paths:
        path.touch()
    host = paths[2].as_uri().replace("file://", "file://localhost")
    for entries in (["a%20b.mp3", "c%20d.mp3", host], [path.as_uri() for path in paths]):
        m3u = "#EXTM3U\r\n" + "".join(f"#EXTINF:9,Me - A.B\r\n{each}\r\n" for each in entries)
        pls = "[playlist]\n" + "".join(f"File1={each}\nTitle1=A.B\n" for each in entries)
        assert read_path_list(saved(tmp_path, m3u)) == read_path_list(saved(tmp_path, pls)) == paths


@pytest.mark.parametrize("read", [read_path_list, read_table, read_truth])
@pytest.mark.parametrize(
    ("line", "count", "limit"),
    [
        ("", 0, "128 MB"),
        (",", 15_000_000, "line that passes the limit of 1 MB"),
        ("\r", 2_000_001, "2,000,000 lines"),
        ("," * 999 + "\n", 20_100, "20,000,000 cells"),
    ],
    ids=["bytes", "line", "lines", "cells"],
)
def test_a_list_past_a_limit_is_refused(tmp_path, read, line, count, limit):
    with (path := saved(tmp_path, line * count)).open("r+b") as file:
        file.truncate(len(line) * count or 3 * 2**30)
    with pytest.raises(QbtError, match=f"list: .*{limit}"):
        read(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[(name, "cp1252") for name in ("Mylène Farmer", "Déjà vu", "Città vuota", "Þú", "Noël")],
        ("Żółta łódź", "cp1250"),
        ("Szła dzieweczka", "cp1250"),
        ("Üsküdar'a gider iken aldı da bir yağmur", "cp1254"),  # noqa: RUF001
    ],
)
def test_a_few_words_in_a_code_page(text, encoding):
    assert text.encode(encoding).decode(guess_encoding(text.encode(encoding))) == text
