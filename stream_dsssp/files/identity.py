"""Digests of the files and options that a graph is read from.

A graph's fingerprint also changes when a release reads the same file better. These digests do not, so they
tell a better reading from a new file. Checkpoints store them, so the recipe and the names may never change.
"""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from stream_dsssp.files.formats.vertex_file import companion
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.opening import shown_path
from stream_dsssp.graph.graph import Graph

# A digest for each option that was given, by its name. It is None where unknown, as for a pipe's contents.
Digests = dict[str, str | None]
Stamps = dict[Path, tuple[int, int, int] | None]

# These decide whether a file is accepted, or how it is labelled, but not which graph it gives.
_NO_BEARING_ON_THE_GRAPH = ("max_unpacked", "unit", "snap_distance")
_HEX_DIGITS = 32


@dataclass(frozen=True)
class GraphFiles:
    path: Path
    options: ReadOptions
    watch_files: Sequence[Path] = ()

    def stamps(self) -> Stamps:
        """Taken before the graph is read, to notice a file that is replaced meanwhile."""
        given = (value for values in self._given().values() for value in values)
        return {path: _stamp(path) for path in (*given, *self.watch_files) if isinstance(path, Path)}

    def digests(self, graph: Graph, before: Stamps) -> Digests:
        """`graph` is what was read from these files."""
        given = self._given()
        if "vertex_file" not in given and (beside := companion(self.path, graph.summary.format)):
            given["vertex_file"] = [beside]
        # A watch file is part of the graph only if its rows have coordinates, and so add places.
        origins = {landing.place.origin for landing in graph.places}
        if with_places := [path for path in self.watch_files if shown_path(path) in origins]:
            given["watch_file"] = with_places
        return {name: _digest(values, before) for name, values in given.items()}

    def _given(self) -> dict[str, list[Any]]:
        """Options at their defaults are left out, so that a release may add one."""
        given: dict[str, list[Any]] = {"graph": [self.path]}
        for option in fields(ReadOptions):
            value = getattr(self.options, option.name)
            values = [*value] if isinstance(value, list | tuple) else [value]
            if values and value not in (None, option.default) and option.name not in _NO_BEARING_ON_THE_GRAPH:
                given[option.name] = values
        return given


def differences(stored: Digests, found: Digests) -> list[str]:
    """The files and options that may have changed, as the command line names them."""
    names = [name for name in stored | found if not stored.get(name) or stored[name] != found.get(name)]
    return ["the graph file" if name == "graph" else f"--{name.replace('_', '-')}" for name in names]


def _digest(values: list[Any], before: Stamps) -> str | None:
    parts = [_contents(value, before) if isinstance(value, Path) else value for value in values]
    return None if None in parts else hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:_HEX_DIGITS]


def _contents(path: Path, before: Stamps) -> str | None:
    if not (stamp := before.get(path, _stamp(path))):
        return None
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
    return digest if _stamp(path) == stamp else None


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """None for what cannot be read a second time."""
    if not is_plain_file(path):
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def is_plain_file(path: Path) -> bool:
    return os.fspath(path) != "-" and os.path.isfile(path)
