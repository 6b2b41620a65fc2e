"""Reads the bytes of a file or pipe, and unpacks them. Compression is detected from the content."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import sys
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.text import archives
from stream_dsssp.files.text.foreign import refuse_foreign_bytes
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.limits import MAX_UNPACKED_MIB, MAX_UNPACKED_RATIO

FilePath = str | os.PathLike[str]
Progress = Callable[[int, int | None], None]

# Small enough that compiled code, which holds the GIL, is done with a block in a few milliseconds.
BLOCK_BYTES = 1 << 18
# Compressed input is read in small pieces, so that the measured compression ratio is accurate.
_PACKED_BYTES = 1 << 14

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_MAGIC_BYTES = 5


class _Rewound:
    """Reads a file's first bytes to detect its kind, and then gives them again. Reads may be short."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.start = b""
        while len(self.start) < _MAGIC_BYTES and (more := read(_MAGIC_BYTES)):
            self.start += more
        self.position = 0
        self.max_read = BLOCK_BYTES

    def read(self, size: int) -> bytes:
        data = self.start[self.position : self.position + size] or self._read(min(size, self.max_read))
        self.position += len(data)
        return data


class OpenedFile:
    """An open file's unpacked bytes, in blocks. With `live`, a pipe's block is whatever has arrived."""

    def __init__(
        self,
        path: FilePath,
        file: Any,
        part: str | None,
        likely: Collection[str],
        options: TextOptions,
        progress: Progress | None,
        live: bool,
    ) -> None:
        self.path = path
        self.suffix = PurePath(plain_name(path)).suffix.lower()
        self.size = _regular_size(file)
        self.live = live and self.size is None
        self.packing: list[str] = []
        self.is_sheet = False
        self.assumptions: list[str] = []
        self._progress = progress
        self._allowance = (options.max_unpacked or MAX_UNPACKED_MIB) << 20
        self._unpacked, self._part_ratio = 0, 1.0
        self._ahead: deque[bytes] = deque()
        self.head = b""
        """The first block, for telling formats apart."""
        with self._reading():
            self._file = _Rewound(file.read1)
            if self._file.start.startswith(archives.MAGIC):
                self._enter_archive(file, part, likely)
            elif part is not None:
                raise InputError("cannot be read (only a zip archive or a workbook has parts)")
        self._read: Callable[[int], bytes] = self._file.read
        for name, (magic, decompressing) in _COMPRESSIONS.items():
            if re.match(magic, self._file.start):
                self.packing.append(name)
                self._read, self._file.max_read = decompressing(self._file).read1, _PACKED_BYTES
        while len(self.head) < _MAGIC_BYTES and (more := self._next_block()):
            self.head += more
        refuse_foreign_bytes(self.head)
        if self.head.startswith(archives.MAGIC):
            raise InputError(
                "this is a zip archive or a workbook inside another packed file; unpack it first"
            )

    def blocks(self) -> Iterator[bytes]:
        block = self.head
        while block:
            yield block
            block = self._next_block()

    def _enter_archive(self, file: Any, asked: str | None, likely: Collection[str]) -> None:
        # An archive is read from its end, so a pipe is first loaded into memory.
        file = io.BytesIO(self._file.start + file.read()) if self.size is None else file
        packed = file.seek(0, os.SEEK_END)
        file.seek(0)
        refuse_foreign_bytes(file.read(128))
        archive = archives.open_archive(file)
        if archives.is_workbook(archive):
            self._check_unpacked(sum(member.file_size for member in archive.infolist()), packed)
            part = archives.open_sheet(archive, file, asked, likely)
            self.size, self.suffix = None, ""
        else:
            part = archives.open_member(archive, asked, likely)
            self.size = archive.getinfo(part.name).file_size
            self._check_unpacked(self.size, packed)
            self._part_ratio = max(1.0, self.size / packed)
            self.suffix = PurePath(plain_name(part.name)).suffix.lower()
        self.is_sheet, self.live, self._file = part.is_sheet, False, _Rewound(part.file.read)
        self.packing.append(f"{'sheet' if part.is_sheet else 'zipped as'} {quoted(part.name)}")
        if part.passed_over:
            self.assumptions.append(
                f"{quoted(part.name)} was read, and not {listed(part.passed_over)} "
                "(end the path with /NAME to choose)"
            )

    def _check_unpacked(self, unpacked: int, packed: float) -> bool:
        """Whether the compression ratio is ordinary. If not, refuses more than --max-unpacked allows."""
        is_ordinary = unpacked <= MAX_UNPACKED_RATIO * packed
        if not is_ordinary and unpacked > self._allowance:
            raise InputError(
                f"this unpacks to more than {self._allowance >> 20:,} MiB and more than "
                f"{MAX_UNPACKED_RATIO} times its size. If that is expected, raise --max-unpacked"
            )
        return is_ordinary

    def _next_block(self) -> bytes:
        # While the ratio is suspiciously high, unpack ahead, so that a zip bomb is refused before parsing.
        is_ready = bool(self._ahead)
        while not is_ready:
            self._ahead.append(block := self._read_block())
            self._unpacked += len(block)
            is_ordinary = self._check_unpacked(self._unpacked, self._file.position / self._part_ratio)
            is_ready = is_ordinary or self.live or not block or self._unpacked > MAX_UNPACKED_MIB << 20
        if self._progress:
            self._progress(self._file.position, self.size)
        return self._ahead.popleft()

    def _read_block(self) -> bytes:
        block = bytearray()
        with self._reading():
            while len(block) < BLOCK_BYTES and (more := self._read(BLOCK_BYTES - len(block))):
                block += more
                if self.live:
                    break
        return bytes(block)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            packing = next((name for name in self.packing if name in _COMPRESSIONS), "zip")
            if isinstance(error, EOFError):
                raise InputError(f"the {packing} data ends early; the file was cut short") from None
            problem = f"the {packing} data is damaged" if self.packing else "reading failed"
            raise InputError(f"{problem} ({error})") from None


@contextmanager
def open_file(
    path: FilePath,
    options: TextOptions,
    likely: Collection[str] = (),
    progress: Progress | None = None,
    *,
    live: bool = False,
) -> Iterator[OpenedFile]:
    """Opens a path, or standard input for "-". An `InputError` inside gets the file's name put before it.

    In an archive or a workbook, a file or sheet whose name has one of the `likely` words is preferred.
    """
    with naming(path):
        if os.fspath(path) == "-":
            yield OpenedFile(path, sys.stdin.buffer, None, likely, options, progress, live)
            return
        whole = holding_file(path)
        part = Path(path).relative_to(whole).as_posix() if whole else None
        try:
            file = open(whole or path, "rb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})") from None
        except ValueError:
            raise InputError("not a possible file name") from None
        with file:
            yield OpenedFile(path, file, part, likely, options, progress, live)


def holding_file(path: FilePath) -> Path | None:
    """The archive or workbook, if the path goes on to name a part of one."""
    return next(filter(os.path.isfile, Path(path).parents), None)


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{shown_path(path)}: {error}") from None
    except MemoryError:
        raise InputError(f"{shown_path(path)}: this needs more memory than the process may have") from None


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
