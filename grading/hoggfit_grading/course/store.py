"""Keep the facts in gradebook.db, in a table for each kind, beside nbgrader's own tables.

This is the only code that reads or writes those tables. Their columns are the facts' fields.
"""

import json
import secrets
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from hoggfit_grading.course.facts import Facts, Table
from hoggfit_grading.course.folder import FORMAT

_COLUMN_TYPES: dict[object, str] = {int: "INTEGER", bool: "INTEGER", float: "REAL"}


def _field_types(kind: type) -> dict[str, Any]:
    """Return the type of each of a fact's fields, without any `| None`."""
    hints = get_type_hints(kind).items()
    return {name: get_args(t)[0] if isinstance(t, UnionType) else t for name, t in hints}


def _to_column(value: object) -> object:
    """Convert a field's value to one that SQLite can hold."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # it may hold half an emoji
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value) if isinstance(value, tuple | dict) else value


def _converter(field_type: Any) -> Callable[[Any], Any] | None:
    """Return the function that undoes `_to_column` for a type, or None if none is needed."""
    if get_origin(field_type) is tuple:
        item_type = get_args(field_type)[0]
        if issubclass(item_type, tuple):
            return lambda text: tuple(item_type(*item) for item in json.loads(text))
        return lambda text: tuple(json.loads(text))
    if get_origin(field_type) is dict:
        return json.loads
    converters: dict[object, Callable[[Any], Any]] = {bool: bool, datetime: datetime.fromisoformat}
    return converters.get(field_type)


def _columns(table: Table[Any]) -> list[str]:
    return [f'"{name}"' for name in table.kind._fields]


def holds_facts(database: sqlite3.Connection) -> bool:
    """Return whether a database has the tables of this release."""
    return bool(database.execute("PRAGMA user_version").fetchone()[0] == FORMAT)


def revisions(database: sqlite3.Connection) -> dict[str, str]:
    """Return a random text for each table of facts, which changes whenever the table does."""
    return dict(database.execute("SELECT name, revision FROM hoggfit_revisions"))


def last_order(database: sqlite3.Connection) -> int:
    """Return a number that rises with every download, hand mark and comment that is stored."""
    return int(database.execute('SELECT total("order") FROM hoggfit_last_order').fetchone()[0])


class Store:
    """A course's facts in memory, kept in step with its gradebook by `transaction`."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        # The revisions in memory, so that only tables that another process changed are read again.
        self._revisions: dict[str, str] = {}

    @contextmanager
    def transaction(self, database: sqlite3.Connection) -> Iterator[Facts]:
        """Yield the facts as they are stored now. Then store every change to them, or none.

        No other process can write meanwhile. `database` must be in autocommit mode.
        """
        database.execute("BEGIN IMMEDIATE")
        try:
            if not self._revisions:
                self._complete_tables(database)
            self._read_changed_tables(database)
            yield self.facts
            self._write_changes(database)
            database.execute("COMMIT")
        except BaseException:
            self._revisions.clear()  # so the next transaction reads everything again
            for table in self.facts.tables().values():
                table.changed.clear()
            database.rollback()
            raise

    def _complete_tables(self, database: sqlite3.Connection) -> None:
        """Add the tables and columns that the database lacks, so a new field needs no migration."""
        if not holds_facts(database):
            database.execute(
                "CREATE TABLE hoggfit_revisions (name TEXT PRIMARY KEY, revision TEXT)"
            )
            database.execute(f"PRAGMA user_version = {FORMAT}")
        for name, table in self.facts.tables().items():
            types = _field_types(table.kind).items()
            columns = {field: f'"{field}" {_COLUMN_TYPES.get(t, "TEXT")}' for field, t in types}
            key = ", ".join(_columns(table)[: table.key_length])
            definition = ", ".join([*columns.values(), *([f"UNIQUE ({key})"] if key else [])])
            database.execute(f"CREATE TABLE IF NOT EXISTS hoggfit_{name} ({definition})")
            stored = {row[1] for row in database.execute(f"PRAGMA table_info(hoggfit_{name})")}
            for field in (field for field in columns if field not in stored):
                default = _to_column(table.kind._field_defaults[field])
                database.execute(f"ALTER TABLE hoggfit_{name} ADD COLUMN {columns[field]}")
                database.execute(f'UPDATE hoggfit_{name} SET "{field}" = ?', [default])

    def _read_changed_tables(self, database: sqlite3.Connection) -> None:
        stored = revisions(database)
        for name, table in self.facts.tables().items():
            if table.changed:
                raise RuntimeError(f"{name} was changed outside a transaction")
            if self._revisions.get(name) != stored.get(name, ""):
                table.load(self._read(database, name, table))
                self._revisions[name] = stored.get(name, "")

    @staticmethod
    def _read(database: sqlite3.Connection, name: str, table: Table[Any]) -> Iterator[Any]:
        converters = map(_converter, _field_types(table.kind).values())
        to_convert = [(k, convert) for k, convert in enumerate(converters) if convert]
        query = f"SELECT {', '.join(_columns(table))} FROM hoggfit_{name} ORDER BY rowid"
        for row in map(list, database.execute(query)):
            for k, convert in to_convert:
                if row[k] is not None:
                    row[k] = convert(row[k])
            yield table.kind(*row)

    def _write_changes(self, database: sqlite3.Connection) -> None:
        for name, table in self.facts.tables().items():
            if not table.changed:
                continue
            columns = _columns(table)
            names, marks = ", ".join(columns), ", ".join("?" * len(columns))
            # Unlike `=`, `IS` matches a None in a key.
            is_key = " AND ".join(f"{column} IS ?" for column in columns[: table.key_length]) or "1"
            update = f"UPDATE hoggfit_{name} SET ({names}) = ({marks}) WHERE {is_key}"
            for key, fact in table.changed.items():
                key_values = [_to_column(value) for value in key]
                if fact is None:
                    database.execute(f"DELETE FROM hoggfit_{name} WHERE {is_key}", key_values)
                    continue
                values = [_to_column(value) for value in fact]
                if not database.execute(update, values + key_values).rowcount:
                    database.execute(
                        f"INSERT INTO hoggfit_{name} ({names}) VALUES ({marks})", values
                    )
            table.changed.clear()
            self._revisions[name] = revision = secrets.token_hex(8)
            database.execute("REPLACE INTO hoggfit_revisions VALUES (?, ?)", (name, revision))
