"""Watches and pairs as a Python program gives them: in a list, a dict, a Series or a DataFrame."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.watch_keys import WatchKey, in_words
from stream_dsssp.files.frames import FrameTable, is_series
from stream_dsssp.files.watches import read_watches
from stream_dsssp.graph.building.dataframes import as_id, is_frame
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id

logger = logging.getLogger(__name__)


class GivenWatches:
    """Gathers each watch's limit, and the form in which the caller wrote each vertex id."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.limits: dict[WatchKey, float | None] = {}
        self.own_ids: dict[str, Any] = {}

    def add(self, given: Any, argument: str) -> None:
        """`argument` is the name of the keyword. A frame of watches may hold pairs too, as a file may."""
        if is_frame(given):
            self._add_frame(given, argument)
            return
        for watch, limit in self._items(given, argument):
            if argument != "pairs":
                self._add(self._id(watch), limit)
            elif isinstance(watch, tuple | list) and len(watch) == 2:
                self._add((self._id(watch[0]), self._id(watch[1])), limit)
            else:
                raise InputError(f"each of pairs must be (source, vertex), not {quoted(watch)}")

    def _add(self, key: WatchKey, given: Any) -> None:
        limit = None if _is_missing(given) else checked_weight(given, "limit")
        if self.limits.get(key, limit) != limit:
            raise InputError(f"{in_words(key)} is given twice, with different limits")
        self.limits[key] = limit

    def _id(self, vertex: Any) -> str:
        text = vertex_id(as_id(vertex))
        self.own_ids[text] = as_id(vertex)
        return text

    def _add_frame(self, frame: Any, argument: str) -> None:
        table = FrameTable.of(frame, argument)
        limits = read_watches(table, graph=self._graph) if table.rows else {}
        for key, limit in limits.items():
            if argument == "pairs" and isinstance(key, str):
                raise InputError(f"pairs: {quoted(key)} has no source; name the columns source and vertex")
            self._add(key, limit)
        ids = {end for key in limits for end in ((key,) if isinstance(key, str) else key)}
        cells = [as_id(cell) for row in table.rows for cell in row.values()]
        # Text comes last and wins, since a number that looks like an id may only be a limit.
        for kind in (int, str):
            self.own_ids |= {str(cell): cell for cell in cells if type(cell) is kind and str(cell) in ids}

    def _items(self, given: Any, argument: str) -> Iterable[tuple[Any, Any]]:
        if given is None:
            return ()
        if isinstance(given, Mapping) or (is_series(given) and self._holds_limits(given, argument)):
            return given.items()  # type: ignore[no-any-return]
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        return [(watch, None) for watch in ([given] if is_one else given)]

    def _holds_limits(self, series: Any, argument: str) -> bool:
        """A Series either lists watches, or has them as its index and their limits as its values."""
        name = str(series.name).lower()
        if argument == "pairs" and series.index.nlevels == 2:
            return True
        counts_rows = series.index.names == [None] and series.index.tolist() == list(range(len(series)))
        has_watch_index = all(map(self._is_watch, series.index))
        if "limit" in name and not all(isinstance(value, str) for value in series):
            if counts_rows and series.dtype.kind in "iu" and all(map(self._is_watch, series)):
                logger.warning(
                    "the Series has no vertices as its index, so its values are the watched vertices"
                )
                return False
            if counts_rows and len(series):
                raise InputError("a Series of limits needs the vertices as its index; use set_index")
            return True
        if counts_rows or any(isinstance(value, str | tuple) for value in series):
            return False
        if not all(map(self._is_watch, series)):
            return has_watch_index or series.dtype.kind not in "iu"
        if has_watch_index and series.dtype.kind in "iu":
            logger.warning(
                "the Series' values were taken as the watched vertices; if they are limits, name it 'limit'"
            )
        return has_watch_index and series.dtype.kind == "f"

    def _is_watch(self, value: Any) -> bool:
        ends = [as_id(end) for end in (value if isinstance(value, tuple) else [value])]
        return all(not isinstance(end, float) and str(end) in self._graph for end in ends)


def _is_missing(limit: Any) -> bool:
    """None, NaN, or the NA of pandas, which cannot be compared."""
    return limit is None or str(limit) in ("nan", "<NA>")
