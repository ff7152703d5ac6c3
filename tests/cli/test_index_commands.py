"""The index, remove and info commands."""

import io
import json
import sys

import pytest

from qbt_fast import backends
from qbt_fast.cli import main
from tests.store.tools import flip, folder_of, write_midi


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command beside a folder `midi` of three songs; give its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    folder_of(tmp_path / "midi", 3)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_an_index_through_its_life(run, tmp_path):
    assert run("index midi -o my.qbt") == (
        0,
        "my.qbt: 3 added, 0 unchanged, 0 skipped; 3 in all\n",
        "",
    )
    (tmp_path / "midi/0000.mid").unlink()
    assert "files that are gone: 1; --prune" in run("index midi -o my.qbt")[2]
    assert "0 added, 2 unchanged, 1 removed" in run("index midi -o my.qbt --prune")[1]
    assert run("remove 0001.mid -i my.qbt")[1] == "my.qbt: 1 removed; 1 left\n"
    (tmp_path / "songs.csv").write_text("file,title\n0002.mid,Last\n")
    run("index -o my.qbt --metadata songs.csv")
    assert run("info my.qbt --list")[1] == "0002.mid\tLast\n"
    facts = json.loads(run("info -i my.qbt --verify --json")[1])
    assert (facts["songs"], facts["notes"], facts["verified"]) == (1, 12, True)


def test_info_lists_what_passes_a_filter(run):
    assert run("info --where title=london --where title=bridge")[1].startswith("london-bridge\t")
    assert run("info --list --where title=cambridge") == (0, "", "")


def test_info_names_the_back_end(run):
    assert ["backend", backends.current()] in map(str.split, run("info --verify")[1].splitlines())


def test_songs_from_a_list_of_any_name(run, tmp_path):
    (tmp_path / "songs").write_text("midi/0001.mid\n")
    assert json.loads(run("index --list songs -o my.qbt --json")[1])["songs"] == 1


def test_what_was_skipped_is_listed(run, tmp_path):
    (tmp_path / "midi/empty.mid").touch()
    for number in range(9):
        (tmp_path / f"midi/{number}.jpg").touch()
    status, output, errors = run("index midi -o my.qbt")
    assert (status, "10 skipped" in output) == (0, True)
    pictures, empty = errors.splitlines()
    assert "0.jpg and 8 like it" in pictures
    assert empty.endswith("empty.mid: the file is empty")
    assert len(json.loads(run("index midi -o my.qbt --json")[1])["skipped"]) == 10


def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    run("index midi -o my.qbt")
    assert "0/3" in terminal.getvalue()


def test_damage_is_named_and_repaired(run, tmp_path):
    run("index midi -o my.qbt")
    (segment,) = (tmp_path / "my.qbt").glob("*.seg")
    flip(segment, segment.stat().st_size - 64)
    status, _, errors = run("info my.qbt --verify")
    assert (status, segment.name in errors) == (2, True)
    assert run("index -o my.qbt --repair")[0] == run("info my.qbt --verify")[0] == 0
    assert len(run("info my.qbt --list")[1].splitlines()) == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("index nowhere -o new.qbt", "nowhere: no such file"),
        ("index -o new.qbt", "nothing to index"),
        ("index -o new.qbt --prune", "new.qbt: no such index"),
        ("index bare -o new.qbt", "bare: found nothing to index"),
        ("index bad.mid -o new.qbt", "bad.mid: "),
        ("index midi -o midi", "is not an index and is not empty"),
        ("index my.qbt -o new.qbt", "is an index, not a folder of songs"),
        ("index midi -o new.qbt --metadata none.csv", "none.csv: no such file"),
        ("remove nope.mid -i my.qbt", "no song has the id 'nope.mid'"),
        ("remove midi/0001.mid -i my.qbt", "did you mean '0001.mid'?"),
        ("remove 0001 -i my.qbt", "did you mean '0001.mid'?"),
        ("info --where bridge", "where needs KEY=TEXT"),
        ("info midi", "midi: not an index"),
    ],
)
def test_bad_input_is_one_line(run, tmp_path, line, cause):
    (tmp_path / "bare").mkdir()
    write_midi(tmp_path / "bad.mid").write_text("no music")
    run("index midi -o my.qbt")
    status, output, errors = run(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not (tmp_path / "new.qbt").exists()
