"""Find recordings and scores from a hummed or played tune, a tapped rhythm or a clip."""

from typing import TYPE_CHECKING

from qbt_fast import methods
from qbt_fast.engine import search, search_many
from qbt_fast.engine.recordings import indexed_clip
from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.features.onsets.kurtosis import (
    half_wave_derivative,
    sliding_kurtosis,
    suppress_non_maxima,
)
from qbt_fast.index import Index
from qbt_fast.model.match import Match
from qbt_fast.model.results import Matches
from qbt_fast.model.song import Song
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps

if TYPE_CHECKING:
    from qbt_fast.methods.audio.likeness import Likeness
    from qbt_fast.methods.hum import KeyFollowing
    from qbt_fast.methods.papers.jang_dtw import JangDtw, jang_dtw
    from qbt_fast.methods.papers.kline.contour import Contour, contour
    from qbt_fast.methods.papers.kline.pi_s import PiS, pi_s
    from qbt_fast.methods.papers.kline.repred import Repred, repred
    from qbt_fast.methods.papers.kline.repscad import Repscad, repscad
    from qbt_fast.methods.papers.quebex import Quebex, quebex_distance
    from qbt_fast.methods.papers.smith_waterman import SmithWaterman, smith_waterman
    from qbt_fast.methods.papers.wang.scaling import Lals, Ls, lals, ls
    from qbt_fast.methods.papers.wang.warping import Dtw, Ladtw, dtw, ladtw
    from qbt_fast.methods.tap import TempoFollowing

__version__ = "0.2.0.dev0"

__all__ = [
    "Clip",
    "Contour",
    "Dtw",
    "Hum",
    "Index",
    "JangDtw",
    "KeyFollowing",
    "Ladtw",
    "Lals",
    "Likeness",
    "Ls",
    "Match",
    "Matches",
    "Notes",
    "PiS",
    "QbtError",
    "QbtWarning",
    "Quebex",
    "Repred",
    "Repscad",
    "SmithWaterman",
    "Song",
    "Taps",
    "TempoFollowing",
    "contour",
    "dtw",
    "half_wave_derivative",
    "indexed_clip",
    "jang_dtw",
    "ladtw",
    "lals",
    "ls",
    "pi_s",
    "quebex_distance",
    "repred",
    "repscad",
    "search",
    "search_many",
    "sliding_kurtosis",
    "smith_waterman",
    "suppress_non_maxima",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a method's public names when they are first asked for."""
        for module in methods.modules() if name in __all__ else ():
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
