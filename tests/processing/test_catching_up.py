"""A checkpoint and the events since give the state that was live, also by way of another graph file."""

import msgpack
import pytest

from stream_dsssp import Graph, UpdateError
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.members import MembersError
from stream_dsssp.events.origin import Origin
from stream_dsssp.processing.processor import Processor
from tests.support.model import seeded
from tests.support.stories import Story, with_links

ROWS = [("0", "b", 4.0, "main"), ("b", "c", 5.0, "next"), ("0", "c", 30.0, "long")]
SHORTCUT = {"u": "0", "v": "d", "link": "new"}


def graph_of(rows, has_links):
    return with_links(rows) if has_links else Graph.from_edges([row[:3] for row in rows])


def opened(graph, saved=None, since=(), is_carried=False):
    processor = Processor(graph, "0", epsilon=0, saved=saved)
    for event, rejected in since:
        processor.catch_up(event, 0, 0, rejected, Origin.CARRIED if is_carried else Origin.STORED)
    return processor


def accepted(processor, records):
    """Applies them, and returns those that a recovery would apply again."""
    since = []
    for fields in records:
        try:
            processor.take(event := decode_event(msgpack.packb(fields)), 0, 0)
            since.append((event, ()))
        except MembersError as error:
            since.append((event, error.failures.indexes))
        except UpdateError:
            pass
    return since


def stored(processor):
    return {name: sorted(map(str, rows)) for name, rows in vars(processor.conditions.save()).items()}


@pytest.mark.parametrize("has_links", [False, True])
def test_catching_up_gives_the_very_state_that_was_live(has_links):
    story = Story(seeded("again", has_links), has_links, size=10, beat=0, most_rows=26)
    live = opened(story.graph)
    for _ in range(100):
        saved = live.conditions.save()
        since = accepted(live, [story.record() for _ in range(15)])
        assert stored(opened(story.graph, saved, since)) == stored(live)


def means_the_same_anywhere(fields, has_links):
    """`restore` takes its weight from the file. Ends alone, or a shared id alone, reach what the file has."""
    is_vague = fields.get("link") is None if "u" in fields else fields.get("link") == "spare"
    return fields["op"] != "restore" and not (has_links and is_vague)


@pytest.mark.parametrize("has_links", [False, True])
def test_a_spell_on_another_file_loses_nothing(has_links):
    for seed in range(150):
        story = Story(rng := seeded("spell", seed), has_links, size=8, beat=0)
        story.rows = [row for row in story.rows if row[3]]  # only its ends could name a link with no id
        story.graph = graph_of(story.rows, has_links)
        live = opened(story.graph)
        accepted(live, [story.record() for _ in range(30)])
        saved, records = live.conditions.save(), [story.event() for _ in range(30)]
        since = accepted(live, [record for record in records if means_the_same_anywhere(record, has_links)])
        rows = [(u, v, rng.choice([weight, 7.0]), link) for u, v, weight, link in story.rows[1:] if u != v]
        other = graph_of([story.rows[0], *(row for row in rows if rng.random() < 0.7)], has_links)
        back = opened(story.graph, opened(other, saved, since, is_carried=True).conditions.save())
        assert back.engine.distances() == live.engine.distances(), seed


@pytest.mark.parametrize("has_links", [False, True])
def test_an_inserted_link_that_another_file_has_stays_removed_through_a_prune_and_a_return(has_links):
    old, new = graph_of(ROWS, has_links), graph_of([*ROWS, ("0", "d", 2.0, "new")], has_links)
    processor = opened(old)
    processor.process(parse_event({"op": "insert", **SHORTCUT, "weight": 1}))
    carried = opened(new, processor.conditions.save())
    back = opened(old, carried.conditions.save())
    assert back.engine.distance("d") == 1
    litter = [{"op": "insert", "u": "x", "v": "y", "weight": 1}, {"op": "delete", "u": "x", "v": "y"}]
    for processor, after in ((carried, [*litter, {"op": "prune"}]), (back, [])):
        accepted(processor, [{"op": "delete", **SHORTCUT}, *after])
        assert opened(processor.engine.graph, processor.conditions.save()).engine.distance("d") == float(
            "inf"
        )


def test_a_prune_forgets_a_removed_link_without_an_id_beside_an_open_one():
    processor, ends = opened(graph_of(ROWS, True)), {"u": "0", "v": "d"}
    inserts = [{"op": "insert", **names, "weight": 9} for names in (ends, SHORTCUT)]
    accepted(processor, [inserts[0], {"op": "delete", **ends}, inserts[1], {"op": "prune"}])
    accepted(processor, [{"op": "set", **ends, "weight": 1}, {"op": "set", **SHORTCUT, "weight": 5}])
    assert processor.engine.distance("d") == 5
