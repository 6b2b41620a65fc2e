"""Reads a network's graph and watches, and notes what they were read from."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.errors import InputError
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.files.identity import Digests
from stream_dsssp.files.memory import release_freed_memory
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.compat.readings import read_as_before
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.processing.alerting.watching import check_watches


class Loaded(NamedTuple):
    graph: Graph
    fingerprint: str
    watches: Mapping[WatchKey, float | None]
    files: Digests | None
    # Set if this release refuses the file. The graph is then used only for state with the same fingerprint.
    refusal: InputError | None = None


def load(settings: NetworkSettings) -> Loaded:
    try:
        return _read(settings)
    except InputError as refusal:
        loaded = read_as_before(refusal, settings, partial(_read, settings))
        # Without digests, the state is carried over automatically once the file is corrected.
        return loaded._replace(files=None, refusal=refusal)


def _read(settings: NetworkSettings, **options: Any) -> Loaded:
    stamps = settings.files.stamps() if settings.files else {}
    graph, watches = settings.load(**options)
    require_vertices(graph, settings.sources, "source")
    check_watches(graph, settings.sources, watches)
    files: Digests = settings.files.digests(graph, stamps) if settings.files else {"graph": None}
    fingerprint = graph.fingerprint()
    release_freed_memory()
    return Loaded(graph, fingerprint, watches, files)
