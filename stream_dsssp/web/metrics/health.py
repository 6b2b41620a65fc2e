"""/healthz and /readyz, in plain text for probes and people."""

from collections.abc import Mapping

from aiohttp import web

from stream_dsssp.service.live import Phase
from stream_dsssp.web.requests import chosen_network
from stream_dsssp.web.view import NetworkView

MANY_REJECTIONS = 10  # in a row; the Prometheus rule DssspFeedRejected uses the same number


class Health:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/healthz", self._alive), web.get("/readyz", self._ready)]

    async def _alive(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _ready(self, request: web.Request) -> web.Response:
        if "network" in request.query:
            networks = [chosen_network(request, self._views)]
            ready = networks[0].live.phase is Phase.RUNNING
        else:
            networks = list(self._views.values())
            # A spare worker must count as ready, or a rolling update would wait on it for ever.
            ready = all(view.live.phase in (Phase.RUNNING, Phase.STANDBY) for view in networks)
        return web.Response(status=200 if ready else 503, text="".join(map(_line, networks)))


def _line(view: NetworkView) -> str:
    live, totals = view.live, view.totals
    reason = " ".join(live.reason.split())
    # The network stays ready, since no other worker would do better and its answers are still wanted.
    if live.phase is Phase.RUNNING and totals.rejected_in_a_row >= MANY_REJECTIONS:
        reason = f"the last {totals.rejected_in_a_row:,} records were all rejected"
        reason += f", most recently as {totals.last_rejection}"
    return f"{live.name}: {live.phase}" + (f": {reason}\n" if reason not in ("", live.phase) else "\n")
