"""Node-link JSON, as NetworkX, D3 and topohub write it: a list of nodes and a list of edges or links."""

import json
from typing import Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.graph.building.attributed import AttributedGraph
from stream_dsssp.graph.columns.ends import choose_ends
from stream_dsssp.graph.columns.measures import Fields
from stream_dsssp.graph.columns.names import find_named, listed
from stream_dsssp.graph.draft import Draft, Listing

_PARTS = (("edges", "links"), ("nodes", "vertices"), ("graph",), ("directed",), ("multigraph",))


def read_node_link(text: Text, options: ReadOptions) -> Draft:
    document = parsed_json(text.whole())
    if not isinstance(document, dict):
        document = {"edges": document}
    links = _member(document, "edges", "links")
    if links is None:
        raise InputError(
            f"node-link JSON needs a list of 'edges' or 'links'; this has {listed(list(document))}"
        )
    nodes, links = _objects(_member(document, "nodes", "vertices") or [], "node"), _objects(links, "edge")

    graph = AttributedGraph("node-link JSON", options, "node", "edge")
    # Where no node has an id, links give positions in the list.
    numbered = all(_member(node, "id") is None for node in nodes)
    by_position = numbered and all(isinstance(link.get("source"), int) for link in links)
    for position, node in enumerate(nodes):
        id_key = None if by_position else _key(node, "name" if numbered else "id")
        vertex = position if by_position else None if id_key is None else node[id_key]
        if vertex is None:
            raise InputError(f"node {position + 1}: 'id' is missing")
        graph.add_vertex(vertex, node, position + 1, id_key)

    keys = list(links[0]) if links else []
    ends = (
        [
            keys[end]
            for end in choose_ends(
                Fields(keys, (), lambda key: [str(links[0][keys[key]])]),
                options.from_column,
                options.to_column,
            )
        ]
        if links
        else []
    )
    for position, link in enumerate(links, 1):
        for end in ends:
            if end not in link:
                raise InputError(f"edge {position}: {quoted(end)} is missing")
        graph.add_edge(link.pop(ends[0]), link.pop(ends[1]), link, position)

    about = _member(document, "graph")
    used = [_key(document, *names) for names in _PARTS]
    others = {key: value for key, value in document.items() if key not in used}
    return graph.finish(_listing(document), others | (about if isinstance(about, dict) else {}))


def parsed_json(content: str) -> Any:
    try:
        # Calling back into Python lets other threads run during a long parse.
        return json.loads(content, object_hook=lambda members: members)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg})"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            "the JSON is nested too deeply, or has an integer thousands of digits long"
        ) from None


def _key(members: dict[str, Any], *names: str) -> str | None:
    if names[0] in members:
        return names[0]
    found = find_named(list(members), names)
    return None if found is None else list(members)[found]


def _member(members: dict[str, Any], *names: str) -> Any:
    key = _key(members, *names)
    return None if key is None else members[key]


def _objects(items: object, unit: str) -> list[dict[str, Any]]:
    if not isinstance(items, list):
        raise InputError(f"the {unit}s must be a list, not {quoted(items)}")
    for position, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"{unit} {position}: expected an object, but found {quoted(item)}")
    return items


def _listing(document: dict[str, Any]) -> Listing:
    directed = _member(document, "directed")
    if directed is None:
        return Listing.UNSTATED
    word = str(directed).lower()
    if word not in ("true", "false", "1", "0"):
        raise InputError(f"'directed' must be true or false, not {quoted(directed)}")
    return Listing.DIRECTED if word in ("true", "1") else Listing.UNDIRECTED
