"""Edge lists in Parquet, through the optional pyarrow."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.rows import Cells
from stream_dsssp.files.text.source import Source
from stream_dsssp.graph.columns import choose_ends, choose_weight, listed
from stream_dsssp.graph.draft import SLICE, Draft, Listing, joined
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.weights import check_weights

MAGIC = b"PAR1\x15"


def read_parquet(source: Source, options: ReadOptions) -> Draft:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("reading Parquet needs the 'parquet' extra: pip install pyarrow") from None
    # Parquet is read from its end, so what cannot seek is held in memory.
    seekable = source.size is not None and not source.compression and os.fspath(source.path) != "-"
    try:
        with open(source.path, "rb") if seekable else pyarrow.BufferReader(b"".join(source.blocks())) as file:
            return _read(pyarrow.parquet.ParquetFile(file), pyarrow.types, options)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"this Parquet file cannot be read: {quoted(str(error), 200)}") from None


def _read(file: Any, types: Any, options: ReadOptions) -> Draft:
    names = file.schema_arrow.names
    kinds = [kind.value_type if types.is_dictionary(kind) else kind for kind in file.schema_arrow.types]
    tests = (types.is_integer, types.is_floating, types.is_decimal)
    numeric = {column for column, kind in enumerate(kinds) if any(test(kind) for test in tests)}
    textual = {column for column, kind in enumerate(kinds) if "string" in str(kind) and not kind.num_fields}
    ends = choose_ends(names, numeric, options.from_column, options.to_column)
    weight = choose_weight(names, numeric, options.weight, ends)
    used = [*ends] if weight is None else [*ends, weight]
    for column in used:
        fitting = column in numeric if column == weight else types.is_integer(kinds[column])
        if not fitting and column not in textual:
            wanted = "numbers" if column == weight else "text or integers"
            raise InputError(
                f"column {quoted(names[column])} must hold {wanted}, not {quoted(str(kinds[column]))}"
            )
        if names.count(names[column]) > 1:
            raise InputError(f"two columns are named {quoted(names[column])}")

    ids = VertexIds()
    indexes, numbers, written = [], [], NumberColumn(options.decimal)
    for first_row, columns in _batches(file, [names[column] for column in used]):
        indexes.append(_cells(columns[:2], first_row).add_to(ids))
        if weight in numeric and not types.is_decimal(kinds[weight]):
            numbers.append(columns[2].cast("float64", safe=False).to_numpy(zero_copy_only=False))
        elif weight is not None:
            written.add_weights(_cells(columns[2:], first_row))

    pairs = joined(indexes, np.int32).reshape(-1, 2)
    draft = Draft("Parquet", Listing.UNSTATED, ids, pairs[:, 0], pairs[:, 1])
    draft.lines, draft.line_unit = np.arange(1, len(pairs) + 1), "row"
    if weight is not None:
        draft.weights = joined(numbers, np.float64) if numbers else written.finish()
        draft.weight_origin = f"column {quoted(names[weight])}"
        check_weights(draft.weights, lambda position: f"row {position + 1}")
    draft.details["Ends"] = f"from column {quoted(names[ends[0]])} to column {quoted(names[ends[1]])}"
    if unused := [name for column, name in enumerate(names) if column not in used]:
        draft.details["Unused"] = listed(unused)
    return draft


def _batches(file: Any, names: list[str]) -> Iterator[tuple[int, list[Any]]]:
    first_row = 1
    for batch in file.iter_batches(SLICE, columns=names):
        batch.validate(full=True)
        columns = [batch.column(name) for name in names]
        for name, column in zip(names, columns, strict=True):
            if column.null_count:
                row = first_row + column.is_null().to_pylist().index(True)
                raise InputError(f"row {row}: {quoted(name)} is missing")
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
