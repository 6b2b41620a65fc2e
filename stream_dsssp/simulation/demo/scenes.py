"""The demo's opening: a duct is cut and mended, a link is closed for works, and a spare link fails."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import InputError
from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.simulation.demo.backbone import Backbone

WORKS_END_IN_SECONDS = 1.0
HOUR = 3600


class Scene(NamedTuple):
    caption: str
    event: Event
    awaited: str | None = None  # a site that comes back within its limit when an incident ends
    risk_of: str | None = None  # a site whose risk is shown before and after the event


def opening(backbone: Backbone) -> Iterator[Scene]:
    """Take each scene just before it is played, since an incident's times are counted from then."""
    cut_site, works_site, planned_site = backbone.fragile_sites[:3]
    engine = Engine(backbone.graph, backbone.source, 0)
    works, planned = _last_link(engine, works_site), _last_link(engine, planned_site)
    measured = round(engine.weight(*works) * 1.02, 1)
    duct = []
    for _ in range(2):
        duct.append(_last_link(engine, cut_site))
        engine.delete(*duct[-1])

    def bundle(op: str, id: str) -> Event:
        return Event("bundle", id=id, members=[Event(op, *link).as_dict() for link in duct])

    caption = f"A bundle: two links to {backbone.name(cut_site)} share a duct. It is cut, and then mended."
    yield Scene(caption, bundle("delete", "duct-cut"))
    yield Scene("", bundle("restore", "duct-mended"))
    caption = f"An incident: works close {backbone.link_name(*works)}."
    yield Scene(caption, _incident("works", works))
    yield Scene(
        "A measurement of that link does not reopen it. The works end by the clock.",
        Event("set", *works, measured),
    )
    yield Scene("", _incident("works", works, end=WORKS_END_IN_SECONDS), works_site)
    yield Scene("", Event("restore", *works))
    site, spare = _spare_link(backbone)
    caption = f"A spare link fails: {backbone.link_name(*spare)}. No route was using it."
    yield Scene(caption, Event("delete", *spare), risk_of=site)
    yield Scene("", Event("restore", *spare))
    # This gives the page a planned incident to show.
    yield Scene("", _incident("next-works", planned, start=24 * HOUR, end=28 * HOUR))


def _spare_link(backbone: Backbone) -> tuple[str, tuple[str, str]]:
    """A site, and the link that keeps it within its limit when the last link of its route fails."""
    engine = Engine(backbone.graph, backbone.source, 0)
    for site in backbone.sites:
        links: list[tuple[str, str]] = []
        is_within = []
        while len(links) < 2 and engine.route(site):
            links.append(_last_link(engine, site))
            engine.delete(*links[-1])
            is_within.append(engine.distance(site) <= backbone.watches[site])
        if is_within == [True, False]:
            return site, links[1]
        for link in links:
            engine.restore(*link)
    raise InputError("no site of this topohub release's backbone depends on one spare link")


def _last_link(engine: Engine, site: str) -> tuple[str, str]:
    route = engine.route(site) or []
    return route[-2], route[-1]


def _incident(id: str, link: tuple[str, str], **seconds_from_now: float) -> Event:
    times = {name: round(1000 * (time.time() + seconds)) for name, seconds in seconds_from_now.items()}
    return parse_event({"op": "incident", "id": id, "edges": [link]} | times)
