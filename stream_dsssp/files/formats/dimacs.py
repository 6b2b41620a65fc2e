"""DIMACS graphs: `c` comments, an optional `p sp VERTICES ARCS`, then `a FROM TO WEIGHT` for each arc.

The undirected form, `p edge` with `e` lines whose weight is optional, is read too.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.memory import promised_ids
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.numbers import NumberColumn, whole_numbers
from stream_dsssp.files.text.rows import Rows, split_rows
from stream_dsssp.files.text.table import is_content
from stream_dsssp.graph.draft import Draft, Listing, joined
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_VERTICES

_PROBLEM = re.compile(rb"p\s+([a-z]+)\s+([0-9]{1,18})\s+([0-9]{1,18})")
_ARC = re.compile(rb"a\s+[0-9]+\s+[0-9]+\s+\S+")
_COMMENT = re.compile(rb"c(\s|$)")


class _Problem(NamedTuple):
    line: int
    undirected: bool
    vertex_count: int
    arc_count: int


def statements(text: Text) -> Iterator[tuple[int, bytes]]:
    """The opening lines that are not comments."""
    for number, line in text.peek():
        if is_content(line) and not _COMMENT.match(line.lstrip()):
            yield number, line.strip()


def looks_like_dimacs(text: Text) -> bool:
    _, first = next(statements(text), (0, b""))
    return bool(_PROBLEM.fullmatch(first) or _ARC.fullmatch(first))


def lettered_rows(text: Text, letter: str, width: int, form: str, problem_line: int) -> Iterator[Rows]:
    """The rows that begin with `letter`. Any other row must be a comment or the `p` line."""
    for block in split_rows(text.blocks(), " ", quoting=False):
        rows = block.content()
        letters = rows.letters()
        wanted = (letters == ord(letter)) & (rows.widths == width)
        if row := rows.first(~wanted & (letters != ord("c")) & (rows.lines != problem_line)):
            raise InputError(f"line {row.line}: expected '{form}', but found {quoted(' '.join(row.cells))}")
        yield rows.where(wanted)


def read_dimacs(text: Text, options: ReadOptions) -> Draft:
    problem = _read_problem(text)
    letter, weighted = "a", True
    if problem and problem.undirected:
        edges = (line for number, line in statements(text) if number > problem.line)
        letter, weighted = "e", len(next(edges, b"").split()) > 3
    form = f"{letter} FROM TO WEIGHT" if weighted else f"{letter} FROM TO"

    ids = VertexIds()
    ends, weights = [], NumberColumn(options.decimal)
    for rows in lettered_rows(text, letter, 3 + weighted, form, problem.line if problem else 0):
        cells = rows.cells(1, 2)
        ends.append(
            whole_numbers(cells, 0, problem.vertex_count, "a vertex") if problem else cells.add_to(ids)
        )
        if weighted:
            weights.add_weights(rows.cells(3))
    pairs = joined(ends, np.int32).reshape(-1, 2)

    listing = Listing.UNDIRECTED if letter == "e" else Listing.ARCS
    draft = Draft("DIMACS", listing, ids, pairs[:, 0], pairs[:, 1], has_weight_choice=False)
    if weighted:
        draft.weights, draft.weight_origin = weights.finish(), "the arcs"
    if problem:
        _check_count(problem, draft)
        lowest = int(pairs.min(initial=1))
        if lowest == 0 and pairs.max() == problem.vertex_count:
            raise InputError(
                f"line {problem.line} promises {problem.vertex_count:,} vertices, "
                f"but the arcs use both 0 and {problem.vertex_count}"
            )
        pairs -= lowest  # in place, because the draft's tails and heads are views of this array
        draft.ids = promised_ids(lowest, problem.vertex_count)
    return draft


def _read_problem(text: Text) -> _Problem | None:
    number, line = next(statements(text), (0, b""))
    if not line.startswith(b"p"):
        return None
    match = _PROBLEM.fullmatch(line)
    if not match or match[1] not in (b"sp", b"edge", b"col"):
        found = quoted(line.decode(errors="replace"))
        raise InputError(f"line {number}: expected 'p sp VERTICES ARCS', but found {found}")
    if int(match[2]) > MAX_VERTICES:
        raise InputError(f"line {number}: a graph may have at most {MAX_VERTICES:,} vertices")
    return _Problem(number, match[1] != b"sp", int(match[2]), int(match[3]))


def _check_count(problem: _Problem, draft: Draft) -> None:
    found = len(draft.tails)
    mismatch = f"line {problem.line} promises {problem.arc_count:,} arcs, but the file has {found:,}"
    if found > problem.arc_count:
        draft.assumptions.append(f"{mismatch}, and all were read")
    # Some writers of the undirected form count each edge twice.
    elif found < problem.arc_count and not (problem.undirected and 2 * found == problem.arc_count):
        raise InputError(f"{mismatch}; it may have been cut short")
