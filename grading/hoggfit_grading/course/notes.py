"""What nbgrader's tables have no place for. It is kept in the gradebook, beside the marks."""

import json
import sys
from collections.abc import Mapping
from typing import Any

from sqlalchemy import text

_TABLE = text(
    "CREATE TABLE IF NOT EXISTS hoggfit_note (name TEXT PRIMARY KEY, value TEXT NOT NULL)"
)


def read_all(gradebook: Any, prefix: str) -> dict[str, dict[str, Any]]:
    """The notes whose names begin with this, by the rest of their names."""
    gradebook.db.execute(_TABLE)
    query = text("SELECT name, value FROM hoggfit_note WHERE name BETWEEN :first AND :last")
    rows = gradebook.db.execute(query, {"first": prefix, "last": prefix + chr(sys.maxunicode)})
    return {name.removeprefix(prefix): json.loads(value) for name, value in rows}


def read(gradebook: Any, name: str) -> dict[str, Any]:
    """One note, or an empty one."""
    return read_all(gradebook, name).get("", {})


def commit(gradebook: Any, notes: Mapping[str, Mapping[str, Any] | None]) -> None:
    """Replace or delete notes, in one transaction with any other changes that are waiting."""
    gradebook.db.execute(_TABLE)
    replace = text("INSERT OR REPLACE INTO hoggfit_note VALUES (:name, :value)")
    delete = text("DELETE FROM hoggfit_note WHERE name = :name")
    for name, value in notes.items():
        row = {"name": name, "value": json.dumps(value)}
        gradebook.db.execute(delete if value is None else replace, row)
    gradebook.db.commit()
