cimport cython

from stream_dsssp.graph.ids cimport VertexIds


@cython.final
cdef class LinkIndex:
    cdef VertexIds ids
    cdef int[::1] names, edges_by_name, edge_starts, name_starts
    cdef double[::1] weights

    @cython.locals(row=int)
    cdef list on_edge(self, int edge)
    @cython.locals(name=int, row=int)
    cdef list edges_named(self, str link)
