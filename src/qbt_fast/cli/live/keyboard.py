"""Read keys as they are pressed, on POSIX and on Windows."""

import os
import re
import sys
import time

from qbt_fast.errors import QbtError

#: Return, line feed and Ctrl-D; then the two codes that Backspace may send.
FINISH = ("\r", "\n", "\x04")
RESTART = ("\x7f", "\x08")

# An arrow or function key arrives as an escape sequence.
_KEY = re.compile(r"\x1b\[\[?[0-?]*[ -/]*[@-~]|\x1bO.|\x1b?.", re.DOTALL)


def is_present() -> bool:
    """Whether standard input is a terminal."""
    return sys.stdin is not None and sys.stdin.isatty()


def split_keys(data: bytes) -> list[str]:
    """What a terminal sent, as one string for each key."""
    return _KEY.findall(data.decode("utf-8", "replace"))


if sys.platform == "win32":
    import msvcrt

    _POLL_SECONDS = 0.001

    class Keyboard:
        """The console's keys. Reading them changes no mode, so there is nothing to restore."""

        def take(self) -> None:
            pass

        def release(self) -> None:
            while msvcrt.kbhit():
                msvcrt.getch()

        def read(self, seconds: float) -> list[str]:
            deadline = time.perf_counter() + seconds
            while not msvcrt.kbhit():
                if time.perf_counter() >= deadline:
                    return []
                time.sleep(_POLL_SECONDS)
            # Not `getwch`: `kbhit` does not see the second half of a key that it has split.
            key = msvcrt.getch()
            if key == b"\x03":
                raise KeyboardInterrupt
            # These announce an arrow or function key, but in some code pages 0xE0 is a letter.
            if key in b"\x00\xe0" and msvcrt.kbhit():
                key += msvcrt.getch()
            return [key.decode("latin-1")]

else:
    import select
    import termios
    from contextlib import suppress

    class Keyboard:
        """The terminal's keys, which between `take` and `release` come at once and unechoed."""

        def __init__(self) -> None:
            self._descriptor = sys.stdin.fileno()
            self._usual = termios.tcgetattr(self._descriptor)

        def take(self) -> None:
            mode = termios.tcgetattr(self._descriptor)
            mode[0] &= ~termios.IXON  # Ctrl-S would freeze the screen.
            mode[3] &= ~(termios.ICANON | termios.ECHO)
            mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
            termios.tcsetattr(self._descriptor, termios.TCSANOW, mode)
            # Keys typed while we started up have lost their times.
            termios.tcflush(self._descriptor, termios.TCIFLUSH)

        def release(self) -> None:
            with suppress(termios.error):  # The terminal may be gone.
                termios.tcsetattr(self._descriptor, termios.TCSANOW, self._usual)
                termios.tcflush(self._descriptor, termios.TCIFLUSH)

        def read(self, seconds: float) -> list[str]:
            if not select.select([self._descriptor], [], [], seconds)[0]:
                return []
            with suppress(OSError):
                if data := os.read(self._descriptor, 4096):
                    return split_keys(data)
            raise QbtError("the terminal was closed")


class NoKeyboard:
    """Stands in where standard input is not a terminal."""

    def take(self) -> None:
        pass

    def release(self) -> None:
        pass

    def read(self, seconds: float) -> list[str]:
        time.sleep(seconds)
        return []
