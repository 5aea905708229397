"""The two ends of a copy. A failure says which end it came from, and holds no password."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from budgeted_ucb.storage.backends import urls
from budgeted_ucb.storage.errors import StorageError


class CopyError(StorageError):
    pass


class End:
    def __init__(self, role: str, url: str) -> None:
        self._role = role
        try:
            self.backend = urls.backend_for(url)
            self.name = urls.describe(self.backend.url)
            path = None if self.backend.is_remote else self.backend.url.database
            self.file = Path(path).resolve() if path else None
        except StorageError as error:
            raise CopyError(f"Cannot use the {role}. {error}") from None
        except ValueError:  # A NUL, or bytes that are no text.
            raise CopyError(f"Cannot use the {role}. {urls.UNREADABLE}") from None

    def error(self, reason: str) -> CopyError:
        return CopyError(f"Cannot use the {self._role} {self.name}: {reason}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """For whatever fails within, unless the other end already has the blame."""
        try:
            yield
        except CopyError:
            raise
        except StorageError as error:
            raise self.error(str(error)) from None
        except DBAPIError as error:
            reason = urls.without_password(str(error.orig), self.backend.url)
            raise self.error(" ".join(reason.strip().partition("\n")[0].split())) from None
