cimport cython


@cython.final
cdef class PairingHeaps:
    cdef int[::1] top, child, sibling, previous
    cdef readonly double[::1] key

    cdef grow(self, int items)
    cdef void insert(self, int owner, int item, double key) noexcept nogil
    cdef void remove(self, int owner, int item) noexcept nogil
    cdef inline int _meld(self, int winner, int loser) noexcept nogil
    @cython.locals(pairs=int, following=int, top=int)
    cdef int _meld_siblings(self, int item) noexcept nogil
