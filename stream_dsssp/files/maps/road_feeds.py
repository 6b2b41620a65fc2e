"""Reads a GeoJSON or WZDx road feed as one bundle of events.

Each file replaces the previous one from that feed: incidents that it no longer lists are ended.
"""

import logging
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.events.fields import link_field
from stream_dsssp.files.formats.geojson import Feature, read_features
from stream_dsssp.files.maps.feed_features import FeatureReader
from stream_dsssp.files.maps.feed_properties import MAPPABLE, Properties
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.opening import shown_path
from stream_dsssp.graph.summary import counted
from stream_dsssp.unused import Unused

logger = logging.getLogger(__name__)

_HEADERS = ("feed_info", "road_event_feed_info")
_READ_MEMBERS = {("type",), ("features",), ("bbox",), ("feed",), *((name, "publisher") for name in _HEADERS)}
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|1\d{9}(\d{3})?$")
_HOW_TO_MAP = (
    "if one says when, whether or how much a feature hinders traffic, read it with "
    "--event-field start=PATH, end=PATH, status=PATH or speed=PATH"
)


def read_feed(text: Text, feed: str | None, mapped: Mapping[str, str]) -> Event:
    """If `feed` or the document's own `feed` names the feed, that name is put before each incident's id.

    `mapped` gives the paths of fields that are not under their usual names.
    """
    document, features = read_features(text)
    about = next((document[name] for name in _HEADERS if document.get(name)), None)
    publisher = about.get("publisher") if isinstance(about, dict) else None
    named = feed or document.pop("feed", None)
    feed = link_field(named or publisher or "geojson")
    if features and all(map(_is_device_or_restriction, features)):
        raise InputError("this WZDx feed lists devices or restrictions; give the feed of work zones")

    reader, incidents = FeatureReader(is_wzdx=bool(about)), []
    unread: dict[str, bool] = {}
    absent = {name for name in mapped if name in MAPPABLE and features}
    for feature in features:
        properties = Properties(feature, mapped)
        if fields := reader.incident(properties):
            fields["id"] = f"{feed}/" * bool(named) + fields["id"]
            incidents.append({"op": "incident", "feed": feed} | fields)
        for name, value in properties.unread():
            unread[name] = unread.get(name) or bool(_DATE.match(str(value)))
        absent = {name for name in absent if not properties.has(name)}
    _make_ids_unique(incidents)

    path = shown_path(text.opened.path)
    logger.info("%s: the feed %r lists %s", path, feed, _describe_counts(incidents, len(features)))
    unused = Unused(path)
    for name, given in mapped.items():
        if name not in MAPPABLE:
            unused.warn(f"--event-field {name} was not used; a road feed takes {', '.join(MAPPABLE)}")
        elif name in absent:
            unused.warn(f"--event-field {name}: no feature has {quoted(given)}")
    for (name, assumption), values in reader.assumptions.items():
        examples = list(dict.fromkeys(quoted(value, 40) for value in values))
        shown = ", ".join(examples[:5]) + ", ..." * (len(examples) > 5)
        unused.warn(f"{quoted(name)} in {counted(len(values), 'feature')} ({shown}): {assumption}")
    # Dates come first, since a real feed has dozens of other properties.
    names = sorted(unread, key=unread.__getitem__, reverse=True)
    unused.note("property", names, _HOW_TO_MAP)
    if document.get("type") != "Feature":
        unused.note_properties(document, _READ_MEMBERS, "only the features' own properties are read")
    rest = {"op": "clear", "feed": feed, "keep": [incident["id"] for incident in incidents]}
    return parse_event({"op": "bundle", "id": feed, "events": [*incidents, rest]})


def is_document(event: Event) -> bool:
    last = event.members[-1] if event.members else None
    return isinstance(last, dict) and last.get("feed") == event.id and "keep" in last


def _is_device_or_restriction(feature: Feature) -> bool:
    properties = Properties(feature, {})
    return properties.has("device_type") or properties.take("event_type")[1] == "restriction"


def _describe_counts(incidents: list[dict[str, Any]], feature_count: int) -> str:
    kinds: Counter[str] = Counter()
    for fields in incidents:
        try:
            parse_event(fields)
        except UpdateError:
            kinds["malformed feature"] += 1
        else:
            kinds["slowdown" if "factor" in fields or "slow_to" in fields else "closure"] += 1
    parts = [counted(count, kind) for kind, count in sorted(kinds.items())]
    if passed := feature_count - len(incidents):
        parts.append(f"{counted(passed, 'feature')} passed over as called off, over or no hindrance")
    return ", ".join(parts) or "nothing"


def _make_ids_unique(incidents: list[dict[str, Any]]) -> None:
    """Numbers the repeats of an id, since incidents with the same id would replace each other."""
    taken = {incident["id"]: 0 for incident in incidents}
    for incident in incidents:
        given = incident["id"]
        while taken[given] and incident["id"] in taken:
            taken[given] += 1
            incident["id"] = f"{given}#{taken[given]}"
        taken[incident["id"]] = 1
