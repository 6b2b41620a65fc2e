"""Reads a network's graph and watches, and notes what they were read from."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.errors import InputError
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.files.identity import Digests
from stream_dsssp.files.memory import release_freed_memory
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.compat.readings import options_that_avoid
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.processing.alerting.watching import check_watches

logger = logging.getLogger(__name__)


class Loaded(NamedTuple):
    graph: Graph
    fingerprint: str
    watches: Mapping[WatchKey, float | None]
    files: Digests | None
    # Today's reader refuses the file. The graph then serves only state that has its very fingerprint.
    refusal: InputError | None = None


def load(settings: NetworkSettings) -> Loaded:
    try:
        return _read(settings)
    except InputError as refusal:
        for options in options_that_avoid(refusal, settings):
            with suppress(InputError):
                loaded = _read(settings, **options)
                logger.warning("%s. Only state that an earlier release stored goes on with it", refusal)
                # With no digests, the state is still carried over by itself once the file is corrected.
                return loaded._replace(files=None, refusal=refusal)
        raise


def _read(settings: NetworkSettings, **options: Any) -> Loaded:
    stamps = settings.files.stamps() if settings.files else {}
    graph, watches = settings.load(**options)
    require_vertices(graph, settings.sources, "source")
    check_watches(graph, settings.sources, watches)
    files: Digests = settings.files.digests(graph, stamps) if settings.files else {"graph": None}
    fingerprint = graph.fingerprint()
    release_freed_memory()
    return Loaded(graph, fingerprint, watches, files)
