"""The user's answers to what a file leaves open."""

import os
from dataclasses import dataclass

from stream_dsssp.errors import InputError, quoted

FORMATS = ("edges", "matrix", "dimacs", "matrix-market", "graphml", "gml", "json", "parquet")
DECIMAL_MARKS = ("point", "comma")
ZERO_MEANINGS = ("edge", "no-edge")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves a question to the reader. `read_graph` describes each."""

    weight: str | None = None
    directed: bool | None = None
    graph_format: str | None = None
    from_column: str | None = None
    to_column: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    matrix_zero: str | None = None
    id_attribute: str | None = None
    vertex_file: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        check_choice("--graph-format", self.graph_format, FORMATS)
        check_choice("--decimal", self.decimal, DECIMAL_MARKS)
        check_choice("--matrix-zero", self.matrix_zero, ZERO_MEANINGS)
        if self.delimiter not in DELIMITERS.values():
            check_choice("--delimiter", self.delimiter, tuple(DELIMITERS))
        if (self.from_column is None) != (self.to_column is None):
            raise InputError("--from-column and --to-column go together; give both or neither")


def check_choice(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {quoted(value)}")
