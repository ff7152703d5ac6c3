"""Borrow the terminal for a live view, and give it back however the program ends."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from types import FrameType
from typing import Self

from qbt_fast.cli.live import keyboard

# The alternate screen, without a cursor or line wrapping; and the way back.
_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"
_LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l"
_FATAL_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_USUAL_SIZE = (80, 24)


class Terminal:
    """Keys from standard input and a view on standard error, where each is a terminal.

    On a terminal that cannot move its cursor, or in a pipe, the view is one line: `prompt`.
    """

    def __init__(self, prompt: str) -> None:
        self._prompt = prompt
        self._keyboard = keyboard.Keyboard() if keyboard.is_present() else keyboard.NoKeyboard()
        self._cleanup = ExitStack()
        self._shown: object = None
        self._draws = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._draws = sys.stderr.isatty() and _understands_escapes(stack)
            for name in _FATAL_SIGNALS:
                _handle(stack, name, _exit)
            _handle(stack, "SIGTSTP", self._suspend)
            stack.callback(self._release)
            self._take()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def keys(self, seconds: float) -> list[str]:
        """The next keys, as soon as there are any; none after `seconds`."""
        return self._keyboard.read(seconds)

    def show(self, lines: Sequence[str]) -> None:
        """Replace the view with as much of these lines as fits."""
        if not self._draws:
            return
        columns, rows = _size()
        if (lines, columns, rows) != self._shown:
            self._shown = (lines, columns, rows)
            text = "\r\n".join(f"{line[: columns - 1]}\x1b[K" for line in lines[:rows])
            _write(f"\x1b[H{text}\x1b[J")

    def _take(self) -> None:
        self._keyboard.take()
        self._shown = None
        _write(_ENTER if self._draws else f"{self._prompt}\n")

    def _release(self) -> None:
        self._keyboard.release()
        if self._draws:
            _write(_LEAVE)

    def _suspend(self, number: int, frame: FrameType | None) -> None:
        """Ctrl-Z: the shell gets its terminal back until the job is resumed."""
        self._release()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        signal.signal(number, self._suspend)
        self._take()


def _exit(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


def _handle(stack: ExitStack, name: str, handler: Callable[[int, FrameType | None], None]) -> None:
    number = getattr(signal, name, None)
    allowed = number and threading.current_thread() is threading.main_thread()
    if number and allowed and signal.getsignal(number) == signal.SIG_DFL:
        stack.callback(signal.signal, number, signal.signal(number, handler))


def _write(text: str) -> None:
    # Unbuffered, since a signal handler may write in the middle of another write.
    data = text.encode(sys.stderr.encoding, "replace")
    with suppress(OSError):
        if sys.platform == "win32" or not sys.stderr.isatty():
            print(text, end="", file=sys.stderr, flush=True)
            return
        while data:
            data = data[os.write(sys.stderr.fileno(), data) :]


def _size() -> tuple[int, int]:
    with suppress(OSError):
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
        if columns and rows:
            return columns, rows
    return _USUAL_SIZE


def _understands_escapes(stack: ExitStack) -> bool:
    """Whether standard error takes escape codes. A Windows console has to be asked to."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        virtual_terminal = 0x0004
        kernel = ctypes.windll.kernel32
        console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(2)), ctypes.c_ulong()
        if not kernel.GetConsoleMode(console, ctypes.byref(mode)):
            return False
        stack.callback(kernel.SetConsoleMode, console, mode.value)
        return bool(kernel.SetConsoleMode(console, mode.value | virtual_terminal))
    return os.environ.get("TERM") != "dumb"
