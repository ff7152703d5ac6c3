import json
import os
import shlex
import shutil
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
import soundfile

from qbt_fast import Index, QbtError, SmithWaterman, Song, Taps, methods, search
from qbt_fast.cli import COMMANDS, main, options
from qbt_fast.ingest.bundled import bundled_songs

EXAMPLE = str(files("qbt_fast") / "bundled" / "example.wav")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def bridge(tmp_path):
    tune = next(song for song in bundled_songs() if song.id == "london-bridge")
    path = tmp_path / "bridge.onset"
    path.write_text(" ".join(f"{1000 * onset:.0f}" for onset in tune.onsets[:24]))
    return path


def test_search_prints_a_table(run, bridge):
    status, out, err = run("search", bridge, "--top", 3)
    header, first, *_ = out.splitlines()
    assert (status, err, len(out.splitlines())) == (0, "", 4)
    assert header.split()[:2] == ["#", "title"]
    assert first.endswith("london-bridge")


def test_json_is_one_object_per_query(run, bridge):
    status, out, _ = run("search", bridge, "--json", EXAMPLE, "--where", "title=london")
    results = [json.loads(line) for line in out.splitlines()]
    assert (status, [result["query"] for result in results]) == (0, [str(bridge), EXAMPLE])
    (match,) = results[0]["matches"]
    assert (match["id"], match["start"]) == ("london-bridge", 0)
    assert match["tempo"] == pytest.approx(1, abs=0.01)


def test_the_mirex_form(run, bridge, tmp_path):
    songs = [Song(f"{s.id} 1", s.onsets, s.pitches) for s in bundled_songs()]
    Index.build(songs, tmp_path / "my.qbt")
    (tmp_path / "queries.list").write_text("bridge.onset\n")
    options = ("--list", tmp_path / "queries.list", "-i", tmp_path / "my.qbt", "--format", "mirex")
    status, out, _ = run("search", *options)
    query, ids = out.rstrip("\n").split(": ")
    assert (status, query, len(ids.split())) == (0, str(bridge), 10)
    assert ids.startswith("london-bridge%201 ")


def test_eval_reports_figures_and_failures(run, bridge, tmp_path):
    truth = tmp_path / "truth.tsv"
    truth.write_text("bridge.onset\tlondon-bridge\ngone.onset\tlondon-bridge\n")
    status, out, err = run("eval", truth, "--json")
    figures = dict.fromkeys(["top1", "top10", "mrr", "mrr_by_song"], 0.5)
    assert (status, json.loads(out)) == (0, {"queries": 2, "failed": 1, **figures})
    assert "gone.onset" in err
    assert run("eval", truth)[1].splitlines()[1].split() == ["2", "1", *["0.500"] * 4]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("missing.wav", None, "no such file"),
        ("empty.wav", b"", "empty"),
        ("image.wav", bytes(range(256)) * 8, "not"),
        ("silent.wav", np.zeros(24000), "silen"),
        ("nan.wav", np.full(24000, np.nan), "NaN"),
        ("few.onset", b"0 500", "too few taps"),
        ("nan.onset", b"0 500 nan 1500 2000 2500", "nan"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, tmp_path, name, content, cause):
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    elif content is not None:
        soundfile.write(tmp_path / name, content, 8000, subtype="FLOAT")
    status, out, err = run("search", tmp_path / name)
    assert (status, out, err.count("\n"), err.count(name)) == (2, "", 1, 1)
    assert cause.lower() in err.partition(name)[2].lower()


def test_a_bad_query_does_not_stop_the_others(run, bridge, tmp_path):
    status, out, err = run("search", tmp_path / "gone.wav", bridge, "--json")
    assert (status, len(out.splitlines()), len(err.splitlines())) == (2, 1, 1)


