import json
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
import soundfile

from qbt_fast import Index, Song
from qbt_fast.cli import COMMANDS, main
from qbt_fast.index.bundled import bundled_songs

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


@pytest.mark.parametrize(
    "arguments",
    [["search"], ["serch"], ["search", "x", "--top", "many"], ["search", "x", "--where", "title"]],
)
def test_a_mistaken_command_line_is_one_line(run, arguments):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)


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
    program = (
        "import sys; from qbt_fast.cli import main; main(sys.argv[1:]);"
        "print(*sorted({name.partition('.')[0] for name in sys.modules}))"
    )
    command = [sys.executable, "-c", program, "search", str(bridge)]
    loaded = subprocess.check_output(command, text=True).splitlines()[-1].split()
    heavy = "av distributed matplotlib mido music21 scipy soundfile starlette tinytag tqdm"
    assert "numpy" in loaded
    assert not set(heavy.split()) & set(loaded)


def test_the_module_runs_as_a_program():
    done = subprocess.run(
        [sys.executable, "-m", "qbt_fast", "search", "gone.wav"], capture_output=True
    )
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (2, b"", 1)
