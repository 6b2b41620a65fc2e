"""The stored format: a sample that every later release must open, and what damage does."""

import base64
import json
import math
from pathlib import Path

import msgpack
import pytest

from stream_dsssp import Graph
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.processing.alerting.watches import SavedWatch
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.chunks import BATCH, CHECKPOINT, SLOTS, to_records
from stream_dsssp.service.checkpoints.documents import (
    Checkpoint,
    History,
    Position,
    Progress,
    Published,
    Run,
    StoredBatch,
    read_history,
)
from stream_dsssp.service.checkpoints.refusal import RefusalError
from tests.support.model import seeded
from tests.support.rig import EDGES

SAMPLE = Path(__file__).parents[2] / "kafka/data" / "format-1.json"
GRAPH = Graph.from_edges(EDGES)


def progress(number):
    return Progress(
        number, GRAPH.fingerprint(), "alerts", {0: Position(number, number - 1, 77), 1: Position(0)}
    )


def checkpoint(number, batch):
    edges = [EdgeChange("a", "b", math.inf, 4.0, False), EdgeChange("d", "é", 3.0, 2.0, True)]
    watches = [
        SavedWatch("b", True, None, None, 5.0, math.inf),
        SavedWatch("c", True, False, None, None, None),
        SavedWatch("é", False, True, 20.0, None, 16.5),
    ]
    return Checkpoint(number, progress(batch), SavedConditions(edges, ["b"], [], [], []), watches)


def batch(number):
    return StoredBatch(progress(number), [Run(0, number - 1, number, 1)], [Published("é", 16.5, 20.0)])


def records(document):
    if isinstance(document, StoredBatch):
        return to_records(BATCH, document.progress.number, document.encode(), 100)
    return to_records(CHECKPOINT, document.number, document.encode(), 100)


def values(*documents):
    return [value for document in documents for _, value in records(document)]


def test_the_stored_sample_of_format_1_opens_whole():
    """Never rewrite the sample: users' topics hold these bytes."""
    history = read_history(base64.b64decode(value) for value in json.loads(SAMPLE.read_text()).values())
    assert history == History(checkpoint(2, 7), [batch(8), batch(9)])
    stored = history.checkpoint
    processor = Processor(GRAPH, "a", saved=stored.saved, watches=stored.watches)
    assert processor.start() == []
    assert processor.watches() == [("b", 5, math.inf), ("é", 20, 16.5)]
    assert processor.engine.distance("é") == 16.5


def with_pairs():
    watches = [
        SavedWatch("c", True, None, None, 20.0, 9.0),
        SavedWatch("c", False, True, 4.0, None, 5.0, "b"),
    ]
    stored = Checkpoint(1, progress(7), SavedConditions([], [], [], [], []), watches)
    return stored, StoredBatch(progress(8), [Run(0, 7, 8, 1, [])], [Published("c", 5.0, 4.0, "b")])


def test_the_stored_sample_of_format_3_opens_with_its_pairs():
    """Never rewrite this sample either."""
    sample = json.loads(SAMPLE.with_name("format-3.json").read_text())
    history, (stored, later) = read_history(map(base64.b64decode, sample)), with_pairs()
    assert history == History(stored, [later])
    processor = Processor(GRAPH, "a", watches=history.checkpoint.watches)
    assert processor.start() == []
    assert processor.watches() == [("c", 20, 9), (("b", "c"), 4, 5)]


def test_a_torn_checkpoint_falls_back_to_the_one_before():
    torn = values(checkpoint(2, 8))
    assert len(torn) > 1
    history = read_history([*values(checkpoint(1, 7), batch(8), batch(9)), *torn[:-1]])
    assert history == History(checkpoint(1, 7), [batch(8), batch(9)])


def test_chunks_of_two_attempts_at_one_checkpoint_are_not_mixed():
    first, second = values(checkpoint(2, 8)), values(checkpoint(2, 9))
    assert read_history([*values(checkpoint(1, 7)), second[0], *first[1:]]).checkpoint.number == 1


def test_a_checkpoint_with_more_than_its_named_fields_is_damaged():
    encoded = checkpoint(1, 7).encode()
    for contents in (encoded + b"\0", msgpack.packb(msgpack.unpackb(encoded) | {1: None})):
        stored = [value for _, value in to_records(CHECKPOINT, 1, contents, 999)]
        assert read_history(stored).checkpoint.number == 0


def test_fields_and_cells_that_a_later_release_adds_are_passed_over():
    stored = []
    for kind, number, document in ((CHECKPOINT, 1, checkpoint(1, 7)), (BATCH, 8, batch(8))):
        fields = msgpack.unpackb(document.encode()) | {"later": 1}
        for name in fields.keys() & {"positions", "edges", "watches", "runs", "published"}:
            fields[name] = [[*row, *[None] * 9] for row in fields[name]]
        stored += [value for _, value in to_records(kind, number, msgpack.packb(fields), 999)]
    assert read_history(stored) == History(checkpoint(1, 7), [batch(8)])


def test_a_gap_in_the_batches_is_refused():
    with pytest.raises(RefusalError, match="batch 8 is lost"):
        read_history(values(checkpoint(1, 7), batch(9)))


def test_keys_go_round_so_that_compaction_bounds_the_topic():
    assert records(batch(5))[0][0] == records(batch(5 + SLOTS[BATCH]))[0][0] != records(batch(6))[0][0]


def mutate(rng, data):
    start = rng.randrange(len(data))
    return data[:start] + rng.randbytes(rng.choice([0, 1, 1, 8])) + data[start + rng.choice([1, 1, 8, 999]) :]


def test_damaged_records_give_an_earlier_true_state_or_a_refusal():
    rng, batches = seeded("records"), [batch(number) for number in range(1, 6)]
    checkpoints = [Checkpoint(), checkpoint(1, 2), checkpoint(2, 4)]
    stored, opened = values(*checkpoints[1:], *batches), set()
    for _ in range(3000):
        try:
            history = read_history(mutate(rng, value) if rng.random() < 0.1 else value for value in stored)
        except RefusalError:
            opened.add("refused")
            continue
        assert history.checkpoint in checkpoints
        assert history.batches == batches[history.checkpoint.progress.number :][: len(history.batches)]
        opened.add(history.checkpoint.number)
    assert opened == {0, 1, 2, "refused"}


def test_nonsense_under_good_checksums_never_crashes_the_reader():
    rng, encoded, opened = seeded("contents"), checkpoint(1, 7).encode(), set()
    others = [msgpack.packb(value) for value in (None, [], {"batch": 1}, {"positions": 3})]
    for contents in [*others, *(mutate(rng, encoded) for _ in range(3000))]:
        opened.add(
            read_history(value for _, value in to_records(CHECKPOINT, 1, contents, 999)).checkpoint.number
        )
    assert opened == {0, 1}
