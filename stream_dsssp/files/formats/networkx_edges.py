"""What `networkx.write_edgelist` writes by default: `a b {'weight': 4}`."""

import ast
import re
from itertools import islice, takewhile

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.table import is_content
from stream_dsssp.graph.building.attributed import AttributedGraph
from stream_dsssp.graph.columns.directions import stated_listing
from stream_dsssp.graph.draft import Draft

_EDGE = re.compile(r"\s*([^\s,]++)[\s,]++([^\s,]++)[\s,]++(\{(?:'.*)?\})\s*")
_NUMPY_SCALAR = re.compile(r"np\.(?:float|u?int)\d+(?=\()")


def looks_like_networkx_edges(text: Text) -> bool:
    first = next((line for _, line in text.peek() if is_content(line)), b"")
    return bool(_EDGE.fullmatch(first.decode(errors="replace")))


def read_networkx_edges(text: Text, options: ReadOptions) -> Draft:
    graph = AttributedGraph("NetworkX edge list", options, "line", "line")
    above = takewhile(lambda numbered: not is_content(numbered[1]), text.peek())
    remarks = [line.decode(errors="replace") for _, line in islice(above, 64)]
    warnings: list[str] = []
    listing = stated_listing(remarks, warnings)
    for number, line in text.raw_lines():
        if not is_content(line):
            continue
        content = text.recode(line, number).decode()
        edge = _EDGE.fullmatch(content)
        try:
            attributes = ast.literal_eval(_NUMPY_SCALAR.sub("", edge[3])) if edge else None
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            attributes = None
        if not edge or not isinstance(attributes, dict):
            raise InputError(f"line {number}: expected two ends and a dict, but found {quoted(content)}")
        graph.add_edge(edge[1], edge[2], attributes, number)
    draft = graph.finish(listing)
    draft.assumptions += warnings if options.directed is None else []
    return draft
