"""The default method for clips."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias, get_args

import numpy as np

from qbt_fast.analysis.recordings.describe import PROFILE, Arrays
from qbt_fast.arrays import Float64s, Int64s
from qbt_fast.errors import QbtError
from qbt_fast.match import Placement
from qbt_fast.methods.recordings.base import Collection, RecordingMethod
from qbt_fast.methods.recordings.passages import Passage
from qbt_fast.methods.recordings.space import SHARES, Space

Lean: TypeAlias = Literal["timbre", "rhythm", "harmony"]
LEANS: tuple[str, ...] = get_args(Lean)

# Drops rounding errors, so that copies of one recording tie and go by id.
_DECIMALS = 5


@dataclass(frozen=True, kw_only=True)
class Likeness(RecordingMethod):
    """Rank by timbre, rhythm and harmony, drawing forward what holds the query's very passage.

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
        if self.lean is not None and self.lean not in LEANS:
            raise QbtError(f"lean must be one of {', '.join(LEANS)}, not {self.lean!r}")
        if not isinstance(self.strength, Real) or not 0 <= float(self.strength) <= 1:
            raise QbtError(f"strength must be a number from 0 to 1, not {self.strength!r}")

    def scores(
        self, query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
    ) -> Float64s:
        rest = 1 - self.strength if self.lean else 1
        shares = {name: rest * SHARES[name] + (1 - rest) * (name == self.lean) for name in SHARES}
        distances = Space.of(collection).distances(query[PROFILE], shares)[windows]
        distances = distances.round(_DECIMALS)
        if rest:
            evidence = Passage.of(query).evidence(collection, windows, exhaustive)
            distances *= np.exp(-rest * evidence)
        return 1 / (1 + distances)

    def explain(self, query: Arrays, window: Arrays) -> Placement:
        return Passage.of(query).place(window) or super().explain(query, window)
