# The columns of `parts.PART`.
cdef enum:
    SEQUENCE, TRACK, CHANNEL, FIRST, STOP, DRUMS, PROGRAM, VOLUME, PAN
