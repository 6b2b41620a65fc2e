"""What a reader understood, in words for the user."""

import logging
from dataclasses import dataclass

from stream_dsssp.errors import as_keywords
from stream_dsssp.unused import Unused

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Summary:
    """`str()` gives one line; `stream-dsssp inspect` shows every field."""

    format: str
    vertex_count: int
    edge_count: int
    directed: bool
    direction_reason: str
    weight_origin: str | None
    """Where the weights came from, or None if every edge got 1."""
    parallel_edges: int
    loops: int
    details: tuple[tuple[str, str], ...] = ()
    """Findings about the file, such as its encoding and columns, each under a label."""
    assumptions: tuple[str, ...] = ()
    """What was taken for granted and could be wrong."""
    weight_name: str | None = None
    """The column or attribute of the weights, whose name may hold their unit."""
    link_count: int | None = None
    """The number of links, if they were read with their ids."""
    link_name: str | None = None
    could_name_links: bool = False
    unused: tuple[str, ...] = ()
    """Warnings about input that was not used, unless an assumption already mentions it."""

    def __str__(self) -> str:
        return "; ".join((self.brief, *self.assumptions))

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.assumptions, *self.unused)

    def log_for_library(self, origin: str) -> None:
        """Logs what the command line would, with keywords in place of flags."""
        unused = Unused(origin)
        for warning in self.warnings:
            unused.warn(as_keywords(warning))
        logger.info("read %s", as_keywords(self.brief))

    @property
    def brief(self) -> str:
        kind = "directed edge" if self.directed else "undirected edge"
        parts = [
            f"{counted(self.vertex_count, 'vertex', 'vertices')}, {counted(self.edge_count, kind)}",
            f"weights from {self.weight_origin}" if self.weight_origin else "no weights, so 1 each",
            self.cleaning,
        ]
        return "; ".join(parts)

    @property
    def cleaning(self) -> str:
        loops = f"{counted(self.loops, 'loop')} dropped"
        if self.link_count is not None:
            return f"{counted(self.link_count, 'link')} kept apart, {loops}"
        text = f"{counted(self.parallel_edges, 'parallel edge')} merged, {loops}"
        if self.parallel_edges and self.could_name_links:
            text += "; merged edges weigh as the lightest and fail as one, unless --link-column names them"
        return text


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
