"""The search methods, and the one table that lists them. Each is imported when first used."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType

from qbt_fast.errors import QbtError
from qbt_fast.methods.base import MelodyMethod, Method
from qbt_fast.methods.blocks import Encoding

#: Each method's name, the kind of query it takes, its module and its class. The first of a kind
#: is the default, and only a default stores encodings.
TABLE = {
    "tempo-following": ("taps", "tap", "TempoFollowing"),
    "smith-waterman": ("taps", "papers.smith_waterman", "SmithWaterman"),
    "jang-dtw": ("taps", "papers.jang_dtw", "JangDtw"),
    "key-following": ("hum", "hum", "KeyFollowing"),
    "dtw": ("hum", "papers.wang.warping", "Dtw"),
    "ladtw": ("hum", "papers.wang.warping", "Ladtw"),
    "ls": ("hum", "papers.wang.scaling", "Ls"),
    "lals": ("hum", "papers.wang.scaling", "Lals"),
    "repred": ("hum", "papers.kline.repred", "Repred"),
    "pi-s": ("hum", "papers.kline.pi_s", "PiS"),
    "repscad": ("hum", "papers.kline.repscad", "Repscad"),
    "contour": ("hum", "papers.kline.contour", "Contour"),
    "likeness": ("clip", "audio.likeness", "Likeness"),
    "quebex": ("clip", "papers.quebex", "Quebex"),
}


def names(*kinds: str) -> list[str]:
    """The methods for these kinds of query, or for any, the default first."""
    return [name for name, (kind, _, _) in TABLE.items() if kind in kinds or not kinds]


def named(name: object) -> Method:
    """The method of this name. A method object stands for itself."""
    if isinstance(name, Method):
        return name
    if not isinstance(name, str) or name not in TABLE:
        raise QbtError(f"method must be one of {', '.join(TABLE)}, not {name!r}")
    return _loaded(name)


def stored_encodings() -> list[Encoding]:
    """The encodings that an index writes beside its notes."""
    defaults = [named(names(kind)[0]) for kind in ("taps", "hum")]
    return [code for each in defaults if isinstance(each, MelodyMethod) for code in each.stored]


def modules() -> Iterator[ModuleType]:
    """Every method's module, imported one at a time."""
    for _, module, _ in TABLE.values():
        yield import_module(f"{__name__}.{module}")


@cache
def _loaded(name: str) -> Method:
    _, module, class_name = TABLE[name]
    method: Method = getattr(import_module(f"{__name__}.{module}"), class_name)()
    return method
