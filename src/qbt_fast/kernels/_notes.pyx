"""Piecewise-constant segmentation of a pitch track, and the beat of a run of notes."""

from libc.math cimport INFINITY, ceil, fabs
from libc.stdint cimport int64_t

# Intervals closer than this ratio are tried as one candidate, which bounds the candidates.
cdef double SAME_CANDIDATE = 1.005
# Costs this close differ only by the rounding of a score's ticks.
cdef double SAME_COST = 1e-3
cdef double RELAXATION = 0.05


def segment_pitch(
    const double[::1] pitch,
    const double[::1] weights,
    const double[::1] penalties,
    const double[::1] levels,
    double cap,
    double[::1] costs,
    int64_t[::1] began,
    int64_t[::1] firsts,
):
    """Fit `pitch` with segments at one of `levels` each, for the least total cost.

    A frame costs its weight times its distance from the level, up to `cap`, and starting a segment
    at it costs its penalty. ``firsts[k]`` becomes the first frame of the last segment in the best
    fit up to frame `k`. `costs` and `began` are scratch, as long as `levels`.
    """
    cdef Py_ssize_t frame, level, best
    cdef double fresh, least = 0
    with nogil:
        costs[:] = INFINITY
        for frame in range(pitch.shape[0]):
            fresh, best = least + penalties[frame], 0
            for level in range(levels.shape[0]):
                if fresh <= costs[level]:
                    costs[level], began[level] = fresh, frame
                costs[level] += weights[frame] * min(fabs(pitch[frame] - levels[level]), cap)
                if costs[level] < costs[best]:
                    best = level
            least, firsts[frame] = costs[best], began[best]


def fit_beats(
    const double[::1] intervals,
    const int64_t[::1] starts,
    double bound,
    double outlier_share,
    double base_share,
    double[::1] beats,
):
    """For each ascending run of intervals, the `c` at which they best cluster on `c` and `2c`."""
    cdef Py_ssize_t run, count, candidate, each, outliers, base, best_outliers
    cdef double beat, single, doubled, cost, best_cost, lack, best_lack, rounds, best_rounds
    cdef bint wins
    with nogil:
        for run in range(beats.shape[0]):
            count, beat = starts[run + 1] - starts[run], 0
            best_lack, best_rounds, best_cost, best_outliers = INFINITY, 0, 0, 0
            for candidate in range(starts[run], starts[run + 1]):
                if intervals[candidate] < beat * SAME_CANDIDATE:
                    continue
                beat, cost, outliers, base = intervals[candidate], 0, 0, 0
                for each in range(starts[run], starts[run + 1]):
                    single = fabs(intervals[each] - beat) / beat
                    doubled = fabs(intervals[each] - 2 * beat) / (2 * beat)
                    if min(single, doubled) < bound:
                        cost += min(single, doubled)
                        base += single <= doubled
                    else:
                        outliers += 1
                lack = max(base_share * count - base - 1e-9, 0)
                # How often the share of outliers must be raised before this candidate passes.
                rounds = (<double>outliers / count - outlier_share) / RELAXATION
                rounds = max(ceil(rounds - 1e-9), 0)
                if lack != best_lack:
                    wins = lack < best_lack
                elif rounds != best_rounds:
                    wins = rounds < best_rounds
                elif fabs(cost - best_cost) > SAME_COST:
                    wins = cost < best_cost
                else:
                    wins = outliers < best_outliers
                if wins:
                    beats[run] = beat
                    best_lack, best_rounds, best_cost, best_outliers = lack, rounds, cost, outliers
