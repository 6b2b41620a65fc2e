"""Warns of ids in an edge list that are probably typing mistakes, or a header that was sorted down."""

import unicodedata

import numpy as np

from stream_dsssp.errors import quoted
from stream_dsssp.graph.columns.ends import END_PAIRS
from stream_dsssp.graph.ids import VertexIds

# Larger tables are not typed by hand, and comparing their ids would slow the reading.
_MAX_COMPARED_IDS = 50_000


def warnings_about_ids(ids: VertexIds, has_header: bool) -> list[str]:
    if len(ids) > _MAX_COMPARED_IDS or np.all(np.asarray(ids.packed()[0]) <= ord("9")):
        return []
    spellings: dict[str, list[str]] = {}
    for vertex in ids:
        spellings.setdefault(unicodedata.normalize("NFKC", vertex).casefold().rstrip(". "), []).append(vertex)
    warnings = []
    if alike := next((same for same in spellings.values() if len(same) > 1), None):
        warnings.append(
            f"ids as alike as {quoted(alike[0])} and {quoted(alike[1])} were taken as two vertices"
        )
    named = (pair for pair in END_PAIRS if len(pair[0]) > 1 and all(end in spellings for end in pair))
    if not has_header and (pair := next(named, None)):
        tail, head = (quoted(spellings[end][0]) for end in pair)
        warnings.append(
            f"{tail} and {head} were taken as vertices; if they are the header, move it to the top"
        )
    return warnings