@pytest.fixture
def desk(bridge, tmp_path, monkeypatch):
    """A working folder with a query, an index, an empty folder and some truth lists."""
    monkeypatch.chdir(tmp_path)
    Index.build([Song("0001.mid", np.arange(30) / 2, [60] * 30)], "my.qbt").close()
    (tmp_path / "empty").mkdir()
    (tmp_path / "stems.tsv").write_text("bridge.onset\t0001\n")
    (tmp_path / "moved.tsv").write_text("a.onset\t0001.mid\nb.onset\t0001.mid\n")


@pytest.mark.parametrize(
    ("line", "help"),
    [
        ("search", "nothing to search for"),
        ("serch", "one of search, tap"),
        ("-i my.qbt search bridge.onset", "expected a command, not '-i'"),
        ("search x --top many", "--top"),
        ("search x --where title", "KEY=TEXT"),
        ("search bridge.onset --where titel=x", "there are composer, id, origin, title"),
        ("search bridge.onset my.qbt", "my.qbt: is an index, not a query; put -i before it"),
        ("search my.qbt -i my.qbt", "my.qbt: is an index, not a query"),
        ("search empty", "empty: is a folder; put -i before it"),
        ("search bridge.onset -i empty", "empty: is not an index, and holds no songs"),
        ("search bridge.onset -i my.qbt/catalogue.sqlite", "give its folder"),
        ("search bridge.onset -i ~no-such-user/x", "no such index"),
        ("search ''", "the path is empty"),
        ("search bridge.onset --list ''", "--list: the path is empty"),
        ("search 0 0.38 0.5 1", "tap times are read from a file"),
        ("search '[0, 0.38, 0.5, 1]'", "tap times are read from a file"),
        ("search 'G4 G4 A4 G4'", '--notes "G4 G4 A4 G4"'),
        ("search --notes G4 G4 A4 G4", '--notes "G4 G4 A4 G4"'),
        ("search --notes 'G4 A4 B4' --method jang-dtw", "B4: jang-dtw cannot search by notes"),
        ("search bridge.onset --method dtw --lean rhythm", "lean is an option of likeness"),
        ("eval stems.tsv -i my.qbt", "it names '0001', and the index has ids like '0001.mid'"),
        ("eval moved.tsv", "the bundled tunes have ids like"),
        ("eval moved.tsv -i my.qbt", "moved.tsv: no query could be searched; the first: a.onset"),
    ],
)
def test_a_mistaken_command_line_is_one_helpful_line(run, desk, line, help):
    status, out, err = run(*shlex.split(line))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert help in err


TAPS = [0, 0.5, 1, 2]


@pytest.mark.parametrize(
    ("call", "help"),
    [
        (lambda: search(Index.bundled(), TAPS * 1000), r"\.\.\.\]; the query comes first"),
        (lambda: search(Index.bundled()), "the query comes first"),
        (lambda: search("my.qbt"), "my.qbt: is an index, not a query"),
        (lambda: search(TAPS, bundled_songs()), "Index.build makes one"),
        (lambda: search(["bridge.onset"]), "call search_many"),
        (lambda: search([Taps(TAPS)]), "call search_many"),
        (lambda: search(b"RIFF"), "io.BytesIO"),
        (lambda: search(np.zeros(16000)), "Hum.from_audio"),
        (lambda: search(""), "path is empty"),
        (lambda: search(TAPS, method=SmithWaterman), r"SmithWaterman\(\)"),
    ],
)
def test_the_same_mistakes_in_python(desk, call, help):
    with pytest.raises(QbtError, match=help):
        call()


def test_a_folder_among_the_queries_does_not_stop_the_others(run, desk):
    status, out, err = run("search", "empty", "my.qbt", "bridge.onset", "-i", "my.qbt", "--json")
    assert (status, len(out.splitlines()), len(err.splitlines())) == (2, 1, 2)


def test_a_miss_among_the_bundled_tunes_points_to_the_index_option(run, desk):
    arguments = ("search", "bridge.onset", "--where", "title=nothing")
    assert "-i names your own" in run(*arguments)[2]
    assert run(*arguments, "--json")[2] == run(*arguments, "-i", "my.qbt")[2] == ""


