"""The arrays that every layer passes around: names for their types, and room for the hot ones."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # float64 unless a docstring says otherwise
Ints = NDArray[Any]  # int64
Mask = NDArray[Any]  # bool
Records = NDArray[Any]  # of a structured dtype

CACHE_LINE = 64


def aligned(array: NDArray[Any]) -> NDArray[Any]:
    """A C-ordered copy that starts on a cache line, so that a vector's load need not span two."""
    room = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    copy = room[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def as_places(indices: Ints) -> Ints:
    """Indices for a kernel. Unsigned ones spare it the test for counting from the end."""
    return np.ascontiguousarray(indices, np.uint32)
