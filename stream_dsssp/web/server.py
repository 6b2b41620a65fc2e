"""The HTTP server: metrics, health, the API and the page, on one port."""

import asyncio
import errno
import logging
import os
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager

from aiohttp import web

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.service.live import LiveNetwork
from stream_dsssp.web.api.alert_stream import AlertStream
from stream_dsssp.web.api.conditions import ConditionsApi
from stream_dsssp.web.api.coverage import CoverageApi
from stream_dsssp.web.api.distances import Api
from stream_dsssp.web.api.events import EventsApi
from stream_dsssp.web.api.questions import QuestionsApi
from stream_dsssp.web.guard import add_security_headers, guard, is_loopback
from stream_dsssp.web.metrics.health import Health
from stream_dsssp.web.metrics.metrics import Metrics
from stream_dsssp.web.page.page import Page, SendEvent
from stream_dsssp.web.page.recent_rates import SAMPLE_SECONDS
from stream_dsssp.web.view import NetworkView, open_views

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 16_384
SHUTDOWN_SECONDS = 0.5


@asynccontextmanager
async def serve(
    networks: Mapping[str, LiveNetwork],
    host: str,
    port: int,
    *,
    token: str | None = None,
    send_event: SendEvent | None = None,
) -> AsyncIterator[str]:
    """Serve until the block ends, and yield the address. Port 0 takes any free port.

    Enter this before the networks start, or the metrics miss their first commits. Only the demo passes
    `send_event`, which lets a click on the page fail or restore a link.
    """
    _check_token(token, host)
    views = open_views(networks)
    app = web.Application(middlewares=[guard(token, host)], client_max_size=MAX_BODY_BYTES)
    app.on_response_prepare.append(add_security_headers)
    for part in (
        Health(views),
        Metrics(views.values()),
        Api(views),
        ConditionsApi(views),
        QuestionsApi(views),
        EventsApi(views),
        CoverageApi(views),
        AlertStream(views),
        Page(views, send_event),
    ):
        app.add_routes(part.routes())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_SECONDS)
    sampling = asyncio.create_task(_sample(views.values()))
    try:
        await runner.setup()
        yield await _listen(runner, host, port)
    finally:
        sampling.cancel()
        for view in views.values():
            view.close()
        await runner.cleanup()


def _check_token(token: str | None, host: str) -> None:
    if token is None:
        if not is_loopback(host):
            log.warning(
                "listening on %s without a token: whoever reaches it can read the graph", quoted(host)
            )
    elif not token or not all("!" <= character <= "~" for character in token):
        raise InputError("the HTTP token must be printable ASCII without spaces, and not empty")


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    shown = f"[{host}]" if ":" in host else host
    try:
        await web.TCPSite(runner, host, port).start()
    except (OSError, OverflowError, UnicodeError) as error:
        address = quoted(f"{shown}:{port}")
        raise InputError(f"cannot listen on {address}: {_cause(error)}; choose another --listen") from None
    return f"http://{shown}:{runner.addresses[0][1]}"


def _cause(error: Exception) -> str:
    if not isinstance(error, OSError) or error.errno is None:
        return str(error)
    if error.errno == errno.EADDRINUSE:
        return "the port is already in use"
    return (os.strerror(error.errno) if error.errno > 0 else str(error.strerror)).lower()


async def _sample(views: Collection[NetworkView]) -> None:
    while True:
        await asyncio.sleep(SAMPLE_SECONDS)
        for view in views:
            view.history.sample(view.lag)
