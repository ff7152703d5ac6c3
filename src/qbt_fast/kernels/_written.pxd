# A note as a score writes it. `io.scores.written` lays out the same columns.

cdef struct Written:
    double start, length  # Quarter notes from the start of the written score.
    double pitch
    double natural  # The pitch of its place on the staff, without any sharp or flat.
    double flags

cdef enum:
    TIED = 1  # A tie leads on from it.
    CONTINUES = 2  # A tie leads to it.
    UNMARKED = 4  # It has no accidental, so a tie may bring it one from the bar before.
    SUNG = 8
