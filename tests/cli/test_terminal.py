"""``tap`` and ``hum`` in a pseudo-terminal, whose screen an emulator keeps."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyte
import pytest
import soundfile

from qbt_fast import Index, Song
from qbt_fast.cli import main
from tests.web.material import RATE, TWINKLE, real_taps, twinkle_hum

termios = pytest.importorskip("termios", reason="this system has no pseudo-terminals")

FAKES = Path(__file__).with_name("fakes")
LEFT = b"\x1b[?7h\x1b[?25h\x1b[?1049l"


class Session:
    """A command whose input and view are on a terminal, and whose results go to a pipe."""

    def __init__(self, *arguments, **variables):
        self.master, self.slave = os.openpty()
        self.usual = termios.tcgetattr(self.slave)
        self.screen, self.written = pyte.Screen(80, 24), b""
        self.stream = pyte.ByteStream(self.screen)
        paths = os.pathsep.join([str(FAKES), *sys.path])
        base = {
            "PYTHONPATH": paths,
            "TERM": "xterm",
            "MIDO_BACKEND": "fake_midi",
            "PYTHONUTF8": "1",
        }
        self.process = subprocess.Popen(
            [sys.executable, "-m", "qbt_fast", *map(str, arguments)],
            stdin=self.slave,
            stdout=subprocess.PIPE,
            stderr=self.slave,
            env=os.environ | base | variables,
            process_group=0,
        )

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def read(self, seconds):
        while select.select([self.master], [], [], seconds)[0]:
            data = os.read(self.master, 65536)
            self.written += data
            self.stream.feed(data)
            seconds = 0

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not (condition in self.text if isinstance(condition, str) else condition()):
            assert time.monotonic() < deadline, self.text
            self.read(0.02)

    def press(self, times, key=b" "):
        origin = time.perf_counter()
        for moment in times:
            self.read(0)
            time.sleep(max(0, origin + moment - time.perf_counter()))
            os.write(self.master, key)

    def end(self, key=b""):
        """The exit status and the output, once the terminal is known to be as it was."""
        os.write(self.master, key)
        self.until(lambda: self.process.poll() is not None)
        self.read(0)
        assert termios.tcgetattr(self.slave) == self.usual
        assert self.written.count(b"\x1b[?1049h") == self.written.count(LEFT)
        assert b"Traceback" not in self.written
        return self.process.returncode, self.process.stdout.read().decode()

    def leader(self):
        return next((line for line in self.screen.display if line.startswith(" 1 ")), "")


@pytest.fixture
def start():
    sessions = []

    def started(*arguments, **variables):
        sessions.append(Session(*arguments, **variables))
        return sessions[-1]

    yield started
    for session in sessions:
        with session.process:
            session.process.kill()
        os.close(session.master)
        os.close(session.slave)


def test_a_real_query_brings_up_its_song_while_it_is_tapped(start, data):
    times, songs, right = real_taps(data)
    session = start("tap", "-i", songs, "--json")
    session.until("0 taps")
    session.press([0, 0.2])
    session.until("2 taps")
    session.press([0], b"\x7f")
    session.until("0 taps")
    session.press(times)
    session.until(f"{len(times)} taps")
    title = Index.build(songs / right).song(right).title
    session.until(lambda: title[:20] in session.leader())
    assert "%" in session.leader()
    status, output = session.end(b"\r")
    result = json.loads(output)
    assert (status, result["matches"][0]["id"]) == (0, right)
    assert np.median(np.abs(np.diff(result["query"]["taps"]) - np.diff(times))) < 0.02


def test_a_held_key_is_one_tap_and_a_title_cannot_steer_the_terminal(start, tmp_path):
    song = Song("x", [0, 0.5, 0.6, 1.2, 2.4], [60] * 5, title="\x1b]0;owned\x07<b>")
    Index.build([song], tmp_path / "x.qbt")
    session = start("tap", "-i", tmp_path / "x.qbt", "--json")
    session.until("0 taps")
    session.press([0, 0.2, 0.4, *np.arange(0.7, 1, 0.03), 1.3, 1.5], b"\x1b[A")
    session.until(r"\x1b]0;owned\x07<b>")
    assert session.screen.title == ""
    session.until("no confident match: keep going")
    assert len(json.loads(session.end(b"\r")[1])["query"]["taps"]) == 5


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_the_terminal_as_it_was(start, name):
    session = start("tap")
    session.until("0 taps")
    assert termios.tcgetattr(session.slave) != session.usual
    session.process.send_signal(getattr(signal, name))
    assert session.end() == (128 + getattr(signal, name), "")


def test_suspending_lends_the_terminal_back_and_too_few_taps_are_explained(start):
    session = start("tap")
    session.until("0 taps")
    session.process.send_signal(signal.SIGTSTP)
    os.waitpid(session.process.pid, os.WUNTRACED)
    assert termios.tcgetattr(session.slave) == session.usual
    session.process.send_signal(signal.SIGCONT)
    session.until(lambda: session.written.count(b"\x1b[?1049h") == 2)
    session.press([0, 0.2])
    assert session.end(b"\r") == (2, "")
    assert b"too few taps: found 2" in session.written.partition(LEFT)[2]


@pytest.mark.parametrize(("channel", "noun"), [(0, "notes"), (9, "taps")])
def test_a_midi_keyboard_gives_notes_and_drum_pads_give_taps(start, channel, noun):
    played = [[0.15 * k, note, channel] for k, note in enumerate(TWINKLE[:7])]
    session = start("tap", "--midi", "--json", FAKE_MIDI=json.dumps(played))
    session.until("Play the tune on Pad 16")
    session.process.send_signal(signal.SIGUSR1)
    session.until(f"7 {noun}")
    result = json.loads(session.end(b"\r")[1])
    if noun == "taps":
        assert len(result["query"]["taps"]) == 7
    else:
        assert result["query"]["pitches"] == TWINKLE[:7]
        assert "twinkle-twinkle" in [match["id"] for match in result["matches"][:3]]


def test_a_hum_moves_the_meter_and_brings_up_its_song(start, tmp_path):
    soundfile.write(tmp_path / "hum.wav", twinkle_hum(), RATE)
    session = start("hum", "--seconds", 600, FAKE_MICROPHONE=str(tmp_path / "hum.wav"))
    session.until("█" * 20)
    session.until(lambda: "Twinkle" in session.leader())
    session.until("-120 dB")
    status, output = session.end(b"\r")
    assert status == 0
    assert "Twinkle" in output.splitlines()[1]


def test_a_hum_and_taps_reach_recordings(start, demo):
    arguments = ["-i", demo / "music.qbt", "--json"]
    session = start("hum", "--seconds", 10, *arguments, FAKE_MICROPHONE=str(demo / "hum.wav"))
    best = json.loads(session.end()[1])["matches"][0]
    assert (best["id"], best["kind"]) == ("ode-to-joy.flac", "recording")
    session = start("tap", *arguments)
    session.until("0 taps")
    session.press([0, 0.3, 0.6, 0.9, 1.5])
    session.until("%")
    assert json.loads(session.end(b"\r")[1])["matches"][0]["kind"] == "recording"


@pytest.mark.parametrize(
    ("arguments", "microphone", "message"),
    [
        (["hum"], "no-library", "needs the PortAudio library"),
        (["hum"], "none", "no microphone found"),
        (["hum", "--device", "usb"], "silence", "give --device one of 0 (Desk mic)"),
        (["hum", "--seconds", "1"], "silence", "Desk mic: heard nothing at all"),
        (["hum", "--seconds", "nan"], "silence", "--seconds must be from 1 to 600"),
        (["hum", "--where", "colour=red"], "silence", "no song has the field 'colour'"),
        (["tap"], "", "tap needs a terminal"),
        (["tap", "--kind", "notes"], "", "needs --midi"),
    ],
)
def test_trouble_is_one_helpful_line(arguments, microphone, message, monkeypatch, capsys, tmp_path):
    soundfile.write(tmp_path / "silence", np.zeros(RATE), RATE, format="WAV")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAKE_MICROPHONE", microphone)
    monkeypatch.syspath_prepend(FAKES)
    try:
        assert main(arguments) == 2
    finally:
        sys.modules.pop("sounddevice", None)
    output, errors = capsys.readouterr()
    assert not output
    assert message in errors.splitlines()[-1]


def test_without_a_pad_midi_says_so(start):
    session = start("tap", "--midi")
    assert session.end() == (2, "")
    assert "no MIDI input found" in session.text
