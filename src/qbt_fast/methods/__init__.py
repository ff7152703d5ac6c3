"""The search methods, and the one table that lists them."""

from typing import Any

from qbt_fast.errors import QbtError
from qbt_fast.methods.base import MelodyMethod
from qbt_fast.methods.blocks import Encoding
from qbt_fast.methods.jang_dtw import JangDtw
from qbt_fast.methods.smith_waterman import SmithWaterman

#: For each class of query, the first method that accepts it is the default.
METHODS: tuple[MelodyMethod[Any], ...] = (
    SmithWaterman(),
    JangDtw(),
)


def named(name: object) -> MelodyMethod[Any]:
    """The method of this name. A method object stands for itself."""
    if isinstance(name, MelodyMethod):
        return name
    for method in METHODS:
        if method.name == name:
            return method
    raise QbtError(f"method must be one of {', '.join(m.name for m in METHODS)}, not {name!r}")


def accepting(query: object) -> list[MelodyMethod[Any]]:
    """The methods that take this query, the default first."""
    return [method for method in METHODS if isinstance(query, method.accepts)]


def stored_encodings() -> list[Encoding]:
    """The encodings that an index writes beside its notes."""
    return list(dict.fromkeys(encoding for method in METHODS for encoding in method.stored))
