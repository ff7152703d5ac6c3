"""Habits of Windows, played by stand-ins for its console and its sound driver."""

import runpy
import sys
from collections import deque
from types import SimpleNamespace

import pytest

from qbt_fast.cli.live import keyboard, microphone
from qbt_fast.cli.live.presses import Presses

UP, F1 = b"\xe0H", b"\x00;"


def keys_read(monkeypatch, *pressed):
    """What a console's keyboard makes of keys that are pressed one at a time."""
    waiting = deque()
    console = SimpleNamespace(kbhit=lambda: bool(waiting), getch=lambda: bytes([waiting.popleft()]))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", console)
        patch.setattr(sys, "platform", "win32")
        reader = runpy.run_path(keyboard.__file__)["Keyboard"]()
    keys = []
    for key in pressed:
        waiting.extend(key)
        while read := reader.read(0):
            keys += read
    return keys


def test_a_key_of_two_codes_is_one_key(monkeypatch):
    keys = keys_read(monkeypatch, UP, b"f", F1, b"\xe0", b"H", b"\r")
    assert keys == ["\xe0H", "f", "\x00;", "\xe0", "H", "\r"]


def test_a_held_arrow_key_is_one_tap(monkeypatch):
    presses = Presses()
    for number, key in enumerate(keys_read(monkeypatch, *[UP] * 25)):
        presses.add(key, 0.5 * bool(number) + 0.033 * number)
    assert presses.taps() == [0]


@pytest.mark.parametrize(
    ("name", "chosen"),
    [("desk", 3), ("Headset", 4), ("Headset 2", 5), ("a long name", 1), ("e", "e"), ("2", 2)],
)
def test_an_input_named_in_several_host_apis_is_the_default_one(name, chosen):
    listed = [
        (0, "Desk mic", 2),
        (0, "A long name", 2),
        (1, "Desk speakers", 0),
        (1, "Desk mic", 2),
        (1, "Headset", 1),
        (1, "Headset 2", 1),
        (2, "Headset 2", 1),
        (2, "A long name", 2),
    ]
    fields = "hostapi", "name", "max_input_channels"
    devices = [dict(zip(fields, each, strict=True)) for each in listed]
    driver = SimpleNamespace(query_devices=lambda: devices, default=SimpleNamespace(hostapi=1))
    assert microphone._chosen(driver, name) == chosen
