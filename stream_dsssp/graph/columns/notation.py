"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 or 1'234.5.

`1,234` can be read in two ways. The rest of its column may show which is meant; if not, --decimal must.
"""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.draft import Floats

# A number's *shape* says which decimal mark it shows. In an unsure one, like 1,234, that may group thousands.
WHOLE, POINT, COMMA, UNSURE_POINT, UNSURE_COMMA, OTHER = range(6)
# In these shapes, like 1,234,567, one mark clearly groups thousands, so the other is the decimal mark.
_GROUPED_POINT, _GROUPED_COMMA = OTHER + 1, OTHER + 2
_SHAPES = {"point": (POINT, _GROUPED_POINT, UNSURE_POINT), "comma": (COMMA, _GROUPED_COMMA, UNSURE_COMMA)}
_OTHER_MARK = {"point": "comma", "comma": "point"}

_PLAIN = re.compile(r"[-+]?(?:[0-9]+|(?=[.,][0-9]))(?:([.,])[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_UNSURE = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009\u2019\u2212", "   '-")
_ABSENT = frozenset(("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"))


@lru_cache(maxsize=256)
def read_number(text: str) -> tuple[float, int]:
    """The value and its shape. An unsure mark is read as decimal. The value is NaN for any other text."""
    text = text.strip() if text.isascii() else text.translate(_TYPOGRAPHY).strip()
    if plain := _PLAIN.fullmatch(text):
        shapes = _SHAPES["point" if plain[1] == "." else "comma"]
        shape = WHOLE if not plain[1] else shapes[2] if _UNSURE.fullmatch(text) else shapes[0]
        return float(text.replace(",", ".")), shape
    if grouped := _GROUPED.fullmatch(text):
        shape = {",": _GROUPED_POINT, ".": _GROUPED_COMMA}.get(grouped[1], WHOLE)
        return float(text.replace(grouped[1], "").replace(",", ".")), shape
    if _INFINITE.fullmatch(text):
        return -math.inf if text[0] == "-" else math.inf, WHOLE
    return math.nan, OTHER


def is_number(text: str) -> bool:
    return read_number(text)[1] != OTHER


def is_absent(text: str) -> bool:
    """Whether this is a usual way to write that there is no value."""
    return text.lower() in _ABSENT


class Notation:
    """Learns from a column's numbers which mark is decimal.

    With `points_may_group`, as in a table with semicolons, `1.234` is as unsure as `1,234`.
    """

    def __init__(self, decimal: str | None, points_may_group: bool = False) -> None:
        self._decimal = decimal
        self._points_may_group = points_may_group
        self.examples: dict[int, tuple[str, str]] = {}
        """The location and text of the first number of each shape."""

    def note(self, text: str, location: str) -> tuple[float, int]:
        value, shape = read_number(text)
        self.examples.setdefault(shape, (location, text))
        return value, shape

    def read(self, text: str, location: str) -> float:
        """A number's value, with the decimal mark that the numbers noted so far suggest."""
        value, shape = self.note(text, location)
        return float(round(value * 1000)) if shape in self._in_thousands([shape]) else value

    def resolve(self, values: Floats, shapes: NDArray[Any]) -> Floats:
        """Corrects, in place, the values whose mark has turned out to group thousands."""
        for shape in self._in_thousands(self.examples):
            values[shapes == shape] = np.round(values[shapes == shape] * 1000)
        return values

    def _in_thousands(self, shapes: Iterable[int]) -> list[int]:
        found = []
        for shape in shapes:
            for mark, (sure, grouped, unsure) in _SHAPES.items():
                if shape in (sure, grouped) and self._decimal not in (None, mark):
                    location, text = self.examples[shape]
                    raise InputError(f"{location}: {quoted(text)} does not fit --decimal {self._decimal}")
                if shape == unsure and not self._is_decimal(mark):
                    found.append(shape)
        return found

    def _is_decimal(self, mark: str) -> bool:
        if self._decimal:
            return mark == self._decimal
        sure, grouped, unsure = _SHAPES[mark]
        other_sure, other_grouped, _ = _SHAPES[_OTHER_MARK[mark]]
        supported = sure in self.examples or grouped in self.examples
        if other_grouped in self.examples:
            if not supported:
                return False
        elif supported or (
            mark == "point" and not self._points_may_group and other_sure not in self.examples
        ):
            return True
        location, text = self.examples[unsure]
        value = read_number(text)[0]
        raise InputError(
            f"{location}: {quoted(text)} could be {value:g} or {value * 1000:.0f}. "
            f"Pass --decimal {mark} for the first, or --decimal {_OTHER_MARK[mark]} for the second"
        )
