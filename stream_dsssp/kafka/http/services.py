"""Calls to the HTTP services that stand beside a cluster: the schema registry, and the token endpoint."""

import base64
import json
import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from aiokafka import errors

from stream_dsssp.errors import InputError, quoted

TIMEOUT = 5.0  # less than a silent cluster is given, so that the right cause is named
LONGEST_ANSWER = 4 << 20


class ServiceError(errors.KafkaError):  # type: ignore[misc]
    """`retriable` tells an outage from an answer that somebody must act on."""

    def __init__(self, message: str, retriable: bool = False) -> None:
        super().__init__(message)
        self.retriable = retriable

    def __str__(self) -> str:
        return str(self.args[0])


def checked_url(flag: str, url: str, tls: ssl.SSLContext | None) -> str:
    """Its messages leave the URL out, as it may hold a password."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or "," in parts.netloc or not url.isprintable():
        raise InputError(f"{flag} must be one http:// or https:// URL")
    if "@" in parts.netloc:
        raise InputError(f"{flag} must not hold a user or a password; they have options of their own")
    if tls and parts.scheme != "https":
        raise InputError(f"{flag} must be https://, since certificates are given for it")
    return url


@dataclass(frozen=True)
class Service:
    role: str
    url: str
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"the {self.role} at {self.url.partition('?')[0]}"

    async def call(self, method: str, path: str = "", **content: Any) -> tuple[int, dict[str, Any]]:
        """The status and the JSON answer, an array under `items`. Raises `ServiceError` in an outage."""
        import aiohttp  # slow to import, and most commands never come here

        headers = {}
        if self.username:
            login = base64.b64encode(f"{self.username}:{self.password}".encode())
            headers["Authorization"] = f"Basic {login.decode()}"
        url, body = self.url.rstrip("/") + path if path else self.url, b""
        try:
            async with (
                aiohttp.ClientSession(headers=headers, timeout=aiohttp.ClientTimeout(TIMEOUT)) as session,
                session.request(method, url, ssl=self.tls or True, allow_redirects=False, **content) as reply,
            ):
                async for part in reply.content.iter_any():
                    if len(body := body + part) > LONGEST_ANSWER:
                        raise ServiceError(f"{self} sends more than {LONGEST_ANSWER >> 20} MiB")
        except aiohttp.ClientSSLError as error:
            raise ServiceError(f"cannot connect with TLS to {self}: {error.__cause__}") from None
        except (aiohttp.ClientError, OSError) as error:
            why = getattr(error, "strerror", None) or type(error).__name__
            raise ServiceError(f"{self} does not answer ({why})", retriable=True) from None
        if reply.status >= 500 or reply.status in (408, 429):
            raise ServiceError(f"{self} answers with status {reply.status}", retriable=True)
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        answer = {"items": answer} if type(answer) is list else answer
        return reply.status, answer if type(answer) is dict else {}

    def refusal(self, request: str, status: int, detail: object) -> ServiceError:
        if status in (401, 403):
            why = "; check the credentials and their rights"  # its message might quote them
        else:
            why = f": {quoted(detail, 200)}" if detail else "; check the URL"
        return ServiceError(f"{self} does not give {request} (status {status}){why}")
