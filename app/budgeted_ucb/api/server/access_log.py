"""Keeps a key out of the request log, even if a caller put it in the URL by mistake."""

import logging

from budgeted_ucb.service.keys.manage import without_secrets


def hide_keys() -> None:
    logging.getLogger("uvicorn.access").addFilter(_hide)


def _hide(record: logging.LogRecord) -> bool:
    if isinstance(record.args, tuple):
        record.args = tuple(without_secrets(x) if isinstance(x, str) else x for x in record.args)
    return True
