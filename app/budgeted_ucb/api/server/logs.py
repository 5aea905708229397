"""Logging to standard error, as text or as one JSON object for each line."""

import json
import logging
from datetime import UTC, datetime

from budgeted_ucb.service.keys.manage import without_secrets
from budgeted_ucb.settings import Settings


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    text = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(JsonFormatter() if settings.log_format == "json" else text)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # Only these: at lower levels the database libraries would log connection details.
    for name in ("budgeted_ucb", "uvicorn"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    # Always say where the service listens: with port 0 there is no other way to know.
    logging.getLogger("budgeted_ucb.api.server").setLevel(logging.INFO)
    # An outage is logged once by `Database`, not once for each broken connection.
    logging.getLogger("sqlalchemy.pool").setLevel(logging.CRITICAL)
    logging.getLogger("uvicorn.access").addFilter(_hide_keys)


def _hide_keys(record: logging.LogRecord) -> bool:
    """A caller may have put one in the URL by mistake."""
    if isinstance(record.args, tuple):
        record.args = tuple(without_secrets(x) if isinstance(x, str) else x for x in record.args)
    return True
