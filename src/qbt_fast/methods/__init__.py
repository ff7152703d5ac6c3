"""The search methods, and the one table that lists them."""

from typing import Any, TypeAlias

from qbt_fast.errors import QbtError
from qbt_fast.methods.base import MelodyMethod
from qbt_fast.methods.blocks import Encoding
from qbt_fast.methods.jang_dtw import JangDtw
from qbt_fast.methods.key_following import KeyFollowing
from qbt_fast.methods.kline.contour import Contour
from qbt_fast.methods.kline.pi_s import PiS
from qbt_fast.methods.kline.repred import Repred
from qbt_fast.methods.kline.repscad import Repscad
from qbt_fast.methods.recordings.base import RecordingMethod
from qbt_fast.methods.recordings.likeness import Likeness
from qbt_fast.methods.recordings.quebex import Quebex
from qbt_fast.methods.smith_waterman import SmithWaterman
from qbt_fast.methods.tempo_following import TempoFollowing
from qbt_fast.methods.wang.scaling import Lals, Ls
from qbt_fast.methods.wang.warping import Dtw, Ladtw

Method: TypeAlias = MelodyMethod[Any] | RecordingMethod

#: For each class of query, the first method that accepts it is the default.
METHODS: tuple[Method, ...] = (
    TempoFollowing(),
    SmithWaterman(),
    JangDtw(),
    KeyFollowing(),
    Dtw(),
    Ladtw(),
    Ls(),
    Lals(),
    Repred(),
    PiS(),
    Repscad(),
    Contour(),
    Likeness(),
    Quebex(),
)


def named(name: object) -> Method:
    """The method of this name. A method object stands for itself."""
    if isinstance(name, MelodyMethod | RecordingMethod):
        return name
    for method in METHODS:
        if method.name == name:
            return method
    raise QbtError(f"method must be one of {', '.join(m.name for m in METHODS)}, not {name!r}")


def accepting(query: object) -> list[Method]:
    """The methods that take this query, the default first."""
    return [method for method in METHODS if isinstance(query, method.accepts)]


def stored_encodings() -> list[Encoding]:
    """The encodings that an index writes beside its notes."""
    melodic = [method for method in METHODS if isinstance(method, MelodyMethod)]
    return list(dict.fromkeys(encoding for method in melodic for encoding in method.stored))
