"""Lets the readers of tables read a DataFrame, so that frames and files name their columns alike."""

import csv
import io
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stream_dsssp.errors import InputError
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.opening import OpenedFile
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.building.dataframes import as_id, is_frame, rows_of


class FrameTable:
    """Stands where a path would. Messages show `label` in place of a file's name."""

    def __init__(self, label: str, names: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> None:
        self._label, self._names, self.rows = label, list(names), list(rows)

    @classmethod
    def of(cls, frame: Any, label: str) -> "FrameTable":
        """A Series is one row."""
        frame = frame if is_frame(frame) else frame.to_frame().T
        names = [str(name) for name in (*filter(None, frame.index.names), *frame.columns)]
        return cls(label, dict.fromkeys(names), rows_of(frame))

    def __fspath__(self) -> str:
        return self._label

    @contextmanager
    def columns(self, known: Container[str] = ()) -> Iterator[Columns]:
        """`known` has the graph's vertex ids. Errors name a row by its position, counting from 0."""
        if not self._names:
            raise InputError(f"{self._label}: the frame has no columns")
        options = TextOptions(decimal="point")
        try:
            text = Text(OpenedFile(self, io.BytesIO(self._as_csv()), None, (), options, None, False))
            table = Table.detect(text, lambda names: True, ",")
            yield Columns(table, table.sample[0], options, known)
        except InputError as error:
            message = re.sub(r"^line (\d+)", lambda line: f"row {int(line[1]) - 2}", str(error))
            raise InputError(f"{self._label}: {message}") from None

    def _as_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_ALL)
        for cells in (self._names, *([row.get(name, "") for name in self._names] for row in self.rows)):
            writer.writerow([" ".join(str(as_id(cell)).splitlines()) for cell in cells])
        return text.getvalue().encode(errors="replace")


def is_series(value: object) -> bool:
    return hasattr(value, "to_frame") and hasattr(value, "index")


def as_paths(given: Any, label: str) -> list[Any]:
    """One path or frame, or several, as a list in which each frame is a `FrameTable`."""
    is_one = isinstance(given, str) or hasattr(given, "__fspath__") or is_frame(given) or is_series(given)
    listed = [given] if is_one else given or ()
    return [FrameTable.of(one, label) if is_frame(one) or is_series(one) else one for one in listed]
