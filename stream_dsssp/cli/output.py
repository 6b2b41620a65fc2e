"""Formats results for stdout, so that neither a terminal nor a spreadsheet acts on users' text."""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.errors import escape_controls

_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# Signed numbers, and ids such as -12#3 or -73.9_40.7, are harmless as formulas, so they stay as they are.
_NUMERIC = re.compile(r"[+-][\d.][\d.,:;#_ ]*([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#]|\s$')


def json_line(fields: Mapping[str, Any]) -> str:
    return escape_controls(_to_json(fields)) + "\n"


def csv_line(values: Iterable[str | float | bool | None]) -> str:
    """None is an empty cell. On a terminal, control characters are shown as escapes."""
    return ",".join(map(_csv_value, values)) + "\n"


def _csv_value(value: str | float | bool | None) -> str:
    if isinstance(value, str):
        return csv_cell(value if value.isprintable() or not sys.stdout.isatty() else escape_controls(value))
    return "" if value is None else repr(value).lower()


def csv_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if _FORMULA.match(text) and not _NUMERIC.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
