"""Quebex, from Thoshkahna and Ramakrishnan's query by example system for audio retrieval."""

import math
from dataclasses import asdict, dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from qbt_fast.arrays import Arrays, Float32s, Float64s, Int64s
from qbt_fast.errors import QbtError
from qbt_fast.features.audio import quebex as columns
from qbt_fast.features.audio.describe import SUMMARY, TRAJECTORY
from qbt_fast.kernels import _trajectory
from qbt_fast.methods.audio.base import Collection, WindowMethod


@dataclass(frozen=True, kw_only=True)
class Quebex(WindowMethod):
    """Prefilter by timbre, then rank what is left by energy and by percussion.

    Attributes
    ----------
    flux, crossings
        The weights of spectral flux and zero crossings in the prefilter, beside 1 for the MFCC
        trajectories: the paper's alpha and beta.
    sieve
        The share of the windows that passes the prefilter. The rest are never listed.
    low_energy, energy_mean, energy_deviation
        The weights within the temporal rank.
    template, tempo, strength_mean, strength_deviation
        The weights within the rhythm rank.
    """

    name = "quebex"

    flux: float = 1.0
    crossings: float = 0.25
    sieve: float = 0.5
    low_energy: float = 1.0
    energy_mean: float = 1.0
    energy_deviation: float = 1.0
    template: float = 2.0
    tempo: float = 1.0
    strength_mean: float = 1.0
    strength_deviation: float = 1.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise QbtError(f"{name} must be a number of at least 0, not {value!r}")
        if not 0 < self.sieve <= 1:
            raise QbtError(f"sieve must be above 0 and at most 1, not {self.sieve!r}")

    def scores(
        self, query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
    ) -> Float64s:
        def rank(feature: slice, among: Int64s) -> Float64s:
            distances = np.empty(len(collection))
            for rows, summaries in collection.chunks(SUMMARY):
                gaps = summaries[:, feature] - query[SUMMARY][feature].astype(np.float64)
                distances[rows] = np.einsum("ij,ij->i", gaps, gaps)
            return ranks(distances[among])

        spectral = ranks(
            ranks(trajectory_distances(query, collection)[windows])
            + self.flux * rank(columns.FLUX, windows)
            + self.crossings * rank(columns.CROSSINGS, windows)
        )
        passed = spectral <= math.ceil(self.sieve * len(windows))
        left = windows[passed]
        temporal = ranks(
            self.low_energy * rank(columns.LOW_ENERGY, left)
            + self.energy_mean * rank(columns.ENERGY_MEAN, left)
            + self.energy_deviation * rank(columns.ENERGY_DEVIATION, left)
        )
        rhythm = ranks(
            self.template * rank(columns.TEMPLATE, left)
            + self.tempo * rank(columns.TEMPO, left)
            + self.strength_mean * rank(columns.STRENGTH_MEAN, left)
            + self.strength_deviation * rank(columns.STRENGTH_DEVIATION, left)
        )
        scores = np.zeros(len(windows))
        # Sums of two ranks often tie. The spectral rank, as a fraction, breaks the tie.
        scores[passed] = 2 / (temporal + rhythm + (spectral[passed] - 1) / len(windows))
        return scores


def trajectory_distances(query: Arrays, collection: Collection) -> Float64s:
    """The distance per point from a window's two trajectories to those of every other."""
    trajectory = query[TRAJECTORY][: int(query[SUMMARY][columns.LENGTH])]
    distances = np.empty(len(collection))
    pairs = zip(collection.chunks(TRAJECTORY), collection.chunks(SUMMARY), strict=True)
    for (rows, trajectories), (_, summaries) in pairs:
        lengths = summaries[:, columns.LENGTH].astype(np.int32)
        _trajectory.distances(trajectory, trajectories, lengths, distances[rows])
    return distances


def ranks(distances: Float64s) -> Float64s:
    """Ranks from 1 for the least, with ties at their lowest rank."""
    # scipy.stats.rankdata takes 1.8 times as long, 13 times a window, and 1.2 s to import.
    order = np.argsort(distances)
    ordered = distances[order]
    places = np.arange(1.0, len(order) + 1)
    places[1:][ordered[1:] == ordered[:-1]] = 0
    result = np.empty(len(order))
    result[order] = np.maximum.accumulate(places)
    return result


def quebex_distance(first: ArrayLike, second: ArrayLike) -> float:
    """Quebex's symmetric distance between two trajectories of shape (points, coefficients).

    Each point is matched to the nearest of the other's three closest in time, and the squared
    distances are summed. If one is shorter, it is laid along the other where it fits best.

    Raises
    ------
    QbtError
        Unless both are finite, have 3 points or more, and agree in their coefficients.

    Examples
    --------
    >>> quebex_distance([[0], [1], [2], [3]], [[1], [2], [3], [5]])
    2.5
    """
    a, b = _as_trajectory(first, "first"), _as_trajectory(second, "second")
    if a.shape[1] != b.shape[1]:
        raise QbtError(f"first has {a.shape[1]} coefficients but second has {b.shape[1]}")
    out = np.empty(1)
    _trajectory.distances(a[:, None], b[None, :, None], np.array([len(b)], np.int32), out)
    return float(out[0]) * min(len(a), len(b))


def _as_trajectory(values: ArrayLike, name: str) -> Float32s:
    try:
        points = np.asarray(values).astype(np.float32, order="C", casting="same_kind")
    except (TypeError, ValueError) as error:
        raise QbtError(f"{name} must be a table of real numbers") from error
    if points.ndim != 2 or len(points) < 3 or not points.size:
        raise QbtError(f"{name} must be (3 or more points, coefficients), not {points.shape}")
    if not np.isfinite(points).all():
        raise QbtError(f"{name} holds NaN or infinity")
    return points
