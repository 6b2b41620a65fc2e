from stream_dsssp.engine.scales.notice_tree cimport NoticeTree


cdef class FallingTree(NoticeTree):
    cdef unsigned char[::1] has_filed

    cpdef start(self, int[::1] sources)
    cpdef void set_arc(self, int arc, double weight) noexcept
    cpdef void repair(self) noexcept
    cdef void _file(self, int arc) noexcept
