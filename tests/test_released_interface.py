"""A program written against release 0.1.0 keeps working: names, arguments, flags, routes and JSON.

The lists here and in released_signatures.txt may grow, but nothing leaves them.
"""

import http.client
import inspect
import json
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, closing
from importlib.resources import files
from pathlib import Path

import pytest
import soundfile

import qbt_fast
from qbt_fast import Clip, Hum, Index, Notes, Song, Taps, cli, evaluation, plots, search
from tests import music

SIGNATURES = Path(__file__).with_name("released_signatures.txt").read_text("utf-8").splitlines()[1:]
METHODS = {
    "taps": "tempo-following smith-waterman jang-dtw",
    "hum": "key-following dtw ladtw ls lals repred pi-s repscad contour",
    "clip": "likeness quebex",
}
MATCH = "id title metadata score confidence start end query_start query_end tempo transpose"
MATCH += " alignment line"
DESCRIPTION = "format songs melodies lines notes recordings windows segments bytes encodings fields"
REPORT = "songs added unchanged removed skipped warnings"
REPLY = "query matches advice"
SONG = Index.bundled().song("happy-birthday")
TAPS, PITCHES = SONG.onsets.tolist(), SONG.pitches.tolist()
FRAMES = [
    pitch if frame else 0
    for pitch, seconds in zip(PITCHES, SONG.durations, strict=True)
    for frame in reversed(range(round(seconds / 0.032)))
]