def test_patterns_are_expanded_where_the_shell_does_not(run, desk, monkeypatch):
    monkeypatch.setattr(options, "_SHELL_EXPANDS_PATTERNS", False)
    shutil.copy("bridge.onset", "[b].onset")
    _, out, err = run("search", "*.onset", "[b].onset", "*.wav", "--json")
    found = [json.loads(line)["query"] for line in out.splitlines()]
    assert found == ["[b].onset", "bridge.onset", "[b].onset"]
    assert "*.wav: " in err


@pytest.mark.parametrize("method", methods.names("taps", of="notes"))
def test_a_method_is_offered_and_chosen_by_name(run, capsys, bridge, tmp_path, monkeypatch, method):
    (match,) = json.loads(run("search", bridge, "--method", method, "--top=1", "--json")[1])[
        "matches"
    ]
    assert match["score"] == search(bridge, method=method)[0].score
    (tmp_path / "truth.tsv").write_text("bridge.onset\tlondon-bridge\n")
    figures = run("eval", tmp_path / "truth.tsv", "--method", method, "--json")[1]
    assert json.loads(figures)["top1"] == 1
    monkeypatch.setenv("COLUMNS", "500")
    with pytest.raises(SystemExit):
        main(["search", "--help"])
    assert method in capsys.readouterr().out.partition("for hum")[0]


def program(*arguments, **options):
    command = [sys.executable, "-m", "qbt_fast", *map(str, arguments)]
    return subprocess.run(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    )


def test_a_closed_pipe_ends_it_quietly(bridge):
    reader, writer = os.pipe()
    os.close(reader)
    done = program("search", bridge, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_output_that_cannot_be_written_is_one_line(bridge):
    with bridge.open() as read_only:
        done = program("info", stdout=read_only)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


def test_it_runs_without_standard_streams(run, bridge, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert run("search", "gone.wav") == (2, "", "")
    monkeypatch.setattr(sys, "stdout", None)
    assert run("search", bridge)[0] == 0


def test_a_narrow_console_gets_other_scripts_spelt_out(bridge, tmp_path):
    Index.build([Song("x", np.arange(30) / 2, [60] * 30, title="é橋")], tmp_path / "my.qbt")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = program("search", bridge, "-i", tmp_path / "my.qbt", env=environment)
    assert (done.returncode, b"\xe9\\u6a4b" in done.stdout) == (0, True)


def test_ctrl_c_ends_it_quietly(run, bridge, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("qbt_fast.cli.search_command.answer", interrupted)
    assert run("search", bridge, bridge) == (130, "", "")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: qbt-fast {command}")


def test_titles_cannot_steer_the_terminal(run, bridge, tmp_path):
    song = Song("id\n", np.arange(30) / 2, [60] * 30, title="\x1b[2J\u202e橋")
    Index.build([song], tmp_path / "my.qbt")
    _, out, _ = run("search", bridge, "-i", tmp_path / "my.qbt")
    assert r"\x1b[2J\u202e橋" in out
    assert out.splitlines()[1].endswith(r"id\n")


def test_a_search_from_text_loads_nothing_heavy(bridge):
    script = (
        "import sys; from qbt_fast.cli import main; main(sys.argv[1:]);"
        "print(*sorted({name.partition('.')[0] for name in sys.modules}))"
    )
    command = [sys.executable, "-c", script, "search", str(bridge)]
    loaded = subprocess.check_output(command, text=True).splitlines()[-1].split()
    heavy = "av distributed matplotlib mido music21 scipy soundfile starlette tinytag tqdm"
    assert "numpy" in loaded
    assert not set(heavy.split()) & set(loaded)


def test_the_module_runs_as_a_program():
    done = program("search", "gone.wav")
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (2, b"", 1)
