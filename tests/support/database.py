"""Reaches a test's database behind the service's back."""

from contextlib import contextmanager

from sqlalchemy import NullPool, create_engine


@contextmanager
def connected(database_url):
    url = database_url.replace("postgresql://", "postgresql+psycopg://")
    with create_engine(url, poolclass=NullPool).begin() as connection:
        yield connection


def execute(database_url, statement):
    with connected(database_url) as connection:
        result = connection.exec_driver_sql(statement)
        return [tuple(row) for row in result] if result.returns_rows else None


@contextmanager
def writers_blocked(database_url):
    with connected(database_url) as connection:
        connection.exec_driver_sql("UPDATE fleet_totals SET devices = devices")
        yield
