"""/healthz and /readyz, in plain text for probes and people."""

from collections.abc import Mapping

from aiohttp import web

from stream_dsssp.kafka.live import LiveNetwork, Phase
from stream_dsssp.web.requests import chosen_network
from stream_dsssp.web.view import NetworkView


class Health:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/healthz", self._alive), web.get("/readyz", self._ready)]

    async def _alive(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _ready(self, request: web.Request) -> web.Response:
        if "network" in request.query:
            networks = [chosen_network(request, self._views).live]
            ready = networks[0].phase is Phase.RUNNING
        else:
            networks = [view.live for view in self._views.values()]
            # A spare worker must count as ready, or a rolling update would wait on it for ever.
            ready = all(live.phase in (Phase.RUNNING, Phase.STANDBY) for live in networks)
        return web.Response(status=200 if ready else 503, text="".join(map(_line, networks)))


def _line(live: LiveNetwork) -> str:
    reason = " ".join(live.reason.split())
    return f"{live.name}: {live.phase}" + (f": {reason}\n" if reason not in ("", live.phase) else "\n")
