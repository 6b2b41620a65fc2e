"""Results on stdout, in forms that keep users' text as text."""

import json
import re
from collections.abc import Mapping
from typing import Any

from stream_dsssp.errors import escape_controls

_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# Signed numbers, and ids such as -12#3 or -73.9_40.7, can call nothing.
_NUMERIC = re.compile(r"[+-][\d.][\d.,:;#_ ]*([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#]|\s$')


def json_line(fields: Mapping[str, Any]) -> str:
    return escape_controls(_to_json(fields)) + "\n"


def csv_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if _FORMULA.match(text) and not _NUMERIC.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
