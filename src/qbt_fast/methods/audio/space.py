"""The feature space of `likeness`, learnt from the collection."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.features.audio.describe import GLOBAL_FINGERPRINT, PROFILE, VARIATION, WINDOW_ARRAYS
from qbt_fast.methods.audio.base import Collection

#: The features of a profile, in order: each one's size and usual spread between recordings, as
#: printed by ``python -m research.fitting.fit_recordings``.
FEATURE_GROUPS: dict[str, dict[str, tuple[int, float]]] = {
    "timbre": {
        "cepstrum mean": (19, 0.94),
        "cepstrum spread": (20, 0.25),
        "quick change": (20, 0.2),
        "slow change": (20, 0.23),
        "cepstrum correlation": (28, 0.24),
        "band skew": (8, 0.48),
        "band correlation": (28, 0.17),
        "contrast mean": (7, 0.29),
        "contrast spread": (7, 0.31),
    },
    "rhythm": {
        "onset modulation": (40, 0.43),
        "level modulation": (40, 0.43),
        "pulse": (10, 0.28),
        "pattern": (24, 0.12),
        "attack": (8, 0.4),
        "evenness": (8, 0.11),
    },
    "harmony": {
        "interval classes": (6, 0.19),
        "chord change": (12, 0.23),
        "sustain": (15, 0.15),
        "voicing": (24, 0.039),
        "register": (10, 0.75),
    },
    "key": {
        "pitch classes": (12, 0.09),
    },
}
SHARES = {"timbre": 0.47, "rhythm": 0.28, "harmony": 0.19, "key": 0.06}

RIDGE = 0.2
MOST_DEVIATIONS = 3.0
NEIGHBOURS = 10
REFERENCES = 512
# Names what is kept in an index. Raise the number with any change to what `learn` gives.
_KEPT_AS = f"space-1-{zlib.crc32(' '.join(WINDOW_ARRAYS).encode()):08x}"
_STORED_NAMES = ("mean", "scale", "whitening", "points", "radii")
_LEAST_SCALE = 0.1

_FEATURES = [feature for group in FEATURE_GROUPS.values() for feature in group.values()]
_SPREADS = np.repeat([spread for _, spread in _FEATURES], [size for size, _ in _FEATURES])
_SIZES = [sum(size for size, _ in group.values()) for group in FEATURE_GROUPS.values()]


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """Profiles as points, whitened by the covariance of features within a recording.

    Attributes
    ----------
    mean, scale, whitening
        Turn a profile into a point.
    points
        Those of the collection's windows, at unit length in each group.
    local_scales
        Each point's mean distance from its nearest neighbours in other recordings.
    """

    mean: Float32s
    scale: Float32s
    whitening: Float32s
    points: Float32s
    local_scales: Float32s

    @classmethod
    def of(cls, collection: Collection) -> Self:
        """The collection's space, which is learnt once for each state of its recordings."""

        def arrays() -> dict[str, Float32s]:
            space = cls.learn(collection)
            return dict(zip(_STORED_NAMES, vars(space).values(), strict=True))

        stored = collection.remember(_KEPT_AS, arrays)
        return cls(*(stored[name] for name in _STORED_NAMES))

    @classmethod
    def learn(cls, collection: Collection) -> Self:
        """Fit the space. It depends only on which recordings are live, not on their order."""
        count = np.count_nonzero(collection.live)
        mean = sum(chunk.sum(axis=0) for chunk in _live(collection, PROFILE)) / count
        squares = sum(((chunk - mean) ** 2).sum(axis=0) for chunk in _live(collection, PROFILE))
        # Half the scale is fixed, for a collection that is tiny or in which a feature never varies.
        scale = np.sqrt((squares / count + _SPREADS**2) / 2)
        within = np.zeros((len(scale), len(scale)))
        for chunk in _live(collection, VARIATION):
            contrasts = chunk.reshape(-1, len(scale))
            within += contrasts.T @ contrasts
        variances, axes = np.linalg.eigh(within / (2 * count) / np.outer(scale, scale))
        # The symmetric root keeps each coordinate close to its feature, so groups can be weighed.
        whitening = (axes / np.sqrt(variances + RIDGE)) @ axes.T

        space = cls(
            mean=np.asarray(mean, np.float32),
            scale=scale.astype(np.float32),
            whitening=whitening.astype(np.float32),
            points=np.empty((len(collection), len(scale)), np.float32),
            local_scales=np.empty(len(collection), np.float32),
        )
        for rows, profiles in collection.chunks(PROFILE):
            space.points[rows] = space.place(profiles)
        space._measure_local_scales(collection)
        return space

    def place(self, profiles: NDArray[Any]) -> Float32s:
        """Map (windows, 366) profiles to points of the same shape."""
        scores = ((profiles - self.mean) / self.scale).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        points: Float32s = scores @ self.whitening
        for group in np.split(points, np.cumsum(_SIZES[:-1]), axis=1):
            group /= np.linalg.norm(group, axis=1, keepdims=True) + np.float32(1e-6)
        return points

    def distances(self, profile: NDArray[Any], shares: Mapping[str, float]) -> Float64s:
        """The cosine distance from a profile to each window, locally scaled to demote hubs."""
        cosines = self.points @ (self.place(profile[None])[0] * _weights(shares))
        return np.asarray(np.maximum(1 - cosines, 0) / np.sqrt(self.local_scales), np.float64)

    def _measure_local_scales(self, collection: Collection) -> None:
        references = _sample(collection)
        weighted = (self.points[references] * _weights(SHARES)).T
        nearest = min(NEIGHBOURS, len(references))
        for rows, _ in collection.chunks(PROFILE):
            distances = 1 - self.points[rows] @ weighted
            # A recording's own windows count as unrelated ones.
            distances[collection.keys[rows, None] == collection.keys[references]] = 1
            distances.partition(nearest - 1, axis=1)
            self.local_scales[rows] = np.maximum(distances[:, :nearest].mean(axis=1), _LEAST_SCALE)


def _live(collection: Collection, name: str) -> Iterator[Float64s]:
    for rows, chunk in collection.chunks(name):
        yield chunk[collection.live[rows]].astype(np.float64)


def _weights(shares: Mapping[str, float]) -> Float32s:
    return np.repeat([shares[group] for group in FEATURE_GROUPS], _SIZES).astype(np.float32)


def _sample(collection: Collection) -> Int64s:
    """Some live windows, drawn by a hash of their content so that their order plays no part."""
    hashes = np.concatenate(
        [words.sum(axis=1) for _, words in collection.chunks(GLOBAL_FINGERPRINT)]
    )
    hashes *= np.uint64(0x9E3779B97F4A7C15)
    live = np.flatnonzero(collection.live)
    return live[np.argsort(hashes[live], kind="stable")[:REFERENCES]]
