"""Turns text in any encoding, with any line ends, into UTF-8 with line feeds."""

import codecs
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.text.foreign import OSM_PBF
from stream_dsssp.files.text.opening import BLOCK_BYTES, OpenedFile
from stream_dsssp.limits import MAX_LINE_BYTES

# These are recognised by a byte-order mark, or by the zero bytes in the first two ASCII characters.
_WIDE_ENCODINGS = {
    "UTF-32-LE": rb"\xff\xfe\0\0|[^\0]\0\0\0",
    "UTF-32-BE": rb"\0\0\xfe\xff|\0\0\0[^\0]",
    "UTF-16-LE": rb"\xff\xfe|[^\0]\0[^\0]\0",
    "UTF-16-BE": rb"\xfe\xff|\0[^\0]\0[^\0]",
}
_WESTERN = "Windows-1252"
# These sequences appear when another code page is read as Windows-1252, but not in real Western text.
_NOT_WESTERN = re.compile(
    r"[\ufffd¤¦¨¬¯¸ƒ†‡ˆ˜]|[À-ÿ]{3}|[^\0-\x7f]{4}|(?<![A-Za-z])[À-ÿ][¡-ÿ](?![A-Za-z])"  # noqa: RUF001
    r"|[£¥¹³¼¾±¶][A-Za-zÀ-ÿ]|[a-z][£¥¹¼¾±¶ŸŽŠ]|[a-z][‚„“”¿][a-z]"  # noqa: RUF001
)
_ONLY_COMMENTS = re.compile(rb"(?:[ \t]*+(?:(?:[#%]|//)[^\n]*+)?+\n)*+")
# These bytes are never part of a longer character, in any code page.
_SAFE_CUTS = (b" ", b'"', b",", b"\t")


