"""The service's logging, to standard error."""

import logging

from budgeted_ucb.log_formats import formatter
from budgeted_ucb.service.keys.manage import without_secrets
from budgeted_ucb.settings import Settings


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(formatter(settings.log_format))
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
