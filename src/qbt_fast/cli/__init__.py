"""The ``qbt-fast`` command. Each subcommand is a module with `configure` and `run`."""

import argparse
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from qbt_fast import __version__
from qbt_fast.cli.output import BAD_INPUT, complain
from qbt_fast.errors import QbtError, QbtWarning

#: Each subcommand with its line of help. It lives in the module `<name>_command`.
COMMANDS = {
    "search": "find the songs that a query resembles",
    "tap": "tap a rhythm on the keyboard or a MIDI pad, and watch the ranking",
    "hum": "hum into the microphone, and watch the ranking",
    "serve": "serve a page to tap or hum into, and JSON routes",
    "index": "create an index of songs and recordings, or bring it up to date",
    "remove": "take songs out of an index",
    "info": "describe an index and this installation",
    "eval": "measure accuracy on a list of queries and their songs",
}

_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise QbtError(f"{message} (see '{self.prog} --help')")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", QbtWarning)
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            try:
                return _dispatch(list(sys.argv[1:] if argv is None else argv))
            finally:
                _flush_results()
    except QbtError as error:
        complain(error)
        return BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        closed = os.name == "nt" and error.errno == errno.EINVAL and not error.filename
        if closed or isinstance(error, BrokenPipeError):
            return _BROKEN_PIPE
        cause = error.strerror or error
        complain(f"{error.filename}: {cause}" if error.filename else f"cannot finish: {cause}")
        return BAD_INPUT


def _flush_results() -> None:
    if not sys.stdout:
        return
    try:
        sys.stdout.flush()
    except OSError:
        # Python would otherwise try again as it exits, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _dispatch(argv: list[str]) -> int:
    # Only the command in use is imported, which keeps start-up short.
    if argv and argv[0] in COMMANDS:
        command = import_module(f"qbt_fast.cli.{argv[0]}_command")
        parser = _Parser(
            prog=f"qbt-fast {argv[0]}",
            description=command.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.configure(parser)
        return int(command.run(parser.parse_intermixed_args(argv[1:])))
    parser = _Parser(
        prog="qbt-fast",
        description="Find music from a hummed or played tune, a tapped rhythm or a clip.",
        epilog="'qbt-fast COMMAND --help' describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"qbt-fast {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    if argv and argv[0] not in ("-h", "--help", "--version"):
        parser.error(f"expected a command, not {argv[0]!r}: one of {', '.join(COMMANDS)}")
    parser.parse_args(argv)
    parser.print_help(sys.stderr)
    return BAD_INPUT
