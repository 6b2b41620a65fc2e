"""The options that say how a network is measured, and when it alerts."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from stream_dsssp.errors import InputError, quoted

ALERT_MODES = ("changes", "limits")


@dataclass(frozen=True)
class Options:
    """Each field is the flag of the same name."""

    epsilon: float = 0.05
    routes: bool = False
    thresholds: str = "auto"
    reverse: bool = False
    alert_on: str = "changes"
    settle: float | None = None  # the seconds that a step stays open; with None, each record is a step

    def __post_init__(self) -> None:
        if self.alert_on not in ALERT_MODES:
            raise InputError(f"alert_on must be one of {', '.join(ALERT_MODES)}, not {quoted(self.alert_on)}")

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> "Options":
        """The options among a command's parameters. Those that the command lacks keep their defaults."""
        return cls(**{name: parameters[name] for name in OPTION_NAMES if name in parameters})


OPTION_NAMES = tuple(field.name for field in fields(Options))
