cimport cython

cdef int _LINE_FEED, _TAB, _SPACE, _QUOTE, _HASH, _DATA, _COMMENT, _DAMAGED
cdef int _WHOLE, _POINT, _COMMA, _UNSURE, _OTHER
cdef Py_ssize_t _UNFINISHED, _UNCLOSED, _LONGEST_QUOTE
cdef const double[::1] _POWERS_OF_TEN


@cython.final
cdef class Splitter:
    cdef int _delimiter, _kind
    cdef bint _quoting, _final
    cdef Py_ssize_t _size, _cell_count, _line_feeds
    cdef unsigned char[::1] _data
    cdef int[::1] _starts, _ends

    @cython.locals(
        rows=cython.int[:, ::1], row=Py_ssize_t, position=Py_ssize_t, end=Py_ssize_t, first=Py_ssize_t,
        width=Py_ssize_t, line=Py_ssize_t
    )
    cpdef tuple split(self, bytes block, bint final)

    @cython.locals(start=Py_ssize_t, end=Py_ssize_t, byte=int, delimiter=int)
    cdef Py_ssize_t _scan_row(self, Py_ssize_t position) noexcept

    @cython.locals(position=Py_ssize_t, end=Py_ssize_t, byte=int, crossed=bint)
    cdef Py_ssize_t _closing_quote(self, Py_ssize_t opening) noexcept

    @cython.locals(position=Py_ssize_t, end=Py_ssize_t)
    cdef void _add_quoted(self, Py_ssize_t start, Py_ssize_t closing) noexcept

    cdef void _add_cell(self, Py_ssize_t start, Py_ssize_t end) noexcept

    @cython.locals(byte=int)
    cdef Py_ssize_t _skip_blanks(self, Py_ssize_t position) noexcept

    cdef Py_ssize_t _line_end(self, Py_ssize_t position) noexcept


@cython.locals(
    values=cython.double[::1], shapes=cython.uchar[::1], cell=Py_ssize_t, start=Py_ssize_t, end=Py_ssize_t,
    position=Py_ssize_t, first=Py_ssize_t, mark=Py_ssize_t, digits=Py_ssize_t, decimals=Py_ssize_t,
    mantissa=cython.longlong, byte=int, shape=int, value=double, text=cython.p_const_uchar
)
cpdef tuple parse_numbers(bytes data, const int[::1] starts, const int[::1] ends)

cdef bint _is_exponent(const unsigned char* text, Py_ssize_t position, Py_ssize_t end) noexcept
