"""Log lines for conditions that last, which would otherwise repeat with every batch or retry."""

import logging
import time

QUIET_SECONDS = 60.0


class RepeatingLog:
    def __init__(self, logger: logging.Logger, network: str | None = None) -> None:
        self._logger = logger
        self._network = network
        self._said_at: dict[str, float] = {}

    def log(self, level: int, message: str, error: BaseException | None = None) -> None:
        if self._network is None:
            self._logger.log(level, "%s", message, exc_info=error)
        else:
            extra = {"network": self._network}
            self._logger.log(level, "network %s: %s", self._network, message, exc_info=error, extra=extra)

    def once(self, message: str) -> None:
        if message not in self._said_at:
            self.now_and_then(message, message)

    def now_and_then(self, subject: str, message: str, level: int = logging.WARNING) -> None:
        """At most a line a minute for each subject."""
        if time.monotonic() - self._said_at.get(subject, -QUIET_SECONDS) >= QUIET_SECONDS:
            self._said_at[subject] = time.monotonic()
            self.log(level, message)
