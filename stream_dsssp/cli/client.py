"""Posts to a running service, for `send --url` and `what-if`."""

from typing import Any, Self

import aiohttp

from stream_dsssp.errors import InputError, quoted

TIMEOUT_SECONDS = 120
NO_EVENTS_ROUTE = "the service takes no events over HTTP; under `run`, send them to Kafka, without --url"


class Client:
    def __init__(self, url: str, network: str | None, token: str | None) -> None:
        self._url = url
        self._query = {"network": network} if network else {}
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_SECONDS))
        return self

    async def __aexit__(self, *details: object) -> None:
        await self._session.close()

    async def post(self, path: str, body: bytes, *required: str) -> dict[str, Any]:
        """Returns the answer. Raises `InputError` for a refusal, or if a required field is missing."""
        address = ("" if "://" in self._url else "http://") + self._url.rstrip("/") + path
        try:
            async with self._session.post(
                address, data=body, params=self._query, headers=self._headers, allow_redirects=False
            ) as response:
                answer = await response.json()
            if response.status == 200:
                return dict(answer) | {field: answer[field] for field in required}
            is_under_run = path == "/v1/events" and answer["error"] == "not_found"
            refusal = f"{answer['error']}: {NO_EVENTS_ROUTE if is_under_run else answer['message']}"
        except (aiohttp.ClientError, TimeoutError, ValueError, KeyError, TypeError) as error:
            why = str(error) or "it did not answer in time"
            raise InputError(f"no answer from a service at {quoted(self._url)}: {why}; check --url") from None
        raise InputError(refusal)
