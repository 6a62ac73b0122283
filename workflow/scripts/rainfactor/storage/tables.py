"""CSV and JSON results. Light in imports, since hundreds of short jobs write them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.storage.formats import stamped, write_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

TEXT_COLUMNS = ("station", "name", "zone", "schedule", "flags", "product", "method", "against")


def write_csv(
    path: str | Path, columns: Sequence[str], rows: Iterable[Iterable[Any]], about: Mapping[str, Any]
) -> None:
    """Write a plain UTF-8 table, and beside it `{path}.json` with its units, settings and version."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    write_json(f"{path}.json", about)
    write_text(path, text.getvalue())


def write_frame(path: str | Path, frame: Any, about: Mapping[str, Any]) -> None:
    """`write_csv` for a pandas DataFrame."""
    write_csv(path, list(frame.columns), frame.itertuples(index=False), about)


def read_frame(path: str | Path) -> Any:
    """One of our tables as a DataFrame. Ids keep their zeros, and a place called NA its name."""
    import pandas as pd  # most jobs that write a table do without it

    return pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(stamped(content), ensure_ascii=False, indent=1) + "\n")


def read_json(path: str | Path) -> dict[str, Any]:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_about(path: str | Path) -> dict[str, Any]:
    """What `write_csv` stored beside a table."""
    return read_json(f"{path}.json")


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.7g}"
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]")).replace("T", " ")
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would run it
    return value
