"""Pandas frames and series as plain mappings. Pandas is never loaded for this."""

import sys
from typing import Any

from lexnash.model.names import Names


def is_pandas(thing: object, kind: str = "DataFrame") -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, getattr(pandas, kind))


def rows(frame: Any, kind: str = "agent", across: str = "column") -> Any:
    """A frame's filled cells, row by row. Anything else is left as it is."""
    if not is_pandas(frame):
        return frame
    names, titles = Names(kind, frame.index).numbers, Names(across, frame.columns).numbers
    cells = zip(names, frame.to_numpy(dtype=object).tolist(), frame.notna().to_numpy().tolist())
    return {name: {t: cell for t, cell, kept in zip(titles, row, filled) if kept} for name, row, filled in cells}


def entries(series: Any) -> Any:
    """A series' filled cells. Anything else is left as it is."""
    return series.dropna().to_dict() if is_pandas(series, "Series") else series
