"""Reading a request's parameters, and refusing it with a reason."""

from collections.abc import Mapping

from aiohttp import web

from stream_dsssp.errors import quoted
from stream_dsssp.web.view import NetworkView


class RequestError(Exception):
    """Becomes a JSON answer with this status. `reason` is a stable name; `message` is for people."""

    def __init__(self, status: int, reason: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.reason = reason
        self.message = message

    def response(self) -> web.Response:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(self.status)
        body = {"error": self.reason, "message": self.message}
        return web.json_response(body, status=self.status, headers=headers)


def chosen_network(request: web.Request, views: Mapping[str, NetworkView]) -> NetworkView:
    name = request.query.get("network")
    if name is None and len(views) == 1:
        return next(iter(views.values()))
    if name is not None and name in views:
        return views[name]
    names = ", ".join(map(quoted, views))
    if name is None:
        raise RequestError(400, "bad_request", f"add network=NAME; this worker has {names}")
    raise RequestError(404, "unknown_network", f"no network is named {quoted(name)}; this worker has {names}")


def text_parameter(request: web.Request, name: str) -> str:
    values = request.query.getall(name, [])
    if len(values) != 1 or not values[0]:
        raise RequestError(400, "bad_request", f"give exactly one {name}, as ?{name}=...")
    return values[0]


def whole_parameter(request: web.Request, name: str, *, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) <= 18 and int(text) <= most):
        message = f"{name} must be a whole number from 0 to {most}, not {quoted(text)}"
        raise RequestError(400, "bad_request", message)
    return int(text)
