"""NumPy arrays as paths and recordings. NumPy is imported only once it is needed."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .errors import Error, InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def read_recording(file: str | os.PathLike[str]) -> dict[str, NDArray[np.float64]]:
    """Reads the CSV file of `record`, or a black box's samples: an array for each column.

    An empty cell, which an input has while its device is offline, is NaN.
    """
    import numpy as np

    try:
        with open(file, encoding="utf-8-sig") as lines:
            names = lines.readline().strip().split(",")
            if names[0] != "time_s":
                raise ValueError("its first column is not time_s")
            rows = (line.strip().split(",") for line in lines if line.strip())
            cells = (float(cell or "nan") for row in rows for cell in _of(names, row))
            table = np.fromiter(cells, float).reshape(-1, len(names))
    except (OSError, ValueError) as cause:
        raise InputError(f"{file}: cannot be read as a recording: {cause}") from None
    return dict(zip(names, table.T))


def _of(names: list[str], row: list[str]) -> list[str]:
    if len(row) != len(names):
        raise ValueError(f"the row at {row[0]} s has {len(row)} of {len(names)} cells")
    return row


def columns(
    source: Any, names: Sequence[str] | None, keywords: Mapping[str, Any] | None
) -> tuple[list[str], bytes]:
    """The names of a table's columns, and its rows as doubles."""
    import numpy as np

    named = [*_split(source, names), *(keywords or {}).items()]
    if not named:
        raise InputError("give a file, or arrays such as time=t, x=xs")
    arrays = [_column(name, values) for name, values in named]
    if len({len(array) for array in arrays}) > 1:
        lengths = (f"{name} has {len(a)}" for (name, _), a in zip(named, arrays))
        raise InputError(f"the arrays differ in length: {', '.join(lengths)}")
    return [name for name, _ in named], np.column_stack(arrays).tobytes()


def _split(source: Any, names: Sequence[str] | None) -> list[tuple[str, Any]]:
    import numpy as np

    if names is not None:
        table = np.asanyarray(source)
        if table.ndim != 2 or table.shape[1] != len(names):
            raise InputError(
                f"the array has the shape {table.shape}, not (points, {len(names)})"
            )
        return list(zip(names, table.T))
    if source is None:
        return []
    if hasattr(source, "items"):
        return list(source.items())
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        return [(name, source[name]) for name in fields]
    raise InputError('name the columns of the array, as columns=("time", "x", "y")')


def _column(name: object, values: Any) -> NDArray[np.float64]:
    import numpy as np

    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"{name!r} is not the name of an axis", "unknown_axis")
    try:
        # A cast of complex numbers, dates or masked values would lose their meaning.
        real = np.ma.asarray(values).astype(float, casting="same_kind")
        array = np.ma.filled(real, np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} needs an array of real numbers") from None
    if array.ndim != 1:
        raise InputError(f"{name} needs one dimension, not the shape {array.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(array))):
        raise InputError(f"{name}[{bad[0]}] is {array[bad[0]]}, not a finite number")
    return np.asarray(array, dtype=float)


def reword(error: BaseException, file: os.PathLike[str]) -> None:
    """Has an error name an index of the arrays, and not a line of their file."""

    def place(match: re.Match[str]) -> str:
        index = int(match[1] or 0) - 2
        return "the arrays" if index < 0 else f"the arrays, index {index}"

    if isinstance(error, Error):
        pattern = re.escape(os.fspath(file)) + r"(?:, line (\d+))?"
        error.args = (re.sub(pattern, place, str(error)),)
