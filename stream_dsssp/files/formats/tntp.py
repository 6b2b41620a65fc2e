"""TNTP road networks: `<KEY> value` lines, then one-way links under a `~` header, each ending in `;`."""

import re

from stream_dsssp.errors import InputError
from stream_dsssp.files.formats.edge_list import read_edges
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.rows import Row
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns.names import is_weight_name, main_words, words
from stream_dsssp.graph.draft import Draft, Listing

OPENING = re.compile(rb"(~[^\n]*+\s*+)*+<(NUMBER OF \w+|FIRST THRU NODE|ORIGINAL HEADER)>", re.IGNORECASE)
_NOT_DATA = re.compile(rb"(?m)^[ \t]*(?=[<~])")
_METADATA = re.compile(r"# <([^>]*)>\s*([0-9]{1,18})?")
_NUMBER = re.compile("[0-9]{1,18}")
# The format fixes this order, whatever a file calls the columns.
_NAMES = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_tntp(text: Text, options: ReadOptions) -> Draft:
    text.rewrite(lambda block: _NOT_DATA.sub(b"# ", block).replace(b";", b" "))
    table = Table.split_by(text, " ")
    entries = filter(None, (_METADATA.match(row.cells[0]) for row in table.comments))
    metadata = {entry[1].upper(): int(entry[2] or 0) for entry in entries}
    if "TOTAL OD FLOW" in metadata or (table.sample and table.sample[0].cells[0].lower() == "origin"):
        raise InputError("this is a TNTP table of trips; the network is in the file that ends in _net.tntp")
    if table.width < 2:
        raise InputError("there are no links in this TNTP file")
    header = Row(table.sample[0].line - 1, _names(table, options.weight))
    draft = read_edges("TNTP", Columns(table, header, options), (0, 1), options, Listing.DIRECTED)
    promised, found = metadata.get("NUMBER OF LINKS"), len(draft.tails)
    if promised is not None and promised != found:
        draft.assumptions.append(f"the file promises {promised:,} links, but has {found:,}")
    if (first := metadata.get("FIRST THRU NODE", 1)) > 1:
        numbers = (int(name) if _NUMBER.fullmatch(name) else first for name in draft.ids)
        draft.impassable = [vertex for vertex, number in enumerate(numbers) if number < first]
        draft.details["Zones"] = (
            f"{len(draft.impassable):,} below node {first}, which no route passes through"
        )
    return draft


def _names(table: Table, weight: str | None) -> list[str]:
    """The file's column names if its header can be split, and otherwise the format's standard names.

    The standard names are also used if `weight` is one of them and the header lacks it.
    """
    standard = [*_NAMES.split(), *map(str, range(11, table.width + 1))][: table.width]
    headers = [
        row.cells[0][3:]
        for row in table.comments
        if row.cells[0].startswith("# ~") and row.line < table.sample[0].line
    ]
    for header in headers:
        for gap in (r"\s*\t\s*", r"\s\s+", r"\s+"):
            names = re.split(gap, header.strip())
            if len(names) == table.width and any(map(is_weight_name, names[2:])):
                if weight is None:
                    # Under the format's names, the choice between length and time is put to the user.
                    return standard if names[2].lower().startswith("cap") else names
                is_there = words(weight) in map(main_words, names)
                return standard if weight in standard and not is_there else names
    return standard
