"""The endpoints that question an exact copy of committed state: what-if, why, risks and the outlook."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from aiohttp import web

from stream_dsssp.events.codec import decode
from stream_dsssp.events.fields import moment_field
from stream_dsssp.events.watch_keys import source_and_vertex
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.what_if import changes_in, look_ahead, what_if
from stream_dsssp.processing.questions.why import why
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.api.standing import Dated, Standing
from stream_dsssp.web.guard import require_own_origin
from stream_dsssp.web.requests import (
    RequestError,
    chosen_network,
    chosen_watch,
    events_in,
    flag_parameter,
    read_body,
    require_known_ends,
)
from stream_dsssp.web.view import NetworkView

# A standing answer this small is sent at once, and does not wait behind costly requests.
CHEAP_ROWS = 200


class QuestionsApi:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/v1/what-if", self._what_if),
            web.get("/v1/why", self._why),
            web.get("/v1/risks", self._risks),
            web.get("/v1/outlook", self._outlook),
        ]

    async def _what_if(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        require_own_origin(request)
        body = await read_body(request)

        def question(copy: ExactCopy) -> dict[str, Any]:
            return what_if(copy, changes_in(events_in(body)), _time_in(body))

        if "at" in request.query:
            raise RequestError(400, "bad_request", "give 'at' in the body, beside 'events'")
        return web.json_response({"network": view.live.name} | await view.ask_copy(question))

    async def _why(self, request: web.Request) -> web.Response:
        view, key = chosen_network(request, self._views), chosen_watch(request)

        def question(copy: ExactCopy) -> dict[str, Any]:
            require_known_ends(copy.engine, key)
            if (at := request.query.get("at")) is not None:
                look_ahead(copy, moment_field(float(at) if at.isdecimal() else at, "at"))
            return why(copy, key)

        return web.json_response({"network": view.live.name} | await view.ask_copy(question))

    async def _risks(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        if view.risks is None:
            message = "this network does not look for risks; start it with --risks links"
            raise RequestError(404, "not_found", message)
        vertices, sources = (set(request.query.getall(name, [])) for name in ("vertex", "source"))
        only_at_risk = flag_parameter(request, "at_risk")
        report = await view.risks.fresh()
        heading = _heading(view, view.risks, report)

        def chosen_rows() -> list[dict[str, Any]]:
            return [
                row
                for key, row in report.value.rows.items()
                if (not vertices or row["vertex"] in vertices)
                and (not sources or source_and_vertex(key)[0] in sources)
                and (row["at_risk"] or not only_at_risk)
            ]

        return await _respond(
            view, len(report.value.rows), lambda: _as_json(heading, "watches", chosen_rows())
        )

    async def _outlook(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        outlook = await view.outlook.fresh()
        heading = _heading(view, view.outlook, outlook) | outlook.value.fields
        periods = heading.pop("periods")
        rows = sum(len(period["watches"]) + len(period["incidents"]) for period in periods)
        return await _respond(view, rows, lambda: _as_json(heading, "periods", periods))


async def _respond(view: NetworkView, rows: int, encode: Callable[[], str]) -> web.Response:
    if rows <= CHEAP_ROWS:
        return web.json_response(text=encode())
    async with view.ration.turn():
        return web.json_response(text=await off_loop(encode))


def _time_in(body: bytes) -> int | None:
    fields = decode(body)
    at = None if isinstance(fields, list) else fields.get("at")
    return None if at is None else moment_field(at, "at")


def _heading(view: NetworkView, standing: Standing[Any], answer: Dated[Any]) -> dict[str, Any]:
    age = round(standing.age(), 3)
    return {"network": view.live.name, "as_of": round(1000 * answer.as_of), "age_seconds": age}


def _as_json(heading: dict[str, Any], name: str, rows: list[dict[str, Any]]) -> str:
    """Encodes row by row, since one call would hold the GIL until the whole list was done."""
    return f'{json.dumps(heading)[:-1]}, "{name}": [{", ".join(map(json.dumps, rows))}]}}'
