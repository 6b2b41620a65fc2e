"""Kafka's record batches, as a broker would send them."""

import struct

from aiokafka.record.default_records import DefaultRecordBatchBuilder

COMMIT, ABORT = b"\0\0\0\1", b"\0\0\0\0"  # the keys of a transaction's markers


def batch(offset, values, *, producer=-1, is_gzip=False, key=None, headers=()):
    builder = DefaultRecordBatchBuilder(2, int(is_gzip), producer >= 0, producer, 0, 0, 1 << 30)
    for index, value in enumerate(values):
        builder.append(index, 0, key, value, list(headers))
    return struct.pack(">q", offset) + bytes(builder.build())[8:]


def marker(offset, producer, key):
    """With no key, what the log cleaner leaves of one. Its checksum is wrong."""
    data = bytearray(batch(offset, [b""] if key else [], producer=producer, key=key))
    data[22] |= 0x20
    return bytes(data)
