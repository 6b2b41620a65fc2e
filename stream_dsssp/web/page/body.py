"""A response body that is compressed once, and sent to every page that asks."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

GZIP = 16 + zlib.MAX_WBITS


@dataclass(frozen=True, slots=True)
class Body:
    gzipped: bytes
    etag: str

    @classmethod
    def of(cls, parts: Iterable[bytes]) -> "Body":
        """Takes one part at a time, so that a large body is never whole in memory."""
        packer = zlib.compressobj(1, wbits=GZIP)
        gzipped = b"".join([*map(packer.compress, parts), packer.flush()])
        return cls(gzipped, hashlib.blake2b(gzipped, digest_size=12).hexdigest())


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
