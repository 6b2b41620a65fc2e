"""Divides epsilon among a scale's sources of error, so that together they stay within it."""

import math
from dataclasses import dataclass

# Below these, an arc's step (see `notice_tree.py`) could be lost in rounding, so no scales are built.
LEAST_EPSILON = 1e-4
LEAST_WEIGHT = 1e-250


@dataclass(frozen=True, slots=True)
class ScalePlan:
    """A scale answers `label * unit + additive`. `notice_tree.py` explains the first four fields."""

    depth: float
    weight_share: float
    label_share: float
    least_step: float
    unit: float = 1.0
    additive: float = 0.0
    tau: float = math.inf
    zero_below: float = 0.0


def plan_threshold_scale(exponent: int, vertex_count: int, epsilon: float) -> ScalePlan:
    """The scale for distances D in (near, 2 near], where 2 near = 2^exponent. Its answer is at most

        (1 + weight_share) * (D + rounding * near) + 0.4 * epsilon * near  <=  (1 + epsilon) * D.

    A route has under n hops, and each costs at most three units in rounding, spokes and least steps.
    """
    near = math.ldexp(1.0, exponent - 1)
    rounding = 0.1 * min(epsilon, 1.0)
    additive = 0.4 * epsilon * near
    unit = rounding * near / (3 * vertex_count)
    weight_share = (1 + 0.6 * epsilon) / (1 + rounding) - 1
    return ScalePlan(
        depth=(1 + weight_share) * (2 + rounding) * near / unit,
        weight_share=weight_share,
        label_share=0.0,
        least_step=1.0,
        unit=unit,
        additive=additive,
        tau=14 * vertex_count / additive,
    )


def plan_base_scale(exponent: int, vertex_count: int, epsilon: float, lightest: float) -> ScalePlan:
    """The scale on the graph itself, for every distance up to 2^exponent.

    `lightest` is at most the least positive weight. Steps are floored at floor / n of the label, so an
    arc is looked at O(n / epsilon) times per doubling however light it is. A label is then at most
    e^floor * ((1 + weight_share) * D + floor * lightest), and one below `lightest` means D = 0.
    """
    floor = 0.05 * min(epsilon, 1.0)
    return ScalePlan(
        depth=math.ldexp(1 + epsilon, exponent),
        weight_share=(1 + epsilon) * math.exp(-floor) - 1 - floor,
        label_share=floor / vertex_count,
        least_step=floor * lightest / vertex_count,
        zero_below=lightest,
    )
