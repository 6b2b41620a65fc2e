import random
import tracemalloc

import pytest
from aiokafka.errors import CorruptRecordException

from stream_dsssp.kafka.client.internals import Answer
from stream_dsssp.kafka.stream.packed import Packed
from tests.support.batches import ABORT, COMMIT, batch, marker


def random_log(chance):
    """Its bytes, its end, its aborted transactions and its committed offsets. Each value is its offset."""
    data, offset, aborted, committed, open_ones = b"", 0, [], [], {}
    for turn in range(40):
        producer = chance.choice((-1, 1, 2)) if turn < 38 else turn - 37
        if producer in open_ones and (turn >= 38 or chance.random() < 0.4):
            offsets, key = open_ones.pop(producer), chance.choice((COMMIT, ABORT))
            committed += offsets if key == COMMIT else []
            aborted += [(producer, offsets[0])] if key == ABORT else []
            data, offset = data + marker(offset, producer, key), offset + 1
        elif turn >= 38 or chance.random() < 0.1:
            data, offset = data + marker(offset, 9, None), offset + 1
        else:
            offset += chance.choice((0, 0, 5))  # compaction leaves gaps
            offsets = range(offset, offset + chance.randint(1, 6))
            values = [b"%d" % one for one in offsets]
            data += batch(offset, values, producer=producer, is_gzip=chance.random() < 0.5)
            (committed if producer < 0 else open_ones.setdefault(producer, [])).extend(offsets)
            offset = offsets.stop
    chance.shuffle(aborted)
    return data, offset, aborted, sorted(committed)


@pytest.mark.parametrize("seed", range(100))
def test_each_committed_record_comes_once_however_the_answer_is_cut(seed):
    chance = random.Random(seed)
    data, end, aborted, committed = random_log(chance)
    start = chance.randrange(4)
    packed = Packed(Answer(data + batch(end, [b"cut off"])[:-3], start, end, aborted, False))
    while not packed.is_empty:
        before, limit = packed.position, packed.position + chance.choice((1, 3, 1000))
        records, _ = packed.unpack(chance.choice((1, 1000, 10**6)), limit)
        assert before < packed.position <= limit
        expected = [(offset, b"%d" % offset) for offset in committed if before <= offset < packed.position]
        assert [(record.offset, record.value) for record in records] == expected
        if chance.random() < 0.5:
            packed.shrink()
    assert packed.position == end


@pytest.mark.parametrize(
    "record", [{"value": 30}, {"value": 5000}, {"key": b"k" * 5000}, {"headers": [("name", b"h" * 500)] * 10}]
)
def test_the_size_given_is_near_the_memory_taken_and_stops_the_unpacking(record):
    options = dict(record)
    values = [b"v" * options.pop("value", 10)] * 100
    data = b"".join(batch(100 * index, values, is_gzip=True, **options) for index in range(50))
    packed = Packed(Answer(data, 0, 5000, [], True))
    tracemalloc.start()
    try:
        records, size = packed.unpack(1_000_000)
        taken, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.5 * size < taken < 1.25 * size
    assert 1_000_000 <= size < 1_000_000 + size / len(records) * 100


def test_a_header_name_that_is_not_text_is_read_with_a_replacement():
    odd = batch(1, [b"b"], headers=[("name", b"")]).replace(b"name", b"na\xffe")
    records, _ = Packed(Answer(batch(0, [b"a"]) + odd + batch(2, [b"c"]), 0, 3, [], False)).unpack(10**6)
    assert [(one.value, one.headers) for one in records] == [
        (b"a", []),
        (b"b", [("na\ufffde", b"")]),
        (b"c", []),
    ]


def test_damaged_records_are_refused():
    with pytest.raises(CorruptRecordException, match="checksum"):
        Packed(Answer(batch(0, [b"good"]).replace(b"good", b"gold"), 0, 1, [], True)).unpack(1)
