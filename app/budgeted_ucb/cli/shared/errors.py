"""Failures that the user can put right get one line and a non-zero exit, not a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class CommandError(Exception):
    pass


@contextmanager
def reporting(*kinds: type[Exception]) -> Iterator[None]:
    """Treat these errors, whose messages are written for users, as `CommandError`s."""
    try:
        yield
    except kinds as error:
        raise CommandError(str(error)) from None
