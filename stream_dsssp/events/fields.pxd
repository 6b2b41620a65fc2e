cimport cython

cdef Py_ssize_t SHORT_ID
cdef double WEIGHT_LIMIT

cpdef str vertex_field(object value, str op, str field)
@cython.locals(weight=double)
cpdef weight_field(object value, str op)
cpdef as_number(value)
cdef str _text(str text, str field)
