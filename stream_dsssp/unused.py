"""Names the input that a reader did not use.

A reader says what it used, and everything else is named, whatever it is called:

    unused = Unused("works.geojson")
    unused.note("column", ["owner", "status"], "every row is watched")
    unused.note_properties(record, used={("id",), ("period", "start")}, advice="see --event-field")
"""

import logging
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence

from stream_dsssp.errors import escape_controls, quoted

logger = logging.getLogger(__name__)

# The keys that lead to a nested property. The items of a list share the list's path.
PropertyPath = tuple[str, ...]

MOST_NAMED = 1000
_DEEPEST = 16
_LONGEST_SHOWN = 200  # characters; a nested property has a long path


class Unused:
    """Warns once about each thing that one file or stream held and that was not used.

    Warnings go to `logging`, behind the name of their `origin`, or else to `tell`. After `MOST_NAMED`
    things, one last warning says so, which bounds the memory that an endless stream needs.
    """

    def __init__(self, origin: str = "", tell: Callable[[str], None] | None = None) -> None:
        self._origin, self._tell = origin, tell
        self._named: set[int] = set()

    def note(self, kind: str, names: Iterable[str | int], advice: str = "") -> None:
        """Names in one warning those that were not named before. `kind` is a noun, such as `column`."""
        self._send(self.warnings_for(kind, names, advice))

    def warnings_for(self, kind: str, names: Iterable[str | int], advice: str = "") -> list[str]:
        """As `note`, for a reader that gathers its warnings and gives them later."""
        new = [name for name in names if self._is_new((kind, name))]
        return self._with_last_warning(not_used(kind, new, advice)) if new else []

    def note_properties(self, record: object, used: Container[PropertyPath], advice: str = "") -> None:
        """Names the `unread` properties of a record by their paths, such as `period.end`."""
        if not self._is_full:
            self.note("property", (".".join(path) for path, _ in unread(record, used)), advice)

    def warn(self, message: str, key: Hashable = None) -> None:
        """Gives any other warning once. Messages with the same `key` count as one."""
        if self._is_new(message if key is None else key):
            self._send(self._with_last_warning(message))

    @property
    def _is_full(self) -> bool:
        return len(self._named) >= MOST_NAMED

    def _is_new(self, key: Hashable) -> bool:
        # Only the hash is kept, since a name can be as long as a record.
        if self._is_full or hash(key) in self._named:
            return False
        self._named.add(hash(key))
        return True

    def _with_last_warning(self, message: str) -> list[str]:
        last = f"{MOST_NAMED:,} things were named as unused, and any others will not be"
        return [message, last] if self._is_full else [message]

    def _send(self, warnings: list[str]) -> None:
        for text in warnings:
            if self._tell:
                self._tell(text)
            else:
                logger.warning("%s", escape_controls(f"{self._origin}: {text}" if self._origin else text))


def unread(
    value: object, used: Container[PropertyPath], path: PropertyPath = ()
) -> Iterator[tuple[PropertyPath, object]]:
    """The path and value of each property that is not empty, and is neither used nor inside a used one."""
    if path in used or value is None or (isinstance(value, str) and not value):
        return
    if isinstance(value, Mapping) and len(path) < _DEEPEST:
        for key, inner in value.items():
            yield from unread(inner, used, (*path, str(key)))
    elif isinstance(value, list | tuple):
        for item in value:
            if isinstance(item, Mapping):
                yield from unread(item, used, path)
        if not all(isinstance(item, Mapping) for item in value):
            yield path, value
    else:
        yield path, value


def not_used(kind: str, names: Sequence[str | int], advice: str = "") -> str:
    """The sentence that names unused things, such as `columns 'a', 'b' were not used`."""
    plural = kind[:-1] + "ies" if kind.endswith("y") else kind + "s"
    shown = ", ".join(quoted(name, _LONGEST_SHOWN) for name in names)
    sentence = f"{kind} {shown} was not used" if len(names) == 1 else f"{plural} {shown} were not used"
    return f"{sentence}; {advice}" if advice else sentence
