"""Watch files: a vertex a line, each with a limit if wanted."""

from collections.abc import Sequence

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.tables import data_rows, notation_of, number_in
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.source import FilePath, open_source
from stream_dsssp.files.text.table import LIKELIEST_DELIMITERS, Table, opening
from stream_dsssp.graph.columns import find_named
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.graph.notation import is_absent, is_number

_VERTEX_NAMES = ("vertex", "vertexid", "id", "node", "nodeid", "watch", "site", "name")
_LIMIT_NAMES = ("limit", "max", "maximum", "maxdistance", "threshold")


def read_watches(
    path: FilePath, *, decimal: str | None = None, encoding: str | None = None
) -> dict[str, float | None]:
    """Each vertex with its limit."""
    with open_source(path) as source:
        table = _split(Text(source, encoding))
        header = table.named_header(_is_header)
        if header is not None and len(header.cells) == 1 and header != table.sample[0]:
            header = None  # a vertex that happens to be called "site"
        vertex_at = 0 if header is None else find_named(header.cells, _VERTEX_NAMES)
        limit_at = 1 if header is None else find_named(header.cells, _LIMIT_NAMES)
        notation = notation_of(table, decimal, ((row, row.cell(limit_at)) for row in table.sample))
        limits: dict[str, float | None] = {}
        for row in data_rows(table, header):
            cell = row.cell(limit_at)
            number = None if is_absent(cell) else number_in(cell, row, notation)
            try:
                if len(row.cells) > (2 if header is None else len(header.cells)):
                    raise InputError("the row has too many cells; quote any that hold a comma")
                vertex, limit = (
                    vertex_id(row.cell(vertex_at)),
                    None if number is None else checked_weight(number, "a limit"),
                )
                if limits.setdefault(vertex, limit) != limit:
                    raise InputError(f"{quoted(vertex)} is listed before with another limit")
            except InputError as error:
                raise InputError(f"line {row.line}: {error}") from None
        return limits


def _is_header(names: Sequence[str]) -> bool:
    return find_named(names, _VERTEX_NAMES) is not None and not any(map(is_number, names))


def _split(text: Text) -> Table:
    """Spaces part cells only under a header that says so, or between numbers: "Route 66" is a name."""
    for delimiter in LIKELIEST_DELIMITERS:
        table = Table.split_by(text, delimiter)
        header = table.named_header(_is_header)
        if header and find_named(header.cells, _LIMIT_NAMES) is not None:
            return table
    start = b"".join(line for line in opening(text).splitlines(keepends=True) if not line.startswith(b"#"))
    for delimiter in LIKELIEST_DELIMITERS[:-1]:
        if delimiter.encode() in start:
            return Table.split_by(text, delimiter)
    spaced = Table.split_by(text, " ")
    is_numeric = all(is_number(cell) for row in spaced.sample for cell in row.cells)
    return spaced if is_numeric else Table.split_by(text, "\t")
