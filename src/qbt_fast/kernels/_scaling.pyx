"""Linear scaling: slide stretched copies of a query along songs, one song per lane."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

cdef enum:
    # Each key's sum waits on itself, so several run abreast.
    ABREAST = 3

#: The number of keys given to `slide` must be a multiple of this.
KEYS_ABREAST = ABREAST


cdef struct Costs:
    bint local
    bint centred
    float reward
    int stride


cdef inline void compare(
    const float* query,
    Py_ssize_t frames,
    const float* song,
    Py_ssize_t width,
    floats level,
    const float* keys,
    bint local,
    floats reward,
    floats* totals,
) noexcept nogil:
    """In each key: minus the summed distance or, if `local`, the best run's summed similarity."""
    cdef Py_ssize_t frame, key
    cdef floats zero = splat(0), difference, distance
    cdef floats shifts[ABREAST]
    cdef floats sums[ABREAST]
    cdef floats peaks[ABREAST]
    for key in range(ABREAST):
        shifts[key] = level + keys[key]
        sums[key] = peaks[key] = zero
    for frame in range(frames):
        difference = load(&song[frame * width]) - query[frame]
        for key in range(ABREAST):
            distance = absolute(difference - shifts[key])
            if local:
                sums[key] = maximum(sums[key] + (reward - distance), zero)
                peaks[key] = maximum(peaks[key], sums[key])
            else:
                sums[key] -= distance
    for key in range(ABREAST):
        totals[key] = peaks[key] if local else sums[key]


def slide(
    const float[::1] copies,
    const int64_t[::1] bounds,
    const float[::1] keys,
    Costs costs,
    float[:, ::1] choices,
    Job job not None,
):
    """Score the best copy, start and key, per frame of the copy, which must lie within the song.

    Copy `k` runs from ``bounds[k]`` to ``bounds[k + 1]``. A copy is raised by each of `keys` and,
    if `centred`, by the mean of the frames that it lies on. `choices` (3, lanes) receives the
    best copy, its start, and the semitones by which it was raised.
    """
    cdef Py_ssize_t width = job.width, number, copy, frames, start, summed, batch, key
    cdef const float* pitches
    cdef const float* query
    cdef const float* shifts
    cdef floats zero = splat(0), reward = splat(costs.reward), total, level, score
    cdef floats best, best_copy, best_start, best_key
    cdef floats totals[ABREAST]
    cdef mask fits, better
    cdef Group group
    with nogil:
        for number in range(job.lanes // LANES):
            group = job.group(number, LANES)
            pitches = group.values
            best, best_copy, best_start, best_key = splat(-INFINITY), zero, zero, zero
            for copy in range(bounds.shape[0] - 1):
                query, frames = &copies[bounds[copy]], bounds[copy + 1] - bounds[copy]
                total, summed, start = zero, 0, 0
                while start + frames <= group.longest:
                    spend(job, frames * keys.shape[0])
                    while summed < start + frames:
                        total += load(&pitches[summed * width])
                        if summed >= frames:
                            total -= load(&pitches[(summed - frames) * width])
                        summed += 1
                    level = total / splat(frames) if costs.centred else zero
                    fits = less(splat(start + frames - 1), load_ints(group.lengths))
                    for batch in range(keys.shape[0] // ABREAST):
                        shifts = &keys[batch * ABREAST]
                        if costs.local:
                            compare(
                                query, frames, &pitches[start * width], width, level, shifts,
                                True, reward, totals,
                            )
                        else:
                            compare(
                                query, frames, &pitches[start * width], width, level, shifts,
                                False, reward, totals,
                            )
                        for key in range(ABREAST):
                            score = totals[key] / splat(frames)
                            better = both(less(best, score), fits)
                            best = choose(better, score, best)
                            best_copy = choose(better, splat(copy), best_copy)
                            best_start = choose(better, splat(start), best_start)
                            best_key = choose(better, level + shifts[key], best_key)
                    start += costs.stride
            store(group.scores, best)
            store(&choices[0, number * LANES], best_copy)
            store(&choices[1, number * LANES], best_start)
            store(&choices[2, number * LANES], best_key)