class Text:
    """A file's text in blocks of whole lines; only a very long line is cut.

    Unicode is detected. `code_page` names any other encoding; without it, text that looks Western
    European is read as Windows-1252.
    """

    def __init__(self, opened: OpenedFile, code_page: str | None = None) -> None:
        if OSM_PBF.match(opened.head):
            raise InputError("this is an OpenStreetMap extract, which can only be the graph")
        self.opened = opened
        self.code_page = _checked(code_page)
        self.encoding = "UTF-8"
        self._decomposed_line: int | None = None
        self._peeked: deque[tuple[int, bytes]] = deque()
        blocks = opened.blocks()
        for encoding, start in _WIDE_ENCODINGS.items():
            if re.match(start, opened.head):
                self.encoding, self.code_page = encoding, None
                blocks = _as_utf8(blocks, encoding)
                break
        self._unread = _whole_lines(_with_line_feeds(blocks))
        self._skipped = range(0)

    @property
    def assumptions(self) -> list[str]:
        found = list(self.opened.assumptions)
        if self.encoding == _WESTERN and not self.code_page:
            found.append(f"the text is not UTF-8 and was read as {_WESTERN} (see --encoding)")
        if self._decomposed_line:
            found.append(
                f"line {self._decomposed_line} stores an accent apart from its letter, "
                "and ids match only when stored alike"
            )
        return found

    def peek(self) -> Iterator[tuple[int, bytes]]:
        """The first lines with their numbers, not yet recoded. Peeking does not consume them."""
        seen = 0
        while True:
            if seen == len(self._peeked):
                if sum(len(block) for _, block in self._peeked) > MAX_LINE_BYTES:
                    return
                if (numbered := next(self._unread, None)) is None:
                    return
                self._peeked.append(numbered)
                if seen == 1:
                    self._skip_comments()
            first_line, block = self._peeked[seen]
            yield from enumerate(block.splitlines(keepends=True), first_line)
            seen += 1

    def raw_blocks(self) -> Iterator[tuple[int, bytes]]:
        """Pairs of a block's first line number and the block, not yet recoded."""
        while self._peeked:
            if self._peeked[0][0] == self._skipped.stop:
                for line in self._skipped[::BLOCK_BYTES]:
                    yield line, b"\n" * min(BLOCK_BYTES, self._skipped.stop - line)
            yield self._peeked.popleft()
        yield from self._unread

    def rewrite(self, change: Callable[[bytes], bytes]) -> None:
        """Applies `change` to every block. It must not add or remove lines."""
        self._peeked = deque((line, change(block)) for line, block in self._peeked)
        self._unread = ((line, change(block)) for line, block in self._unread)

    def raw_lines(self) -> Iterator[tuple[int, bytes]]:
        """Pairs of a line's number and the line, not yet recoded."""
        number, held = 1, b""
        for first_line, block in self.raw_blocks():
            *lines, held = (held + block).split(b"\n")
            yield from enumerate(lines, first_line)
            number = first_line + len(lines)
            if len(held) > MAX_LINE_BYTES:
                raise line_too_long(number)
        if held:
            yield number, held

    def blocks(self) -> Iterator[bytes]:
        return (self.recode(block, line) for line, block in self.raw_blocks())

    def whole(self) -> str:
        return "".join(block.decode() for block in self.blocks())

    def recode(self, data: bytes, first_line: int) -> bytes:
        if data.isascii():
            return data
        if self.encoding == self.code_page:
            return self._from_code_page(data, first_line)
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            if self.code_page:
                return self._from_code_page(data, first_line)
            return self._from_western(data, first_line, error.start)
        if not self._decomposed_line and not unicodedata.is_normalized("NFC", text):
            lines = enumerate(text.split("\n"), first_line)
            self._decomposed_line = next(n for n, line in lines if not unicodedata.is_normalized("NFC", line))
        return data

    def _skip_comments(self) -> None:
        """If the file opens with many blocks of comments, keeps only the first and last, to save memory."""
        if not all(_ONLY_COMMENTS.fullmatch(block) for _, block in self._peeked):
            return
        first_skipped = self._peeked[1][0]
        for numbered in self._unread:
            if not _ONLY_COMMENTS.fullmatch(numbered[1]):
                self._peeked.append(numbered)
                break
            self._peeked[1] = numbered
        self._skipped = range(first_skipped, self._peeked[1][0])

    def _from_code_page(self, data: bytes, first_line: int) -> bytes:
        assert self.code_page
        self.encoding = self.code_page
        try:
            return data.decode(self.code_page).encode()
        except UnicodeError as error:
            line = first_line + data.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(f"line {line}: this is not {self.code_page} text; check --encoding") from None

    def _from_western(self, data: bytes, first_line: int, fault: int) -> bytes:
        text = data.decode(_WESTERN, "replace")
        foreign = _NOT_WESTERN.search(text)
        if not foreign and data.decode(errors="ignore").isascii():
            self.encoding = _WESTERN
            return text.encode()
        line = first_line + data.count(b"\n", 0, fault)
        raise InputError(
            f"line {line}: {quoted(data[fault : fault + 8])} is not UTF-8, and the encoding is not clear. "
            "Save the file as UTF-8, or name its code page with --encoding (such as cp1250, cp1251 or gbk)"
        )


def line_too_long(line: int) -> InputError:
    return InputError(f"line {line}: a line may have at most {MAX_LINE_BYTES:,} bytes")


def _checked(code_page: str | None) -> str | None:
    try:
        if code_page is not None:
            "a".encode(code_page)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(code_page)}; names look like cp1250 or gbk") from None
    return code_page


def _as_utf8(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"the {encoding} text is damaged ({getattr(error, 'reason', error)})") from None


def _with_line_feeds(blocks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for block in blocks:
        start = int(after_return and block.startswith(b"\n"))
        after_return = block.endswith(b"\r")
        yield block[start:].replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block[start:]


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    line, held = 1, bytearray()
    for block in blocks:
        cut = block.rfind(b"\n") + 1
        if not cut and len(held) >= BLOCK_BYTES:
            cut = max(map(block.rfind, _SAFE_CUTS)) + 1
        if cut:
            yield line, _without_byte_order_marks(bytes(held) + block[:cut])
            line += block.count(b"\n")
            held.clear()
        held += block[cut:]
        if len(held) > MAX_LINE_BYTES:
            raise line_too_long(line)
    # DOS ended its files with Ctrl-Z.
    if last := _without_byte_order_marks(bytes(held)).removesuffix(b"\x1a"):
        yield line, last


def _without_byte_order_marks(block: bytes) -> bytes:
    """Concatenated files have such marks in the middle too."""
    if b"\xef" not in block:
        return block
    return block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
