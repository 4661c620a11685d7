"""A Result as JSON, and a table as CSV."""

import datetime
import json
import re
from typing import Any

import pandas as pd

from xlmort.reports.cells import plain_value
from xlmort.studies.result import Result

# What a spreadsheet would take for a formula, or for a number that loses its zeros or digits.
_NOT_TEXT = re.compile(r"[=+\-@\t\r']|0\d+$|\d{16,}$|\d+[eE][+-]?\d+$")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [map(plain_value, table[name].tolist()) for name in table]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def as_json(result: Result) -> str:
    content = {
        "summary": {key: plain_value(value) for key, value in result.summary.items()},
        "tables": {name: _records(table) for name, table in result.tables.items()},
        "notes": result.notes,
    }
    return json.dumps(content, default=datetime.date.isoformat, allow_nan=False)


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.match(value) else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, for Excel. Text that a spreadsheet would change gets an apostrophe."""
    guarded = {name: table[name].map(_guarded) for name in table if table[name].dtype.kind == "O"}
    text: str = (
        table.assign(**guarded).rename(columns=_guarded).to_csv(index=False, lineterminator="\r\n")
    )
    return text.encode("utf-8-sig", "replace")
