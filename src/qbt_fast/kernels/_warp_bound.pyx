"""An upper bound on `dtw` and `ladtw` scores, one song in one key per byte lane.

The table is filled a band of rows at a time, along the whole song. Between bands each lane's cells
are shifted to keep its best near 255, so that fine steps can add up to any score. A cell that
sinks to 0 stays there, which only loosens the bound.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job, spend

cdef enum:
    ROWS = 4
    BLOCK = 64

#: The rows of a band.
BAND = ROWS


cdef struct Costs:
    bint local
    # In steps: the reward of a diagonal step, and how much more one that skips a frame earns.
    uint8_t reward
    uint8_t skip_bonus
    float unit
    float slack
    int margin
    # The song's code that, in key 0, has the first entry of a row's table.
    int lowest


# A song's place in a row's table, and the last two rows of the band above.
cdef struct Column:
    octets entry
    octets last
    octets before_last


# Some of a block's songs, each in one key.
cdef struct Trials:
    uint8_t songs[BLOCK]
    uint8_t origins[BLOCK]
    Py_ssize_t count
    Py_ssize_t longest


cdef inline octets best_origin(
    octets diagonal, octets skipped, octets other_skipped, octets skip_bonus, bint local
) noexcept nogil:
    skipped = greatest(skipped, other_skipped)
    return greatest(diagonal, plus(skipped, skip_bonus) if local else skipped)


cdef inline octets fill_column(
    const uint8_t* distances,
    const Costs* costs,
    bint local,
    Column* column,
    octets shift,
    octets* origins,
    const octets* left,
    octets* cells,
) noexcept nogil:
    """Fill `cells` and return their peak. They start with the two rows above, as `left` does."""
    cdef octets peak = repeat(0), origin
    cdef Py_ssize_t row
    cells[0], cells[1] = column.before_last, column.last
    for row in range(2):
        cells[row] = minus_floored(cells[row], shift) if local else plus(cells[row], shift)
    for row in range(ROWS):
        origin = plus(origins[row], repeat(costs.reward)) if local else origins[row]
        cells[row + 2] = minus_floored(
            origin, look_up(load_table(distances + 16 * row), column.entry)
        )
        origins[row] = best_origin(
            cells[row + 1], cells[row], left[row + 1], repeat(costs.skip_bonus), local
        )
        if local or row >= ROWS - 2:
            peak = greatest(peak, cells[row + 2])
    column.before_last, column.last = cells[ROWS], cells[ROWS + 1]
    return peak


cdef inline octets fill_band(
    const uint8_t* distances,
    Costs costs,
    bint local,
    Column* columns,
    Py_ssize_t pairs,
    octets shift,
    octets corner,
) noexcept nogil:
    """The best cell of the band or, unless `local`, of its last two rows."""
    cdef octets peak = repeat(0)
    # Taking columns in pairs lets these two swap parts without a copy.
    cdef octets even[ROWS + 2]
    cdef octets odd[ROWS + 2]
    cdef octets origins[ROWS]
    cdef Py_ssize_t row, pair

    for row in range(ROWS):
        odd[row + 1], origins[row] = repeat(0), repeat(0)
    origins[0] = corner
    for pair in range(pairs):
        peak = greatest(peak, fill_column(
            distances, &costs, local, &columns[2 * pair], shift, origins, odd, even
        ))
        peak = greatest(peak, fill_column(
            distances, &costs, local, &columns[2 * pair + 1], shift, origins, even, odd
        ))
    return peak


cdef inline void lay_out(const Trials* trials, Group group, Column* columns) noexcept nogil:
    """Give each lane its song's frames, lowered by its key."""
    cdef uint8_t places[BLOCK]
    cdef octets songs = load_octets(trials.songs), origins = load_octets(trials.origins), codes
    cdef Py_ssize_t lane, column, quarter
    for lane in range(BYTE_LANES):
        places[lane] = trials.songs[lane] & 15
    cdef octets place = load_octets(places)
    for column in range(trials.longest):
        codes = repeat(0)
        for quarter in range(trials.songs[0] // 16, trials.songs[trials.count - 1] // 16 + 1):
            codes = pick(
                at_most(repeat(16 * quarter), songs),
                look_up(load_table(group.codes + column * group.stride + 16 * quarter), place),
                codes,
            )
        columns[column].entry = least(minus_floored(codes, origins), repeat(15))
    columns[trials.longest].entry = columns[trials.longest - 1].entry


cdef inline int bound_trials(
    const uint8_t[:, ::1] distances,
    const Costs* costs,
    bint local,
    Job job,
    Group group,
    const Trials* trials,
    Column* columns,
) except -1 nogil:
    # A lane's score is its cell plus its base. The ceiling leaves room for a band's rewards.
    cdef int32_t bases[BLOCK]
    cdef int32_t best[BLOCK]
    cdef uint8_t peaks[BLOCK]
    cdef uint8_t shifts[BLOCK]
    cdef int32_t ceiling = 255 - (ROWS + 1) * (costs.reward + costs.skip_bonus)
    cdef octets start = repeat(0 if local else 255), corner = start
    cdef Py_ssize_t band, lane, column
    cdef float* score

    lay_out(trials, group, columns)
    # One more column, to make up a pair, can only raise the bound.
    for column in range(trials.longest + 1):
        columns[column].last, columns[column].before_last = start, repeat(0)
    for lane in range(BYTE_LANES):
        bases[lane], best[lane], shifts[lane] = 0 if local else -255, 0, 0
    for band in range(distances.shape[0] // ROWS):
        spend(job, ROWS * trials.longest)
        store_octets(peaks, fill_band(
            &distances[band * ROWS, 0], costs[0], local, columns, (trials.longest + 1) // 2,
            load_octets(shifts), corner,
        ))
        corner = repeat(0)
        for lane in range(BYTE_LANES):
            if local:
                best[lane] = max(best[lane], bases[lane] + peaks[lane])
                shifts[lane] = max(peaks[lane] - ceiling, 0)
                bases[lane] += shifts[lane]
            else:
                best[lane] = bases[lane] + peaks[lane]
                shifts[lane] = 255 - peaks[lane]
                bases[lane] -= shifts[lane]
    for lane in range(trials.count):
        score = &group.scores[trials.songs[lane]]
        score[0] = max(score[0], best[lane] * costs.unit + costs.slack)
    return 0


cdef int bound_and_clear(
    const uint8_t[:, ::1] distances,
    const Costs* costs,
    Job job,
    Group group,
    Trials* trials,
    Column* columns,
) except -1 nogil:
    if costs.local:
        bound_trials(distances, costs, True, job, group, trials, columns)
    else:
        bound_trials(distances, costs, False, job, group, trials, columns)
    trials.count = trials.longest = 0
    return 0


def bound_warping(const uint8_t[:, ::1] distances, Costs costs, Job job not None):
    """Bound the score in each whole key from 0 to a song's highest, with a margin on either side.

    A song's planes are its pitch code and that highest key; 255 there scores infinity. A row of
    `distances` holds the steps from a frame of the query to 16 consecutive codes, of which the
    first and the last stand for all beyond. Rows after the last whole band are left out.
    """
    cdef Py_ssize_t number, song, key, longest = 0
    for song in range(job.lanes):
        longest = max(longest, job.lengths[song])
    cdef Column* columns = <Column*>job.scratch((longest + 1) * sizeof(Column))
    cdef Trials trials
    cdef Group group
    cdef int highest
    with nogil:
        trials.count = trials.longest = 0
        for song in range(BLOCK):
            trials.songs[song] = trials.origins[song] = 0
        for number in range(job.lanes // BLOCK):
            group = job.group(number, BLOCK)
            for song in range(BLOCK):
                highest = group.codes[group.width + song] if group.lengths[song] else 255
                group.scores[song] = INFINITY if highest == 255 else -INFINITY
                for key in range(-costs.margin, highest + costs.margin + 1):
                    if highest == 255:
                        break
                    trials.songs[trials.count] = song
                    trials.origins[trials.count] = costs.lowest + key
                    trials.longest = max(trials.longest, group.lengths[song])
                    trials.count += 1
                    if trials.count == BYTE_LANES:
                        bound_and_clear(distances, &costs, job, group, &trials, columns)
            if trials.count:
                bound_and_clear(distances, &costs, job, group, &trials, columns)
