"""Edge lists in Parquet, through the optional pyarrow."""

import os
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.numbers import NumberColumn, WordColumn
from stream_dsssp.files.text.opening import OpenedFile
from stream_dsssp.files.text.rows import Cells
from stream_dsssp.graph.columns.ends import choose_ends
from stream_dsssp.graph.columns.measures import Fields, find_measures
from stream_dsssp.graph.draft import SLICE, Draft, Listing, joined
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.weights import check_weights

MAGIC = b"PAR1\x15"


def read_parquet(opened: OpenedFile, options: ReadOptions) -> Draft:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("reading Parquet needs the 'parquet' extra: pip install pyarrow") from None
    # Parquet is read from its end, so a pipe or a compressed file is first loaded into memory.
    seekable = opened.size is not None and not opened.packing and os.fspath(opened.path) != "-"
    try:
        with open(opened.path, "rb") if seekable else pyarrow.BufferReader(b"".join(opened.blocks())) as file:
            return _read(pyarrow.parquet.ParquetFile(file), pyarrow.types, options)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"this Parquet file cannot be read: {quoted(str(error), 200)}") from None


def _read(file: Any, types: Any, options: ReadOptions) -> Draft:
    names = file.schema_arrow.names
    kinds = [kind.value_type if types.is_dictionary(kind) else kind for kind in file.schema_arrow.types]
    tests = (types.is_integer, types.is_floating, types.is_decimal)
    numeric = {column for column, kind in enumerate(kinds) if any(test(kind) for test in tests)}
    textual = {column for column, kind in enumerate(kinds) if "string" in str(kind) and not kind.num_fields}

    def opening_values(column: int) -> list[str]:
        batch = next(file.iter_batches(SLICE, columns=[names[column]]), None)
        return [] if batch is None else [str(value) for value in set(batch.column(0).to_pylist())]

    fields = Fields(names, numeric, lambda column: opening_values(column) if column in textual else [])
    ends = choose_ends(fields, options.from_column, options.to_column)
    measures = find_measures(fields, ends, options.weight, options.link_column)
    for column in (*ends, *measures.numbers):
        fitting = types.is_integer(kinds[column]) if column in ends else column in numeric
        if not fitting and column not in textual:
            wanted = "text or integers" if column in ends else "numbers"
            raise InputError(f"{fields.shown(column)} must hold {wanted}, not {quoted(str(kinds[column]))}")
    optional = [*measures.costs, *measures.text_fields]
    used = {column: names[column] for column in (*ends, *measures.numbers, *optional)}
    if twice := [name for name in used.values() if names.count(name) > 1]:
        raise InputError(f"two columns are named {quoted(twice[0])}")

    ids, indexes = VertexIds(), []
    texts = {column: WordColumn() for column in measures.text_fields}
    binary: dict[int, list[Any]] = {
        n: [] for n in measures.numbers if n in numeric and not types.is_decimal(kinds[n])
    }
    written = {n: NumberColumn(options.decimal) for n in measures.numbers if n not in binary}
    for first_row, batch in _batches(file, used, optional):
        indexes.append(_cells([batch[end] for end in ends], first_row).add_to(ids))
        for column, parts in binary.items():
            parts.append(batch[column].cast("float64", safe=False).to_numpy(zero_copy_only=False))
        for column, gathered in written.items():
            if column in optional:
                gathered.add_optional(_cells([batch[column]], first_row), "cost")
            else:
                gathered.add_weights(_cells([batch[column]], first_row))
        for column, words in texts.items():
            words.add(_cells([batch[column]], first_row))

    pairs = joined(indexes, np.int32).reshape(-1, 2)
    draft = Draft("Parquet", Listing.UNSTATED, ids, pairs[:, 0], pairs[:, 1])
    draft.lines, draft.line_unit = np.arange(1, len(pairs) + 1), "row"
    draft.details["Ends"] = f"from {fields.shown(ends[0])} to {fields.shown(ends[1])}"
    numbers = {column: joined(parts, np.float64) for column, parts in binary.items()}
    numbers |= {column: gathered.finish() for column, gathered in written.items()}
    if measures.weight is not None and measures.weight not in optional:
        check_weights(numbers[measures.weight], draft.location)
    if (length := measures.length) in numeric:
        lengths = file.read([names[length]]).column(0)
        measures.take_lengths(draft, lambda: lengths.cast("float64", safe=False).to_numpy())
    measures.apply(
        draft, numbers, {column: words.finish() for column, words in texts.items()}, options.directed
    )
    return draft


def _batches(
    file: Any, names: dict[int, str], optional: Collection[int]
) -> Iterator[tuple[int, dict[int, Any]]]:
    first_row = 1
    for batch in file.iter_batches(SLICE, columns=list(names.values())):
        batch.validate(full=True)
        columns = {column: batch.column(name) for column, name in names.items()}
        for column, values in columns.items():
            if values.null_count and column not in optional:
                row = first_row + values.is_null().to_pylist().index(True)
                raise InputError(f"row {row}: {quoted(names[column])} is missing")
        if len(batch):
            yield first_row, columns
        first_row += len(batch)


def _cells(columns: list[Any], first_row: int) -> Cells:
    """The columns' values as text, row by row, straight from Arrow's buffers."""
    data, starts, ends = b"", [], []
    for column in columns:
        strings = column.cast("string")
        _, offset_buffer, text = strings.buffers()
        offsets = np.frombuffer(offset_buffer, np.int32, len(strings) + 1, 4 * strings.offset) + len(data)
        data += text.to_pybytes() if text else b""
        starts.append(offsets[:-1])
        ends.append(offsets[1:])
    rows = np.arange(first_row, first_row + len(columns[0]))
    return Cells(data, np.column_stack(starts).ravel(), np.column_stack(ends).ravel(), rows, "row")
