"""The search methods, and the one table that lists them. Each is imported when first used."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.methods.base import NOTES, AnyMethod, MelodyMethod, Method
from qbt_fast.methods.blocks import Encoding


class Row(NamedTuple):
    """A method: the kind of query it takes, what it searches, and where its class is."""

    kind: str
    representation: str
    module: str
    class_name: str


#: For a kind of query, the first method for notes and the first for recordings are the defaults.
#: Only a default stores encodings.
TABLE = {
    "tempo-following": Row("taps", "notes", "tap", "TempoFollowing"),
    "smith-waterman": Row("taps", "notes", "papers.smith_waterman", "SmithWaterman"),
    "jang-dtw": Row("taps", "notes", "papers.jang_dtw", "JangDtw"),
    "key-following": Row("hum", "notes", "hum", "KeyFollowing"),
    "dtw": Row("hum", "notes", "papers.wang.warping", "Dtw"),
    "ladtw": Row("hum", "notes", "papers.wang.warping", "Ladtw"),
    "ls": Row("hum", "notes", "papers.wang.scaling", "Ls"),
    "lals": Row("hum", "notes", "papers.wang.scaling", "Lals"),
    "repred": Row("hum", "notes", "papers.kline.repred", "Repred"),
    "pi-s": Row("hum", "notes", "papers.kline.pi_s", "PiS"),
    "repscad": Row("hum", "notes", "papers.kline.repscad", "Repscad"),
    "contour": Row("hum", "notes", "papers.kline.contour", "Contour"),
    "likeness": Row("clip", "audio", "audio.likeness", "Likeness"),
    "quebex": Row("clip", "audio", "papers.quebex", "Quebex"),
    "salience-following": Row("hum", "salience", "salience.hum", "SalienceFollowing"),
    "onset-following": Row("taps", "salience", "salience.taps", "OnsetFollowing"),
    "cover-finding": Row("clip", "salience", "salience.hum", "CoverFinding"),
    "score-finding": Row("clip", "notes", "salience.played", "ScoreFinding"),
}


def names(*kinds: str, of: str | None = None) -> list[str]:
    """The methods for these kinds of query, or for any; `of` one representation, or of any."""
    return [
        name
        for name, row in TABLE.items()
        if (row.kind in kinds or not kinds) and of in (None, row.representation)
    ]


def named(name: object) -> AnyMethod:
    """The method of this name. A method object stands for itself."""
    if isinstance(name, Method):
        return name
    if not isinstance(name, str) or name not in TABLE:
        raise QbtError(f"method must be one of {', '.join(TABLE)}, not {name!r}")
    return _loaded(name)


def stored_encodings() -> list[Encoding]:
    """The encodings that an index writes beside its notes."""
    defaults = [named(names(kind, of=NOTES)[0]) for kind in ("taps", "hum")]
    return [code for each in defaults if isinstance(each, MelodyMethod) for code in each.stored]


def modules() -> Iterator[ModuleType]:
    """Every method's module, imported one at a time."""
    for row in TABLE.values():
        yield import_module(f"{__name__}.{row.module}")


@cache
def _loaded(name: str) -> AnyMethod:
    _, _, module, class_name = TABLE[name]
    method: AnyMethod = getattr(import_module(f"{__name__}.{module}"), class_name)()
    return method
