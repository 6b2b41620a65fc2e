"""The user's answers to what a file leaves open."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.maps.profiles import PROFILES
from stream_dsssp.graph.building.attributed import Choices

FORMATS = (
    "edges",
    "matrix",
    "dimacs",
    "matrix-market",
    "graphml",
    "gml",
    "json",
    "parquet",
    "tntp",
    "osm",
    "geojson",
)
SNAP_DISTANCE = 500.0  # metres
MAX_SIGNAL_DELAY = 3600
DECIMAL_MARKS = ("point", "comma")
ZERO_MEANINGS = ("edge", "no-edge")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """How any file is written. None leaves a question to the reader."""

    decimal: str | None = None
    encoding: str | None = None
    max_unpacked: int | None = None

    def __post_init__(self) -> None:
        check_choice("--decimal", self.decimal, DECIMAL_MARKS)
        if self.max_unpacked is not None and (type(self.max_unpacked) is not int or self.max_unpacked < 1):
            raise InputError(f"--max-unpacked must be a whole number of MiB, not {quoted(self.max_unpacked)}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(TextOptions, Choices):
    """How a graph file is written. `read_graph` describes each."""

    graph_format: str | None = None
    from_column: str | None = None
    to_column: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    matrix_zero: str | None = None
    vertex_file: str | os.PathLike[str] | None = None
    profile: str | None = None
    places: Sequence[str | os.PathLike[str]] | None = None
    signal_delay: float | None = 0
    snap_distance: float | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--graph-format", self.graph_format, FORMATS)
        check_choice("--matrix-zero", self.matrix_zero, ZERO_MEANINGS)
        check_choice("--profile", self.profile, PROFILES)
        _check_amount("--signal-delay", self.signal_delay, "seconds", MAX_SIGNAL_DELAY)
        _check_amount("--snap-distance", self.snap_distance, "metres", math.inf)
        if self.unit is not None and not (0 < len(self.unit) <= 32 and self.unit.isprintable()):
            raise InputError(f"--unit must be a short name, such as min, not {quoted(self.unit)}")
        if self.delimiter not in DELIMITERS.values():
            check_choice("--delimiter", self.delimiter, tuple(DELIMITERS))
        if (self.from_column is None) != (self.to_column is None):
            raise InputError("--from-column and --to-column go together; give both or neither")


def _check_amount(flag: str, value: object, unit: str, maximum: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (is_number and 0 <= value <= maximum):  # type: ignore[operator]
        bounds = "0 or more" if maximum == math.inf else f"from 0 to {maximum:,}"
        raise InputError(f"{flag} must be a number of {unit}, {bounds}, not {quoted(value)}")


def check_choice(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {quoted(value)}")
