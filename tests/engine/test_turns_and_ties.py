"""Random maps with restrictions, barriers and places: the engine against two searches that know no copies."""

import heapq
import math

import pytest

from stream_dsssp import Engine, read_graph
from stream_dsssp.graph.graph import ends_of
from stream_dsssp.simulation.mirror import Mirror
from tests.support.maps import at, osm_text
from tests.support.model import seeded

SIDE = 4


def random_map(rng, folder, **options):
    """A grid of streets that each have a node in the middle."""
    nodes = {100 + 10 * x + y: (50 * x, 50 * y) for x in range(2 * SIDE) for y in range(2 * SIDE)}
    corners = [100 + 20 * x + 2 * y for x in range(SIDE) for y in range(SIDE)]
    streets = [
        [one, one + step, one + 2 * step] for one in corners for step in (1, 10) if one + 2 * step in corners
    ]
    ways = [(street, {"highway": "road", "oneway": rng.choice(["no"] * 5 + ["yes"])}) for street in streets]
    restrictions = []
    for _ in range(10):
        chain = [rng.randrange(len(streets))]
        via = end = rng.choice(streets[chain[0]][::2])
        for _ in range(rng.choice([1, 1, 2, 3])):
            chain.append(rng.choice([way for way, street in enumerate(streets) if end in street]))
            end = sum(streets[chain[-1]][::2]) - end
        members = [f"w{way + 1}" for way in chain]
        members[1:1] = [f"n{via}"] * (len(chain) == 2)
        restrictions.append((f"restriction={rng.choice(['no', 'no', 'only'])}_left_turn", " ".join(members)))
    tagged = rng.sample(sorted({node for street in streets for node in street}), 8)
    node_tags = dict(zip(tagged, ["barrier=bollard"] * 3 + ["highway=traffic_signals"] * 5, strict=True))
    (folder / "map.osm").write_text(osm_text(ways, nodes, node_tags, restrictions))
    spots = [(rng.choice([0, 10, 20, 20, 50, 70, 130, 200]), rng.choice([0, 100])) for _ in range(10)]
    spots += [nodes[tagged[0]]]
    rows = ["P{},{},{},{}".format(n, *at(*spot), rng.choice([0, 9])) for n, spot in enumerate(spots)]
    (folder / "places.csv").write_text("\n".join(["name,lon,lat,turnout_s", *rows]))
    return read_graph(folder / "map.osm", places=folder / "places.csv", signal_delay=4, **options)


def by_recent_vertices(graph, weights, disabled, source):
    """Dijkstra in which a trip remembers its last few vertices. It is for the edges of the file alone."""
    name, ties = graph.ids.name, graph.ties
    banned = {tuple(map(name, walk)) for walk in graph.turns.banned} if graph.turns else set()
    beginnings = {walk[:size] for walk in banned for size in range(1, len(walk))}
    stops = set(map(name, graph.turns.impassable)) if graph.turns else set()
    steps, first_tie = {}, graph.edge_count - len(ties.roads)
    for edge in range(graph.edge_count):
        ends = ends_of(graph, edge)
        road, cost = ends, weights[ends]
        if edge >= first_tie:
            under, share = ties.roads[edge - first_tie], ties.shares[edge - first_tie]
            road = ends_of(graph, under) if under >= 0 else None
            cost += 0 if road is None else math.inf if weights[road] == math.inf else share * weights[road]
        for u, v in [ends, ends[::-1]][: 2 - graph.directed]:
            steps.setdefault(u, []).append((v, road, cost))
    queue, seen, found = [(0.0, source, (), False)], set(), {}
    while queue:
        distance, u, recent, is_stopped = heapq.heappop(queue)
        if (u, recent, is_stopped) in seen or u in disabled or distance == math.inf:
            continue
        seen.add((u, recent, is_stopped))
        found.setdefault(u, distance)
        for v, road, cost in steps.get(u, ()):
            if road is None:
                if not is_stopped or v.startswith("P"):
                    heapq.heappush(queue, (distance + cost, v, (), v.startswith("P") and v in stops))
                continue
            walk = (*(recent or road[:1]), road[1])
            tails = [walk[start:] for start in range(len(walk))]
            if not is_stopped and banned.isdisjoint(tails):
                kept = next((tail for tail in tails if tail in beginnings), ())
                heapq.heappush(queue, (distance + cost, v, kept, v in stops))
    return found


@pytest.mark.parametrize("options", [{}, {"reverse": True}, {"inserts": True}, {"directed": False}], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_the_engine_and_the_verifier_agree_with_a_plain_search_after_every_event(tmp_path, seed, options):
    rng, reverse = seeded("turns", seed, str(options)), options.get("reverse", False)
    graph = random_map(rng, tmp_path, directed=options.get("directed"))
    vertices, weights = list(graph.ids), {(u, v): weight for u, v, weight in graph.edges()}
    source = rng.choice(vertices[-11:] if seed % 2 else vertices)
    engine, mirror = Engine(graph, source, 0, reverse=reverse), Mirror(graph, [source], reverse)
    disabled = set()
    for _ in range(40):
        edge, weight = rng.choice(list(weights)), rng.choice([0, 1, 30, 1e9, math.inf])
        if rng.random() < 0.2:
            vertex = min(disabled, default=rng.choice(vertices))
            (engine.enable if disabled else engine.disable)(vertex)
            disabled, weight = disabled ^ {vertex}, weights[edge]
        elif (reverse or "inserts" in options) and rng.random() < 0.2:
            edge, weight = tuple(rng.sample(vertices, 2)), 15
            engine.insert(*edge, weight)
        elif weight == math.inf:
            engine.delete(*edge)
        else:
            engine.set(*edge, weight)
        weights[edge] = weight
        mirror.follow([(*edge, weight)], disabled)
        truth = {vertex: mirror.distance(vertex) for vertex in vertices}
        assert {vertex: engine.distance(vertex) for vertex in vertices} == pytest.approx(truth)
        if not reverse and len(weights) == graph.edge_count:
            found = by_recent_vertices(graph, weights, disabled, source)
            assert {vertex: found.get(vertex, math.inf) for vertex in vertices} == pytest.approx(truth)
        for vertex in rng.sample(vertices, 8):
            if route := engine.route(vertex):
                assert mirror.route_length(route[:: -1 if reverse else 1]) == pytest.approx(truth[vertex])
    assert mirror.audit() == set()
