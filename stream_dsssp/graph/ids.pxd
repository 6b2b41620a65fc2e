cimport cython

cdef Py_ssize_t _LONGEST, _MOST, _SMALL_NUMBERS, _MOST_DIGITS
cdef unsigned long long _LOW_32, _LOW_64, _MIXER
cdef const unsigned long long[::1] _MULTIPLIERS

cpdef str vertex_id(object value)

@cython.locals(number=Py_ssize_t, position=Py_ssize_t, digit=int)
cdef Py_ssize_t _small_number(const unsigned char* data, Py_ssize_t start, Py_ssize_t end) noexcept

@cython.locals(number=int)
cdef int _as_small_number(str text) except -2

@cython.locals(total=cython.ulonglong, position=Py_ssize_t)
cdef unsigned long long _hash(const unsigned char* data, Py_ssize_t start, Py_ssize_t end) noexcept

@cython.locals(rest=cython.ulonglong, start=Py_ssize_t)
cdef Py_ssize_t _spell(long long value, unsigned char* digits) noexcept


@cython.final
cdef class VertexIds:
    cdef Py_ssize_t _count, _hashed_count
    cdef bytearray _text, _spelling
    cdef long long[::1] _offsets
    cdef int[::1] _by_number
    cdef unsigned long long[::1] _slots

    @cython.locals(data=bytes, spelling=cython.p_uchar, widest=cython.uint, size=Py_ssize_t, number=int)
    cpdef int find(self, str text) except -2

    @cython.locals(row=Py_ssize_t)
    cpdef find_small_numbers(self, list values, int[::1] indexes)

    cdef int find_spelled(self, const unsigned char* data, Py_ssize_t start, Py_ssize_t end) except -2

    cpdef int find_integer(self, long long value) except -2

    cpdef str name(self, Py_ssize_t index)

    @cython.locals(data=bytes)
    cpdef int add(self, object value) except -2

    @cython.locals(cell=Py_ssize_t, start=Py_ssize_t, end=Py_ssize_t, indexes=cython.int[::1])
    cpdef index_cells(self, bytes data, const int[::1] starts, const int[::1] ends, bint add)

    @cython.locals(item=Py_ssize_t, indexes=cython.int[::1])
    cpdef add_integers(self, const long long[::1] values)

    @cython.locals(number=Py_ssize_t, code=cython.ulonglong, mask=Py_ssize_t, slot=Py_ssize_t, index=int)
    cdef int _locate(self, const unsigned char* data, Py_ssize_t start, Py_ssize_t end, bint add) except -2

    @cython.locals(offset=Py_ssize_t, position=Py_ssize_t)
    cdef bint _equals(self, int index, const unsigned char* data, Py_ssize_t start, Py_ssize_t end) noexcept

    @cython.locals(offset=Py_ssize_t, position=Py_ssize_t)
    cdef int _append(self, const unsigned char* data, Py_ssize_t start, Py_ssize_t end) except -2

    @cython.locals(old=cython.ulonglong[::1], mask=Py_ssize_t, slot=Py_ssize_t, position=Py_ssize_t)
    cdef _double_slots(self)
