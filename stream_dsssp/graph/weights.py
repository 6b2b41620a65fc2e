"""Checks that weights are numbers in the allowed range, and words the errors."""

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Real

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.draft import Floats
from stream_dsssp.limits import MAX_WEIGHT


def as_float(value: object) -> float:
    """A Python or NumPy number as a float; NaN for anything else."""
    if type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.inf


def weight_fault(weight: float, written: object) -> str:
    """Why a weight outside the range is refused."""
    if written is None or written == "":
        return "the weight is missing"
    if math.isnan(weight):
        return f"the weight {quoted(written)} is not a number"
    if weight < 0:
        return f"the weight {quoted(written)} is negative; weights must be 0 or more"
    return f"the weight {quoted(written)} is too large; weights must be finite and at most {MAX_WEIGHT:g}"


def first_bad_weight(weights: Floats) -> int | None:
    good = (weights >= 0) & (weights <= MAX_WEIGHT)
    return None if good.all() else int(np.argmin(good))


def check_weights(weights: Floats, location: Callable[[int], str]) -> None:
    bad = first_bad_weight(weights)
    if bad is not None:
        raise InputError(f"{location(bad)}: {weight_fault(weights[bad], float(weights[bad]))}")
