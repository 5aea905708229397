"""Hands the target only values that it will give back unchanged, and names a row that has another.

SQLite lets any column hold any type, but turns NaN into null. PostgreSQL holds no NUL in a text,
and only the characters of its encoding.
"""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Column, Connection, Table

from budgeted_ucb.storage import free_text
from budgeted_ucb.storage.copy.ends import CopyError
from budgeted_ucb.storage.rows import Row

FREE_TEXT = ("request_id", "name")


def fitted(target: Connection, table: Table, rows: Sequence[Row]) -> list[Row]:
    columns = []
    for column, values in zip(table.c, zip(*rows, strict=True), strict=True):
        if column.name in FREE_TEXT and target.dialect.name != "sqlite":
            values = tuple(_respelled(target, value) for value in values)
        holds = _test_for(target, column)
        for row, value in zip(rows, values, strict=True):
            if not (column.nullable if value is None else holds(value)):
                raise CopyError(
                    f"The target cannot hold the {column.name} of the source's row in {table.name} "
                    f"with {_identity(table, row)}: {value!r:.40}. Nothing was copied. "
                    "Repair or delete that row, and copy again."
                )
        columns.append(values)
    return list(zip(*columns, strict=True))


def _test_for(target: Connection, column: Column[Any]) -> Callable[[Any], bool]:
    kind = column.type.python_type
    if target.dialect.name == "sqlite":
        return lambda value: value == value  # All but NaN.
    if kind is bool:
        return lambda value: value in (0, 1)
    if kind is str:
        return lambda value: (
            type(value) is str and "\0" not in value and free_text.stored(target, value) == value
        )
    return lambda value: type(value) is kind


def _respelled(target: Connection, text: object) -> object:
    """One that is already in Base64 stays so, since the service looks for both spellings."""
    if not isinstance(text, str):
        return text
    if "\0" in text:
        return free_text.wrapped(text)
    return free_text.stored(target, text)


def _identity(table: Table, row: Row) -> str:
    """Its key, and any name that it is known by."""
    naming = {column.name for index in table.indexes if index.unique for column in index.columns}
    naming.update(column.name for column in table.primary_key)
    pairs = zip(table.c.keys(), row, strict=True)
    return ", ".join(f"{name} {value!r:.140}" for name, value in pairs if name in naming)
