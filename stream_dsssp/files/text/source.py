"""The bytes of a file or pipe, decompressed. Content tells the compression; the name need not."""

import bz2
import gzip
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

from stream_dsssp.errors import InputError, quoted

FilePath = str | os.PathLike[str]
Progress = Callable[[int, int | None], None]

# Small enough that compiled code, which holds the GIL, is done with a block in a few milliseconds.
BLOCK_BYTES = 1 << 18

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_MAGIC_BYTES = 5
_UNREADABLE = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip, bzip2 or xz",
    rb".{257}ustar(\x00| +\x00)": "a tar archive; unpack it first",
}


class _Rewound:
    """A file whose first bytes, read to learn its kind, are served again. Reads never wait to fill up."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.start = b""
        while len(self.start) < _MAGIC_BYTES and (more := read(_MAGIC_BYTES)):
            self.start += more
        self.position = 0

    def read(self, size: int) -> bytes:
        data = self.start[self.position : self.position + size] or self._read(size)
        self.position += len(data)
        return data


class Source:
    """With `live`, a pipe's blocks are whatever has arrived; otherwise all but the last are full."""

    def __init__(self, path: FilePath, file: Any, progress: Progress | None, live: bool) -> None:
        self.path = path
        self.suffix = PurePath(plain_name(path)).suffix.lower()
        self.size = _regular_size(file)
        self.live = live and self.size is None
        self.compression: str | None = None
        self._progress = progress
        self._file = _Rewound(file.read1)
        self._read: Callable[[int], bytes] = self._file.read
        for name, (magic, decompressing) in _COMPRESSIONS.items():
            if re.match(magic, self._file.start):
                self.compression, self._read = name, decompressing(self._file).read1
        self.head = b""
        """The first block, for telling formats apart."""
        while len(self.head) < _MAGIC_BYTES and (more := self._next_block()):
            self.head += more
        for magic, kind in _UNREADABLE.items():
            if re.match(magic, self.head, re.DOTALL):
                raise InputError(f"this is {kind}")

    def blocks(self) -> Iterator[bytes]:
        block = self.head
        while block:
            yield block
            block = self._next_block()

    def _next_block(self) -> bytes:
        block = bytearray()
        try:
            while len(block) < BLOCK_BYTES and (more := self._read(BLOCK_BYTES - len(block))):
                block += more
                if self.live:
                    break
        except EOFError:
            raise InputError(f"the {self.compression} data ends early; the file was cut short") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            problem = f"the {self.compression} data is damaged" if self.compression else "reading failed"
            raise InputError(f"{problem} ({error})") from None
        if self._progress:
            self._progress(self._file.position, self.size)
        return bytes(block)


@contextmanager
def open_source(path: FilePath, progress: Progress | None = None, *, live: bool = False) -> Iterator[Source]:
    """Opens a path, or standard input for "-". An `InputError` inside gets the file's name put before it."""
    with naming(path):
        if os.fspath(path) == "-":
            yield Source(path, sys.stdin.buffer, progress, live)
            return
        try:
            file = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})") from None
        except ValueError:
            raise InputError("not a possible file name") from None
        with file:
            yield Source(path, file, progress, live)


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{shown_path(path)}: {error}") from None


def shown_path(path: FilePath) -> str:
    text = os.fspath(path)
    if text == "-":
        return "standard input"
    return text if text and text.isprintable() else quoted(text, 300)


def plain_name(path: FilePath) -> str:
    """The file's name without a suffix for compression."""
    name = PurePath(path)
    return name.stem if name.suffix.lower() in COMPRESSED_SUFFIXES else name.name


def _regular_size(file: Any) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
