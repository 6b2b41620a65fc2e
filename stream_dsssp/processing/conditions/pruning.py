"""Builds the effective weights that follow a prune.

A prune removes or renumbers only inserted edges and vertices. So no weight has to be computed again, and
incidents that name only things in the graph file are left alone.
"""

from stream_dsssp.engine.indexed import IndexedEngine
from stream_dsssp.processing.conditions.effective_weights import LINK, VERTEX, EffectiveWeights, Link, Target


def pruned_weights(old: EffectiveWeights, fresh: IndexedEngine) -> EffectiveWeights:
    """Without the inserted links that are removed, and with the numbers that `fresh` has.

    It shares the parts that stay as they are, so only one of the two may be used from then on.
    """
    new = EffectiveWeights(old.engine, old.table)
    for edge, links in old.held.items():
        moved = old.edge_in(fresh, edge)
        if moved >= 0:
            new.held[moved] = _kept_links(old, links, moved)
    for name, edges in old.added.items():
        kept = [edge for edge in edges if not old.is_prunable(old.links_among([edge], name)[0])]
        if kept:
            new.added[name] = [old.edge_in(fresh, edge) for edge in kept]
    for vertex, is_disabled in old.closed.items():
        moved = old.vertex_in(fresh, vertex)
        if moved >= 0:
            new.closed[moved] = is_disabled
    moves: dict[Target, Target | None] = {}
    for target, factors in old.factors.items():
        new_target = target if old.is_in_file(target) else _target_in(fresh, old, target)
        if new_target is not None:
            new.factors[new_target] = factors
        if new_target is not target:
            moves[target] = new_target
    new.covers, new.floors = dict(old.covers), old.floors
    for incident in {incident for target in moves for incident in old.factors[target]}:
        new.covers[incident] = list(filter(None, [moves.get(on, on) for on in old.covers[incident]]))
    return new


def _kept_links(old: EffectiveWeights, links: list[Link], edge: int) -> list[Link]:
    for link in links:
        if link.edge != edge or old.is_prunable(link):
            break
    else:
        return links
    kept = []
    for link in links:
        if not old.is_prunable(link):
            kept.append(Link(edge, link.name, link.weight, link.original, link.is_inserted, link.is_measured))
        elif edge < old.loaded_edges and old.is_in_file((LINK, edge, link.name)):
            # It was inserted under another graph file. This one has it, so it stays, removed.
            kept.append(Link(edge, link.name, link.weight, link.original, False, True))
    return kept


def _target_in(fresh: IndexedEngine, old: EffectiveWeights, target: Target) -> Target | None:
    kind, number = target[:2]
    if kind == LINK and old.is_prunable(old.links_among([number], target[2])[0]):
        return None
    moved = old.vertex_in(fresh, number) if kind == VERTEX else old.edge_in(fresh, number)
    return None if moved < 0 else (kind, moved, *target[2:])
