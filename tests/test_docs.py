"""The README, the manual and the docstrings do what they say."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

import qbt_fast
from qbt_fast import Index, cli
from qbt_fast.ingest.bundled import bundled_songs
from research.midi_files import melody, smf, track
from tests import music
from tests.web.serving import serving

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
#: These wait for a person, so they are only parsed.
INTERACTIVE = {"tap", "hum", "serve"}


def blocks(page, *languages):
    """Each fenced block, after as many empty lines as keep its line numbers."""
    text = page.read_text("utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(2)) + found[2]
        for found in FENCE.finditer(text)
        if found[1] in languages
    ]


def commands(page, program):
    """The arguments of each call of a program in a page's shell and plain blocks."""
    for block in blocks(page, "sh", "console", ""):
        for line in block.replace("\\\n", " ").splitlines():
            if found := re.match(rf"\s*(?:\$ )?(?:\w+=\S+ )*{program} ([^|>]*)", line):
                yield shlex.split(found[1], comments=True)


def pages(wanted=bool):
    chosen = {page.relative_to(ROOT).as_posix(): page for page in PAGES if wanted(page)}
    return pytest.mark.parametrize("page", chosen.values(), ids=chosen)


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run_in_order(page, tmp_path):
    program = "import sys\nfor block in sys.argv[2:]: exec(compile(block, sys.argv[1], 'exec'))"
    command = [sys.executable, "-c", program, page, *blocks(page, "python")]
    environment = os.environ | {"PYTHONPATH": str(Path(qbt_fast.__file__).parents[1])}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A working folder with the files that the manual's commands name."""
    monkeypatch.chdir(tmp_path)
    for name in ("memo.wav", "other.m4a"):
        shutil.copy(files("qbt_fast") / "bundled" / "example.wav", name)
    Path("midi/folk").mkdir(parents=True)
    Path("midi/folk/0001.mid").write_bytes(smf(track(melody([60, 62, 64, 65, 67, 69, 71, 72] * 2))))
    music.write(Path("music/jazz/blue.flac"), music.piece(0), artist="A Trio")
    music.write(Path("clip.mp3"), music.piece(0, seconds=5))
    Path("queries.list").write_text("memo.wav\n")
    Path("truth.tsv").write_text("memo.wav\thappy-birthday\n")
    Index.build(bundled_songs(), "my.qbt").close()
    return tmp_path


@pages(lambda page: any(commands(page, "qbt-fast")))
def test_commands_run(page, home, monkeypatch, capsys):
    for name in INTERACTIVE:
        monkeypatch.setattr(f"qbt_fast.cli.{name}_command.run", lambda _: 0)
    for arguments in commands(page, "qbt-fast"):
        status = cli.main([argument.removeprefix("~/") for argument in arguments])
        assert status == 0, (arguments, capsys.readouterr().err)


@pages(lambda page: any(commands(page, "curl")))
def test_requests_are_answered(page, home):
    with serving(Index.open("my.qbt")) as client:
        for option, data, url in commands(page, "curl"):
            assert option in ("-d", "--data-binary")
            body = Path(data[1:]).read_bytes() if data.startswith("@") else data
            parts = urlsplit(f"//{url}")
            reply = client.call("POST", parts.path, body, **parse_qs(parts.query))
            assert reply.json["matches"][0]["id"] == "happy-birthday"


@pages()
def test_no_example_hides_from_these_tests(page):
    assert not blocks(page, "py", "python3", "pycon", "bash", "shell")


@pytest.fixture
def extended(tmp_path):
    """The environment of a copy of the package in which the walk-throughs have been followed."""
    page, package = ROOT / "docs" / "architecture.md", tmp_path / "src" / "qbt_fast"
    unneeded = shutil.ignore_patterns("*.c", "*.pyx")
    shutil.copytree(Path(qbt_fast.__file__).parent, package, ignore=unneeded)
    sources = [block for block in blocks(page, "python") if block.lstrip().startswith('"""')]
    for file, source in zip(re.findall(r"\. Write `(.*?)`", prose(page)), sources, strict=True):
        (tmp_path / file).write_text(source, "utf-8")
    for row, file in re.findall(r"Add `(.*?)` at the end of `TABLE` in\s+`(.*?)`", prose(page)):
        table = (tmp_path / file).read_text("utf-8")
        (tmp_path / file).write_text(table.replace("\n}\n", f"\n    {row}\n}}\n", 1), "utf-8")
    return os.environ | {"PYTHONPATH": str(package.parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


def test_an_extractor_is_one_file_and_one_row(tmp_path, extended):
    def run(*arguments):
        command = [sys.executable, "-m", "qbt_fast", *map(str, arguments), "--json"]
        return json.loads(subprocess.check_output(command, env=extended))

    for seed in range(2):
        music.write(tmp_path / f"music/{seed}.wav", music.piece(seed, 8))
    clip = music.write(tmp_path / "clip.wav", music.piece(1, 8)[3 * music.RATE : 7 * music.RATE])
    Index.build(tmp_path / "music", tmp_path / "my.qbt").close()
    assert run("index", tmp_path / "music", "-o", tmp_path / "my.qbt")["added"] == 2
    best = run("search", clip, "-i", tmp_path / "my.qbt", "--method", "dynamics")["matches"][0]
    assert (best["id"], best["start"], best["end"]) == ("1.wav", 3, 7)


def test_a_method_is_one_file_and_one_row(tmp_path, extended):
    """Run the tests that its row brings."""
    modules = ["engine/test_search", "test_public_names", "cli/test_cli", "web/test_routes"]
    command = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider", "-k", "steady"]
    command += ["--basetemp", tmp_path / "runs", *(f"tests/{name}.py" for name in modules)]
    done = subprocess.run(command, cwd=ROOT, env=extended, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert all(re.search(rf"{name}\.py::.*steady.* PASSED", done.stdout) for name in modules)


def test_make_targets_and_scripts_exist():
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    for page in PAGES:
        text = page.read_text("utf-8")
        for target in re.findall(r"(?:`|^)make ([\w-]+)(?:`|$| +[#A-Z])", text, re.MULTILINE):
            assert target in targets, page
        for module in re.findall(
            r"python -m ((?:benchmarks|research|scripts|tests)[\w.]*\w)", text
        ):
            path = ROOT.joinpath(*module.split("."))
            assert path.is_dir() or path.with_suffix(".py").exists(), (page, module)


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages()
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_docstring_examples():
    package = Path(qbt_fast.__file__).parent
    results = []
    for path in package.rglob("*.py"):
        if ">>>" in path.read_text("utf-8"):
            parts = path.relative_to(package.parent).with_suffix("").parts
            results.append(
                doctest.testmod(import_module(".".join(parts).removesuffix(".__init__")))
            )
    assert results
    assert all(result.attempted and not result.failed for result in results)
