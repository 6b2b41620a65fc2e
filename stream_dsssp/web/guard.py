"""Access checks, error responses, and the security headers that every response carries."""

import hmac
import ipaddress
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Middleware

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.service.live import NotReadyError
from stream_dsssp.web.requests import RequestError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

# Every endpoint that reveals vertices or edges has one of these prefixes.
GUARDED_PATHS = ("/v1/", "/page/")
SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(token: str | None, host: str) -> Middleware:
    local_only = is_loopback(host)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            route = request.match_info.route.resource
            if route is not None and route.canonical.startswith(GUARDED_PATHS):
                if token is not None:
                    _require_token(request, token)
                elif local_only:
                    _require_local_name(request)
            return await handler(request)
        except RequestError as refusal:
            return refusal.response()
        except UpdateError as error:
            status = 413 if error.reason == "too_large" else 400
            return RequestError(status, error.reason, error.message).response()
        except NotReadyError as error:
            return RequestError(503, "not_ready", str(error)).response()
        except web.HTTPNotFound:
            return RequestError(404, "not_found", f"nothing is served at {quoted(request.path)}").response()

    return check


async def add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(SECURITY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def require_own_origin(request: web.Request) -> None:
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.host:
        raise RequestError(403, "forbidden", "only this service's own page may send this request")


def require_own_page(request: web.Request) -> None:
    """Refuse a write that another site's page could have made a browser send."""
    require_own_origin(request)
    # A cross-site JSON request needs a CORS preflight, which nothing here grants.
    if request.content_type != "application/json":
        raise RequestError(415, "bad_request", "send the body as application/json")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().rpartition(".")[2] == "localhost"


def _require_token(request: web.Request, token: str) -> None:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    matches = hmac.compare_digest(offered.strip().encode(errors="replace"), token.encode())
    if scheme.lower() != "bearer" or not matches:
        raise RequestError(401, "unauthorized", "send the service's token as 'Authorization: Bearer TOKEN'")


def _require_local_name(request: web.Request) -> None:
    """Any site can point its own name at 127.0.0.1, and a browser would then let it read our answers."""
    host = request.host
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not is_loopback(name):
        message = f"use the host name localhost rather than {quoted(name)}, or give the service a token"
        raise RequestError(403, "forbidden", message)
