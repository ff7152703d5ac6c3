# Quicker forms of two operations on floats, for operands that are neither NaN nor -0.

from qbt_fast.kernels._lanes cimport floats


cdef extern from "_bit_lanes.h" nogil:
    # The maximum, unless both are negative: then it is either.
    floats higher(floats a, floats b)
    # `a` where it is negative, and `b` elsewhere.
    floats negative_or(floats a, floats b)
