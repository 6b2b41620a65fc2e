"""Ids that spell small numbers are looked up by another way than the rest. The two must agree."""

import pytest

from stream_dsssp import Engine, Graph, UpdateError
from stream_dsssp.events.event import Event
from stream_dsssp.events.members import MembersError
from stream_dsssp.processing.processor import Processor

# The two before the last lie on either side of the largest small number. The last is an Arabic-Indic 7.
SPELLINGS = [
    "0",
    "7",
    "07",
    "00",
    "+7",
    "-7",
    "7 ",
    "7.0",
    "/",
    ":",
    "99999999",
    "4194303",
    "4194304",
    "\u0667",
]
STAR = Graph.from_edges([("hub", spelling, 1) for spelling in SPELLINGS])


def test_each_spelling_is_a_vertex_of_its_own():
    engine, weights = Engine(STAR, "hub", 0), list(range(2, 2 + len(SPELLINGS)))
    engine.set_many(["hub"] * len(SPELLINGS), SPELLINGS, weights)
    assert [engine.distance(spelling) for spelling in SPELLINGS] == weights
    assert engine.distance_array([7, -7, 4194303, 4194304]).tolist() == [3, 7, 13, 14]


@pytest.mark.parametrize("unknown", ["8", "007", "4194302"])
def test_a_number_that_is_no_id_is_not_found(unknown):
    assert unknown not in Engine(STAR, "hub")
    with pytest.raises(UpdateError):
        Engine(STAR, "hub").set_many(["hub"], [unknown], [2])


def test_a_snapshot_loses_only_the_rows_whose_ends_are_no_ids():
    processor, ends = Processor(STAR, "hub", epsilon=0), ["0", 7.0, True, None, 7, 2**64 - 1, b"7", "07"]
    processor.start()
    with pytest.raises(MembersError) as rejection:
        processor.process(Event("set_many", ["hub"] * len(ends), ends, list(range(2, 2 + len(ends)))))
    assert list(rejection.value.failures.indexes) == [1, 2, 3, 5, 6]
    assert processor.engine.distance_array(["0", "7", "07"]).tolist() == [2, 6, 9]
