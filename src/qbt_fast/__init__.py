"""Find music from a tapped rhythm, a hummed tune, or a clip that sounds alike."""

from qbt_fast.engine import search, search_many
from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.index import Index
from qbt_fast.match import Match
from qbt_fast.methods.jang_dtw import JangDtw, jang_dtw
from qbt_fast.methods.smith_waterman import SmithWaterman, smith_waterman
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps
from qbt_fast.results import Matches
from qbt_fast.song import Song

__version__ = "0.1.0"

__all__ = [
    "Hum",
    "Index",
    "JangDtw",
    "Match",
    "Matches",
    "Notes",
    "QbtError",
    "QbtWarning",
    "SmithWaterman",
    "Song",
    "Taps",
    "jang_dtw",
    "search",
    "search_many",
    "smith_waterman",
]
