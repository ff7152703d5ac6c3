"""The default method for clips."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias, get_args

import numpy as np

from qbt_fast.arrays import Arrays, Float64s, Int64s
from qbt_fast.errors import QbtError
from qbt_fast.features.audio.describe import BEAT, FINGERPRINT, PROFILE
from qbt_fast.features.constants import require_choice
from qbt_fast.methods.audio.base import Collection, WindowMethod
from qbt_fast.methods.audio.fingerprints import QueryFingerprint
from qbt_fast.methods.audio.space import SHARES, FeatureSpace
from qbt_fast.model.match import Placement

Lean: TypeAlias = Literal["timbre", "rhythm", "harmony"]
LEANS: tuple[str, ...] = get_args(Lean)

#: Each weight is inverse to the spread of its agreement between unrelated recordings.
BEAT_WEIGHT, GLOBAL_WEIGHT = 0.37, 2.1
#: Their sum for unrelated recordings is mostly under this.
UNRELATED = 0.3

_SHORTLIST = 128
_SHORTLIST_SHARE = 100
# Drops rounding errors, so that copies of one recording tie and go by id.
_DECIMALS = 5


@dataclass(frozen=True, kw_only=True)
class Likeness(WindowMethod):
    """Rank recordings by timbre, rhythm and harmony, with the query's own source first.

    Attributes
    ----------
    lean
        ``"timbre"``, ``"rhythm"`` or ``"harmony"``, to make that count for more.
    strength
        How far to lean, from 0 (not at all) to 1 (nothing else counts).
    """

    name = "likeness"

    lean: Lean | None = None
    strength: float = 0.75

    def __post_init__(self) -> None:
        require_choice("lean", self.lean, LEANS)
        if not isinstance(self.strength, Real) or not 0 <= float(self.strength) <= 1:
            raise QbtError(f"strength must be a number from 0 to 1, not {self.strength!r}")

    def scores(
        self, query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
    ) -> Float64s:
        rest = 1 - self.strength if self.lean else 1
        shares = {name: rest * SHARES[name] + (1 - rest) * (name == self.lean) for name in SHARES}
        distances = FeatureSpace.of(collection).distances(query[PROFILE], shares)[windows]
        distances = distances.round(_DECIMALS)
        if rest:
            distances *= np.exp(-rest * _same_recording(query, collection, windows, exhaustive))
        return 1 / (1 + distances)

    def place(self, query: Arrays, window: Arrays) -> Placement:
        return QueryFingerprint.of(query).place(window) or super().place(query, window)


def _same_recording(
    query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
) -> Float64s:
    """The same-recording score of each window, from beat and fingerprints. For most it is 0."""
    prints = QueryFingerprint.of(query)
    agreement, chosen = prints.compare_global(collection)
    agreement, chosen = agreement[windows], chosen[windows]
    beats = np.concatenate([chunk @ query[BEAT] for _, chunk in collection.chunks(BEAT)])[windows]
    # Many pieces share a tempo, or some chords. Few share both.
    evidence: Float64s = np.maximum(BEAT_WEIGHT * beats + GLOBAL_WEIGHT * agreement - UNRELATED, 0)
    evidence = evidence.round(_DECIMALS)
    size = max(_SHORTLIST, len(windows) // _SHORTLIST_SHARE)
    tried = np.arange(len(windows))
    if size < len(windows) and not exhaustive:
        tried = np.flatnonzero(agreement >= np.partition(agreement, -size)[-size])
    evidence[tried] += prints.evidence(collection.take(FINGERPRINT, windows[tried]), chosen[tried])
    return evidence
