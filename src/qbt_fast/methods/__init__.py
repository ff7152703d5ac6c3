"""The search methods, and the one table that lists them."""

from typing import Any

from qbt_fast.methods.base import MelodyMethod
from qbt_fast.methods.blocks import Encoding

#: For each class of query, the first method that accepts it is the default.
METHODS: tuple[MelodyMethod[Any], ...] = ()


def stored_encodings() -> list[Encoding]:
    """The encodings that an index writes beside its notes."""
    return list(dict.fromkeys(encoding for method in METHODS for encoding in method.stored))
