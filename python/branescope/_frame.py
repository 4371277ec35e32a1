"""Makes a DataFrame. Only this module imports pandas, and the command starts without it."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from branescope._native import _Table


def _column(dtype: str, values: bytearray | list[int] | list[str]) -> object:
    if isinstance(values, bytearray):
        return np.frombuffer(values, np.dtype(dtype).newbyteorder("<"))
    if dtype == "str":
        return np.array([text or None for text in values], object)
    return np.array(values, object)


def data_frame(table: _Table) -> pd.DataFrame:
    """Wrap the columns of a table."""
    columns, about, notes = table
    # The columns are numbered at first, because a swept param may have an observable's name.
    numbered = {at: _column(dtype, values) for at, (_, dtype, values) in enumerate(columns)}
    frame = pd.DataFrame(numbered)
    frame.columns = pd.Index([name for name, _, _ in columns])
    frame.attrs = {**json.loads(about), "notes": notes}
    return frame