def has(value, names):
    """Whether a JSON object has these keys, or another object these attributes."""
    return all(n in value if isinstance(value, dict) else hasattr(value, n) for n in names.split())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with query files, and my.qbt: two tunes and two recordings."""
    folder = tmp_path_factory.mktemp("released")
    shutil.copy(files("qbt_fast") / "bundled" / "example.wav", folder / "taps.wav")
    (folder / "hum.pv").write_text("\n".join(map(str, FRAMES)))
    for seed, name in enumerate(["first.wav", "second.wav"]):
        music.write(folder / "music" / name, music.piece(seed))
    (folder / "queries.list").write_text("taps.wav\n")
    (folder / "songs.list").write_text("music/first.wav\nmusic/missing.wav\n")
    (folder / "songs.csv").write_text("file,genre\nfirst.wav,jazz\n")
    (folder / "taps.tsv").write_text("taps.wav\thappy-birthday\n")
    (folder / "hums.tsv").write_text("hum.pv\thappy-birthday\n")
    (folder / "clips.tsv").write_text("music/first.wav\tfirst.wav\n")
    scale = Song("scale", range(30), range(50, 80))
    Index.build([SONG, scale, folder / "music"], folder / "my.qbt").close()
    return folder


@pytest.mark.parametrize("line", SIGNATURES, ids=lambda line: line.split("(")[0])
def test_names_and_signatures(line):
    name, _, parameters = line.rpartition("(") if "__class__" in line else line.partition("(")
    module, _, last = name.rpartition(".")
    public = eval(name, {n: getattr(qbt_fast, n) for n in qbt_fast.__all__} | globals())
    if owner := {"": qbt_fast, "evaluation": evaluation, "plots": plots}.get(module):
        assert last in owner.__all__
    if not parameters:
        return
    old = inspect.signature(eval(f"lambda {parameters[:-1]}: None")).parameters
    new = inspect.signature(public).parameters
    for place, (name, parameter) in enumerate(old.items()):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            assert new[name].kind is parameter.kind
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            assert list(new)[place] == name
        if parameter.default is not parameter.empty:
            assert new[name].default is not parameter.empty
            assert parameter.default in (..., new[name].default)
        assert name in new
    assert all(new[name].default is not inspect.Parameter.empty for name in new.keys() - old.keys())


@pytest.mark.parametrize(
    ("kind", "method"), [(kind, name) for kind, names in METHODS.items() for name in names.split()]
)
def test_methods(home, kind, method):
    query = home / {"taps": "taps.wav", "hum": "hum.pv", "clip": "music/first.wav"}[kind]
    options = {"top": 1, "method": method, "kind": kind, "threads": 1, "exhaustive": True}
    matches = search(query, home / "my.qbt", **options)
    assert [match.id for match in matches] == ["first.wav" if kind == "clip" else SONG.id]
    assert has(matches[0], MATCH)
    assert has(matches, "advice short_query filtered_out")
    assert qbt_fast.search_many([query], home / "my.qbt", **options) == [matches]


def test_attributes(home, tmp_path):
    assert has(Taps(TAPS), "times")
    assert has(Hum(FRAMES, 0.032), "pitch hop confidence loudness")
    assert has(Notes.from_text("G4 A4 B4"), "onsets pitches durations timed")
    assert has(Clip.from_audio(home / "music" / "first.wav"), "seconds windows")
    assert has(SONG, "id title metadata onsets pitches durations")
    result = evaluation.evaluate([(TAPS, SONG.id)])
    assert has(result, "top1 top10 mrr mrr_by_song errors absent outcomes")
    assert has(result.outcomes[0], "songs top1 top10 reciprocal_rank error")
    assert issubclass(qbt_fast.QbtError, Exception)
    assert issubclass(qbt_fast.QbtWarning, Warning)
    with Index.build([], tmp_path / "new.qbt") as index:
        assert has(index.add([SONG]), "added unchanged removed skipped warnings")
        assert (len(index), list(index), SONG.id in index) == (1, [SONG.id], True)
        assert has(index.describe(), DESCRIPTION)
        assert index.path.name == "new.qbt"


DETECTORS = ["rise", "kurtosis", "hfc", "complex", "specdiff", "mkl", "energy"]
FIGURES = "queries failed top1 top10 mrr mrr_by_song"
INFO = f"version backend backends_available backends_built index {DESCRIPTION}"
#: Each command line, with the keys of the JSON that it prints, or a list of texts in its output.
COMMANDS = {
    "search taps.wav -i my.qbt --top 1 --where title=happy --json": REPLY,
    "search taps.wav --index my.qbt --format json --exhaustive --threads 1": REPLY,
    "search taps.wav --format table --method jang-dtw --kind taps": [SONG.title],
    "search --list queries.list --format mirex": [f"taps.wav: {SONG.id}"],
    "search --notes 'G4 G4 A4 G4 C5 B4' --plot match.png": [SONG.title],
    **{f"search taps.wav --detector {name}": [SONG.title] for name in DETECTORS},
    **{
        f"search music/first.wav -i my.qbt --kind hum --tracker {name} --json": REPLY
        for name in ("viterbi", "sift")
    },
    **{
        f"search first.wav -i my.qbt --kind clip --lean {name}": ["second.wav"]
        for name in ("timbre", "rhythm", "harmony")
    },
    "index music -o a.qbt --metadata songs.csv --prune --repair": ["2 added"],
    "index --list songs.list --output b.qbt --json": REPORT,
    "info --json": INFO,
    "info my.qbt --verify --json": f"{INFO} verified",
    "info -i my.qbt --list --where title=happy --json": "id title metadata source",
    "info --index my.qbt --list": [f"{SONG.id}\t{SONG.title}"],
    "eval taps.tsv --json --method jang-dtw --kind taps --detector rise --threads 1": FIGURES,
    "eval hums.tsv --index my.qbt --json --tracker viterbi --exhaustive": FIGURES,
    "eval clips.tsv -i my.qbt --json --lean rhythm": FIGURES,
}


@pytest.mark.parametrize("line", COMMANDS)
def test_commands(home, line, capsys):
    if "--plot" in line:
        pytest.importorskip("matplotlib")
    with chdir(home):
        assert cli.main(shlex.split(line)) == 0
    output, expected = capsys.readouterr().out, COMMANDS[line]
    if isinstance(expected, list):
        assert all(text in output for text in expected)
        return
    printed = json.loads(output)
    assert has(printed, expected)
    assert expected != REPLY or has(printed["matches"][0], MATCH)
    assert "skipped" not in printed or has(printed["skipped"][0], "source reason")


@pytest.mark.parametrize("flag", ["-i", "--index"])
def test_remove(tmp_path, flag):
    with Index.build([SONG], tmp_path / "new.qbt") as index:
        assert cli.main(["remove", SONG.id, "unknown", flag, str(index.path), "--missing-ok"]) == 0
        assert SONG.id not in index


@pytest.mark.parametrize(
    "line",
    [
        "tap -i a --index a --top 3 --where a=b --method jang-dtw --json --kind taps --midi",
        "tap --midi pad --kind notes",
        "hum -i a --index a --top 3 --where a=b --method dtw --json --seconds 2 --device 1",
        "serve -i a --index a --host localhost --port 0 --allow-host a --open",
    ],
)
def test_flags_of_interactive_commands(line, monkeypatch):
    """These wait for a person, so they are only parsed here. tests/cli and tests/web run them."""
    monkeypatch.setattr(f"qbt_fast.cli.{line.split()[0]}_command.run", lambda _: 7)
    assert cli.main(line.split()) == 7


def test_version_and_exit_status(capsys):
    assert cli.main(["search", "missing.wav"]) == 2
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert qbt_fast.__version__ in capsys.readouterr().out


@pytest.fixture(scope="module")
def call(home):
    """``call(target, body=None)`` gives the status and the reply of `qbt-fast serve`."""
    pytest.importorskip("uvicorn")
    command = [sys.executable, "-m", "qbt_fast", "serve", "-i", home / "my.qbt", "--port", "0"]

    def request(target, body=None):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            body = json.dumps(body) if isinstance(body, dict) else body
            connection.request("POST" if body else "GET", target, body)
            reply = connection.getresponse()
            is_json = "json" in reply.headers["Content-Type"]
            return reply.status, json.load(reply) if is_json else reply.read()

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(server.stdout.readline().split(":")[2].partition("/")[0])
            yield request
        finally:
            server.terminate()


def test_search_route(call, home):
    samples, rate = soundfile.read(home / "taps.wav", dtype="float32")
    notes = {"onsets": TAPS, "pitches": PITCHES, "durations": SONG.durations.tolist()}
    for parameters, body, fields, first in [
        ("top=1&method=jang-dtw&where=title=hap&prefix=true", {"taps": TAPS}, "taps", SONG.id),
        ("", {"pitch": FRAMES, "hop": 0.032}, "pitch hop", SONG.id),
        ("", notes, "onsets pitches durations", SONG.id),
        ("", {"notes": "G4 G4 A4 G4 C5 B4"}, "onsets pitches durations", SONG.id),
        ("lean=rhythm", {"recording": "first.wav"}, "seconds", "second.wav"),
        ("name=hum.pv", (home / "hum.pv").read_bytes(), "pitch hop", SONG.id),
        (f"rate={rate}&kind=taps", samples.astype("<f4").tobytes(), "taps", SONG.id),
    ]:
        status, reply = call(f"/api/search?{parameters}", body)
        assert (status, reply["matches"][0]["id"]) == (200, first)
        assert has(reply, REPLY)
        assert has(reply["query"], f"kind {fields}")
        assert has(reply["matches"][0], MATCH)
    _, reply = call("/api/search?passages=true", {"taps": TAPS})
    assert has(reply["matches"][0]["passage"], "start end onsets pitches durations")


def test_other_routes(call, home):
    _, info = call("/api/info")
    assert has(info, "version name melodies recordings limits")
    assert has(info["limits"], "min_taps max_taps query_seconds upload_bytes")
    _, listed = call("/api/songs?kind=recording&where=title=sec&prefix=true&start=0&count=5")
    assert listed["total"] == 1
    assert has(listed["songs"][0], "id title metadata")
    assert call("/api/songs")[1]["total"] == 2
    assert has(call(f"/api/notes?id={SONG.id}&line=")[1], "id title onsets pitches durations")
    assert call("/api/audio?id=first.wav") == (200, (home / "music" / "first.wav").read_bytes())
    assert call("/api/audio?id=first.wav&start=1")[1].startswith(b"RIFF")
    assert call("/")[0] == 200
    for status, target in {404: "/api/none", 400: "/api/songs?x=1", 405: "/api/search"}.items():
        found, reply = call(target)
        assert (found, list(reply)) == (status, ["error"])
