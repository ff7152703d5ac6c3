"""What bad input raises."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


class QbtError(Exception):
    """Root of every error that bad input can cause. Its message is one line."""


class QbtWarning(UserWarning):
    """Input that could be used only in part."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or argument before any `QbtError` raised inside, once."""
    try:
        yield
    except QbtError as error:
        if not str(error).startswith(f"{source}:"):
            error.args = (f"{source}: {error}",)
        raise


def install_hint(extra: str) -> str:
    """The command that adds an extra, quoted so as to suit every shell, Windows' too."""
    return f'pip install "qbt_fast[{extra}]"'


def extra_named_in(message: str) -> str | None:
    """The extra of the `install_hint` in a message, if it has one."""
    found = re.search(r'pip install "qbt_fast\[(\w+)\]"', message)
    return found[1] if found else None


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise QbtError(
            f"{purpose} needs {module.partition('.')[0]}: {install_hint(extra)}"
        ) from error
