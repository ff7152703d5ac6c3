"""Thin out XML before it is parsed. Most of a score is indentation and engraving, and building
elements for those would take longer than all the rest of reading it.
"""

from libc.string cimport memcmp, memcpy

cdef enum:
    MAX_TAGS = 64


def thinned(bytes xml not None, tuple tags not None):
    """UTF-8 `xml` without indentation between tags, and with spaces for control characters.

    Elements with one of these `tags` are left out too, unless they hold other elements.
    """
    cdef const char* names[MAX_TAGS]
    cdef Py_ssize_t sizes[MAX_TAGS]
    cdef Py_ssize_t count = len(tags), size = len(xml), at = 0, kept = 0, stop, k
    cdef bytes tag
    if count > MAX_TAGS:
        raise ValueError("too many tags")
    for k, tag in enumerate(tags):
        names[k], sizes[k] = tag, len(tag)
    cdef bytearray result = bytearray(size)
    cdef char* out = result
    # A bytes object ends with a zero, at which every look ahead stops.
    cdef const char* text = xml
    cdef unsigned char c
    while at < size:
        c, stop = text[at], at
        if c == b"<":
            for k in range(count):
                if text[at + 1] == names[k][0]:
                    stop = max(stop, leaf_end(text, at, size, names[k], sizes[k]))
            if stop == at and size - at > 9 and memcmp(text + at, b"<![CDATA[", 9) == 0:
                stop = xml.find(b"]]>", at)
                stop = size if stop < 0 else stop
                memcpy(out + kept, text + at, stop - at)
                kept += stop - at
        elif c == b"\n" and at and text[at - 1] == b">":
            stop += 1
            while text[stop] == b" " or text[stop] == b"\t":
                stop += 1
            if stop == at + 1 or text[stop] != b"<":
                stop = at
        if stop > at:
            at = stop
        else:
            out[kept] = c if c >= 32 or c == 9 or c == 10 or c == 13 else 32
            at, kept = at + 1, kept + 1
    return out[:kept]


cdef inline Py_ssize_t leaf_end(
    const char* text, Py_ssize_t at, Py_ssize_t size, const char* name, Py_ssize_t length
) noexcept:
    """The end of the element at `at`, if it has this name and holds only text; or else 0."""
    at += 1 + length
    if at >= size or text[at] not in b" />" or memcmp(text + at - length, name, length):
        return 0
    while at < size and text[at] not in b"<>":
        at += 1
    if text[at] != b">":
        return 0
    if text[at - 1] == b"/":
        return at + 1
    while at < size and text[at] != b"<":
        at += 1
    if size - at < length + 3 or text[at + 1] != b"/" or text[at + 2 + length] != b">":
        return 0
    return 0 if memcmp(text + at + 2, name, length) else at + length + 3
