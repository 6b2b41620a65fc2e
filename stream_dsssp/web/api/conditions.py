"""The endpoints that list a network's conditions: its changes and its incidents."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from aiohttp import web

from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.conditions.schedule import LiveIncident
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.requests import chosen_network
from stream_dsssp.web.view import NetworkView


class ConditionsApi:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/v1/changes", self._changes), web.get("/v1/incidents", self._incidents)]

    async def _changes(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        async with view.ration.turn():
            saved = await view.queries.ask(lambda processor: processor.conditions.save(only_known=True))
            lines = await off_loop(partial(_as_lines, saved))
        return web.Response(text=lines, content_type="application/x-ndjson")

    async def _incidents(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        async with view.ration.turn():
            entries = await view.queries.ask(lambda processor: list(processor.incidents.schedule))
            listed = await off_loop(lambda: [describe_incident(entry) for entry in entries])
        return web.json_response({"network": view.live.name, "incidents": listed})


def describe_incident(entry: LiveIncident) -> dict[str, Any]:
    state = "active" if entry.is_active else "planned"
    defaults = {"id": entry.id, "state": state, "factor": None, "start": None, "end": None}
    return defaults | entry.incident.as_dict()


def _as_lines(saved: SavedConditions) -> str:
    return "".join(json.dumps(fields) + "\n" for fields in saved.events())
