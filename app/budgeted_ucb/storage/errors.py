"""Driver errors stop at this package's edge and leave it as one of these. None holds a password."""


class StorageError(Exception):
    """The database cannot be used as configured: a bad URL, or a schema from a newer release."""


class StillLockedError(Exception):
    """Another transaction kept a device that this one waited for. That is no outage."""


class DatabaseAwayError(StorageError):
    """The database is unreachable, hanging, locked or full. Trying again later may work."""


class SchemaChangedError(DatabaseAwayError):
    """Another release has migrated the database. The message names only the two revisions."""


class DiskFullError(DatabaseAwayError):
    pass


class StaleReadError(Exception):
    """A row had changed since this transaction read it, so it must run again."""
