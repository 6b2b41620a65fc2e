cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class EulerTours:
    cdef int[::1] left, right, above, descendants
    cdef unsigned char[::1] marks, marks_within
    cdef int64_t work

    cdef bint connected(self, int first, int second) noexcept nogil
    cdef int size(self, int node) noexcept nogil
    cdef void link(self, int first, int second, int there, int back) noexcept nogil
    cdef void cut(self, int there, int back) noexcept nogil
    cdef void set_mark(self, int node, int mark, bint present) noexcept nogil
    cdef int find_mark(self, int node, int mark) noexcept nogil
    cdef list members(self, int node)
    cdef int _start_at(self, int node) noexcept nogil
    cdef void _isolate(self, int node) noexcept nogil
    cdef inline void _adopt(self, int node, int left, int right) noexcept nogil
    cdef inline void _summarise(self, int node) noexcept nogil
    cdef void _rotate(self, int node) noexcept nogil
    @cython.locals(in_line=bint)
    cdef void _splay(self, int node) noexcept nogil
