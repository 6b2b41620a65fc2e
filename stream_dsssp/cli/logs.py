"""Messages on stderr, as text or as JSON lines."""

import json
import logging
import sys
from datetime import UTC, datetime

from stream_dsssp.errors import escape_controls

LOG_FORMATS = ("text", "json")
LOG_LEVELS = ("debug", "info", "warning", "error")

ERASE_LINE = "\r\x1b[K"


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno == logging.INFO else f"{record.levelname.lower()}: "
        # On a terminal, a progress line may have to be erased first.
        erase = ERASE_LINE if sys.stderr.isatty() else ""
        return erase + level + escape_controls(record.message)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if hasattr(record, "network"):
            entry["network"] = str(record.network)
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Drops asyncio's repeats of a producer's error, one per unsent batch. The commit reports it once."""
    is_from_kafka = record.exc_info and type(record.exc_info[1]).__module__ == "aiokafka.errors"
    return not (is_from_kafka and record.getMessage().startswith("Future exception was never retrieved"))


def set_up_logging(log_format: str = "text", level: str = "info") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if log_format == "json" else TextFormatter())
    is_debug = level == "debug"
    logging.basicConfig(handlers=[handler], level=logging.INFO if is_debug else logging.ERROR, force=True)
    logging.captureWarnings(True)
    logging.getLogger("stream_dsssp").setLevel(level.upper())
    # aiokafka reports every retry as an error, and its debug lines show what it sends, secrets included.
    logging.getLogger("aiokafka").setLevel(logging.INFO if is_debug else logging.CRITICAL + 1)
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
