"""Tokens for SASL OAUTHBEARER, from OAuth 2's client credentials grant."""

import asyncio
import math
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import quote_plus

from aiokafka.abc import AbstractTokenProvider

from stream_dsssp.kafka.http.services import Service, ServiceError

RENEW_AT = 0.8  # of a token's life
UNSTATED_LIFE = 60.0
MIN_PAUSE = 1.0  # between requests, as connections are retried many times a second
LOGIN_REFUSED = (400, 401, 403)


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """What aiokafka asks at each new connection. All of a process's connections share one token."""

    def __init__(self, endpoint: Service, scope: str | None, extensions: Mapping[str, str]) -> None:
        client, secret = quote_plus(endpoint.username or ""), quote_plus(endpoint.password or "")
        # RFC 6749 has the login URL-encoded, but some endpoints take it only as it is.
        self._logins = list(dict.fromkeys([replace(endpoint, username=client, password=secret), endpoint]))
        self._form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._extensions = extensions
        self._lock = asyncio.Lock()
        self._token = ""
        self._asked_at = self._renew_at = self._expires_at = -math.inf
        self._failure: ServiceError | None = None

    async def token(self) -> str:
        async with self._lock:
            if time.time() >= max(self._renew_at, self._asked_at + MIN_PAUSE):
                try:
                    await self._renew()
                    self._failure = None
                except ServiceError as failure:
                    self._failure, self._renew_at = failure, (time.time() + self._expires_at) / 2
                self._asked_at = time.time()
            if self._failure and time.time() >= self._expires_at:
                raise self._failure.with_traceback(None)
            return self._token

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    def note_refusal(self) -> ServiceError:
        """Forgets a token that the broker has refused, and returns the error to raise."""
        self._renew_at = self._expires_at = -math.inf
        return ServiceError("the broker refuses the OAuth token; check its scope, audience and issuer")

    async def _renew(self) -> None:
        asked_at = time.time()
        for endpoint in self._logins:
            status, answer = await endpoint.call("POST", data=self._form)
            if status not in LOGIN_REFUSED:
                break
        token = answer.get("access_token")
        if status != 200 or type(token) is not str or not re.fullmatch(r"[!-~]+", token):
            raise endpoint.refusal("a token", status, answer.get("error"))
        self._logins = [endpoint]
        try:
            life = float(answer["expires_in"])
        except (KeyError, TypeError, ValueError):
            life = UNSTATED_LIFE
        self._token, self._renew_at, self._expires_at = token, asked_at + RENEW_AT * life, asked_at + life
