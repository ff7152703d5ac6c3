import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import QbtError, backends, quebex_distance
from qbt_fast.kernels import _fingerprint, _trajectory
from qbt_fast.methods.papers.quebex import ranks

seeds = st.integers(0, 2**32 - 1)


def one_way(a, b):
    """Equation 4 of the paper."""
    centres = np.clip(np.arange(len(a)), 1, len(a) - 2)
    return sum(((b[c - 1 : c + 2] - p) ** 2).sum(1).min() for p, c in zip(a, centres, strict=True))


def naive_trajectory(a, b):
    a, b = sorted((a, b), key=len)
    return min(
        sum(one_way(a[:, k], part[:, k]) + one_way(part[:, k], a[:, k]) for k in range(a.shape[1]))
        for part in (b[offset : offset + len(a)] for offset in range(len(b) - len(a) + 1))
    ) / (2 * len(a))


def naive_path(query, passage, paths):
    def earned(a, b):
        return 4 * (a & b).bit_count() - a.bit_count() * b.bit_count() // 16

    found = []
    for number, path in enumerate(paths):
        for offset in range(-path[-1], len(passage)):
            met = [(a, offset + step) for a, step in zip(query, path, strict=True)]
            total = sum(earned(a, passage[at]) for a, at in met if 0 <= at < len(passage))
            found.append([total, number, offset])
    return max(found, key=lambda each: each[0])


def words(random, *shape):
    drawn = random.integers(2**64, size=shape, dtype=np.uint64)
    return np.choose(random.integers(8, size=shape).clip(0, 2), [drawn * 0, ~(drawn * 0), drawn])


@given(seeds, st.integers(3, 9), st.integers(1, 2), st.integers(1, 8))
def test_trajectory_distances_follow_the_paper(seed, points, planes, size):
    random = np.random.default_rng(seed)
    query = random.normal(size=(points, planes, size)).astype(np.float32)
    stored = random.normal(size=(3, 8, planes, size)).astype(np.float32)
    lengths, out = random.integers(3, 9, 3, np.int32), np.empty(3)
    _trajectory.distances(query, stored, lengths, out)
    expected = [naive_trajectory(query, each[:n]) for each, n in zip(stored, lengths, strict=True)]
    assert out == pytest.approx(expected, rel=1e-5)


@given(seeds, st.integers(1, 33))
def test_nearest_variants(backend, seed, size):
    random = np.random.default_rng(seed)
    variants, global_prints = words(random, 4, size), words(random, 3, size)
    differences, chosen = np.empty((2, 3), np.int32)
    backends.compiled(_fingerprint.nearest_variants)(variants, global_prints, differences, chosen)
    counts = np.unpackbits((global_prints[:, None] ^ variants).view(np.uint8), axis=2).sum(axis=2)
    assert differences.tolist() == counts.min(axis=1).tolist()
    assert chosen.tolist() == counts.argmin(axis=1).tolist()


@given(seeds, st.integers(1, 12), st.sampled_from([1, 7, 33, 80]))
def test_best_paths(backend, seed, steps, length):
    random = np.random.default_rng(seed)
    variants, fingerprints = words(random, 2, steps), words(random, 2, length)
    paths = np.outer([1, 0.8, 1.25], np.arange(steps)).round().astype(np.int32)
    chosen, out = np.array([1, 0], np.int32), np.empty((2, 3), np.int32)
    backends.compiled(_fingerprint.best_paths)(variants, chosen, fingerprints, paths, out)
    pairs = zip(variants[chosen].tolist(), fingerprints.tolist(), strict=True)
    assert out.tolist() == [naive_path(*pair, paths.tolist()) for pair in pairs]


def test_equal_distances_share_the_best_rank():
    assert ranks(np.array([5.0, 0.0, 5.0, 7.0, 0.0])).tolist() == [3, 1, 3, 5, 1]


def test_quebex_distance_is_symmetric_and_takes_any_real_array():
    a, b = [[0], [1], [2], [3]], np.array([[1], [2], [3], [5]], ">i2")
    assert quebex_distance(a, b) == quebex_distance(b, a) == 2.5


@pytest.mark.parametrize(
    "second", [[[0], [1]], [0, 1, 2], [[0], [1], [np.nan]], [[0, 0]] * 3, "abc", [[0], [1], []]]
)
def test_quebex_distance_names_a_bad_argument(second):
    with pytest.raises(QbtError, match="second"):
        quebex_distance([[0], [1], [2]], second)
