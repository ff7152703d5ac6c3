# Lane operations. A `.pyx` that cimports them is compiled once per instruction set.

from libc.stdint cimport int32_t, uint8_t


cdef extern from "_lanes.h" nogil:
    const int LANES

    # Declared as a float so that + - * / pass through to C. The other operand must be `floats`
    # or a C float: a bare literal is a double, so write `splat(0.1)`.
    ctypedef float floats
    ctypedef int mask

    floats splat(float value)
    floats load(const float* source)
    floats load_ints(const int32_t* source)
    floats load_bytes(const uint8_t* source)
    void store(float* target, floats value)
    void store_ints(int32_t* target, floats value)
    void store_bytes(uint8_t* target, floats value)

    floats minimum(floats a, floats b)
    floats maximum(floats a, floats b)
    floats absolute(floats a)
    floats square_root(floats a)
    floats rough_log2(floats positive)
    floats bit_pattern(floats a)
    mask less(floats a, floats b)
    mask both(mask a, mask b)
    floats choose(mask condition, floats if_set, floats otherwise)
