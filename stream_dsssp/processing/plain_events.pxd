cimport cython
from libc.stdint cimport uint64_t

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.graph.ids cimport VertexIds

cdef int DELETE, INCREASE, SET, RESTORE, LONGEST, TEXT, INTEGER, FLOAT, OTHER
cdef int FIXMAP, FIXSTR, STR8, FLOAT64, UINT8, UINT64
cdef double WEIGHT_LIMIT


@cython.final
cdef class PlainEvents:
    cdef VertexIds ids
    cdef unsigned char[::1] op
    cdef int[::1] edge, tail, head
    cdef double[::1] weight, bits_as_float
    cdef uint64_t[::1] bits
    cdef int at, start, size

    @cython.locals(value=bytes)
    cdef read(self, Engine engine, list values)
    @cython.locals(op=int, tail=int, head=int, weight=double, name=int, name_end=int, is_weighed=bint)
    cdef bint _read_map(self, const unsigned char* data, int size, int row) except -1
    @cython.locals(first=int, bits=uint64_t, position=int)
    cdef inline int _read_value(self, const unsigned char* data) noexcept
    cdef inline int _vertex(self, const unsigned char* data, int kind) except -2

cdef int _operation(const unsigned char* data, int start, int end) noexcept
cdef bint _is_harmless(const unsigned char* data, int start, int end) noexcept
@cython.locals(position=int)
cdef bint _spells(const unsigned char* data, int start, int end, const char* word, int length) noexcept
cdef bint _is_ascii(const unsigned char* data, int start, int end) noexcept
