"""GML: nested lists of keys and values, as in `graph [ node [ id 0 ] edge [ source 0 target 1 ] ]`."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.graph.building.attributed import AttributedGraph
from stream_dsssp.graph.draft import Draft, Listing

OPENING = re.compile(rb'(?:\s|#[^\n]*+|(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++))*+graph\s*\[', re.IGNORECASE)
_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d]\w*")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,32});")
_STRUCTURE = frozenset(("graph", "node", "edge", "id", "label", "source", "target", "directed", "creator"))


class _List(NamedTuple):
    path: tuple[str, ...]
    """The first three of the keys that lead to this list."""
    key: str
    line: int
    items: dict[str, Any]


def read_gml(text: Text, options: ReadOptions) -> Draft:
    content = text.whole()
    graph = AttributedGraph("GML", options, "line", "line")
    by_label = options.id_attribute is None and _labels_are_the_ids(content)
    if by_label:
        graph.id_attribute = "label"
    about: dict[str, Any] | None = None
    for path, _, line, items in _lists(content):
        if path == ("graph", "node"):
            drawn = items.get("graphics")
            position = (
                {axis: drawn[axis] for axis in "xy" if axis in drawn} if isinstance(drawn, dict) else {}
            )
            if position and position == drawn:
                del items["graphics"]
            graph.add_vertex(_required(items, "id", line), position | items, line, "id")
        elif path == ("graph", "edge"):
            tail, head = _required(items, "source", line), _required(items, "target", line)
            graph.add_edge(
                tail, head, {k: v for k, v in items.items() if k not in ("source", "target")}, line
            )
        elif path == ("graph",):
            if about is not None:
                raise InputError(f"line {line}: the file holds a second graph; give each a file")
            about = items
    if about is None:
        raise InputError("there is no 'graph [' in this GML")
    directed = about.pop("directed", "0")
    about.pop("multigraph", None)
    if directed not in ("0", "1"):
        raise InputError(f"'directed' must be 0 or 1, not {quoted(directed)}")
    draft = graph.finish(Listing.DIRECTED if directed == "1" else Listing.UNDIRECTED, about)
    if by_label:
        draft.assumptions.append("the labels were taken as the ids (see --id-attribute)")
    return draft


def _labels_are_the_ids(content: str) -> bool:
    """NetworkX numbers nodes from 0 and keeps their real ids as labels. Other writers add a `Creator`."""
    labels: set[str] = set()
    for path, _, _, items in _lists(content):
        if path == ("graph", "node"):
            label = items.get("label")
            if (
                items.get("id") != str(len(labels))
                or not isinstance(label, str)
                or not label
                or label in labels
            ):
                return False
            labels.add(label)
        elif path in ((), ("graph",)) and "creator" in items:
            return False
    return bool(labels)


def _lists(content: str) -> Iterator[_List]:
    """Yields each list when its closing bracket is reached, and finally the file's top level."""
    open_lists = [_List((), "", 1, {})]
    key: str | None = None
    for line, token in _tokens(content):
        current = open_lists[-1]
        if key is None and token == "]" and len(open_lists) > 1:
            yield open_lists.pop()
            if len(current.path) > 2:
                open_lists[-1].items[current.key] = current.items
        elif key is None:
            if not _KEY.fullmatch(token):
                raise InputError(f"line {line}: expected a GML key, but found {quoted(token)}")
            key = token.lower() if token.lower() in _STRUCTURE else token
        elif token == "]":
            raise InputError(f"line {line}: the key {quoted(key)} has no value")
        else:
            if token == "[":
                open_lists.append(_List((*current.path, key)[:3], key, line, {}))
            elif key not in current.items:
                current.items[key] = _value(token)
            elif isinstance(current.items[key], list):
                current.items[key].append(_value(token))
            else:
                # A repeated key makes a list, which is how NetworkX writes a position.
                current.items[key] = [current.items[key], _value(token)]
            key = None
    if key is not None or len(open_lists) > 1:
        raise InputError(f"line {open_lists[-1].line}: the file ends before this list does")
    yield open_lists[0]


def _tokens(content: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in _TOKEN.finditer(content):
        token = match[0]
        if token == '"':
            raise InputError(f"line {line}: a quote opens and never closes")
        if token[0] not in "\n#":
            yield line, token
        line += token.count("\n")


def _value(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1]).strip()


def _required(items: dict[str, Any], key: str, line: int) -> Any:
    if key not in items:
        raise InputError(f"line {line}: {quoted(key)} is missing")
    return items[key]
