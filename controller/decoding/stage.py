"""What every stage shares.

A stage is a frozen dataclass of settings. Its `fit` method gives the arrays that it learns. Its
`bind` method takes those and the buffer to read, and gives the compiled calls for one frame.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, aligned
from controller.errors import InputError

Step = Callable[[], object]
Bound = tuple[list[Step], Floats]  # the calls to make, and the buffer that they fill
Frames = Callable[[], Iterable[tuple[Floats, int]]]  # each call gives every frame, with its class


class Learned(dict[str, NDArray[Any]]):
    """The arrays that training gave one stage."""

    def take(self, name: str, *shape: int | None, dtype: type = np.float64) -> NDArray[Any]:
        """An array of the given shape (None: any size). Kernels check no bounds, so this does."""
        array = self.get(name)
        if (
            array is None
            or array.dtype.kind not in "iuf"
            or array.ndim != len(shape)
            or any(want not in (None, have) for want, have in zip(shape, array.shape, strict=True))
            or np.isnan(array).any()
        ):
            raise self.damaged(name)
        return aligned(array.astype(dtype, copy=False))

    def number(self, name: str) -> float:
        return float(self.take(name))

    @staticmethod
    def damaged(name: str) -> InputError:
        return InputError(f"the model's array {name} is missing or damaged; train it again")


def each_row(bind: Callable[[Learned, Floats], Bound], learned: Learned, rows: Floats) -> Floats:
    """What a stage's compiled steps make of each row."""
    x = np.zeros(rows.shape[1])
    steps, out = bind(learned, x)
    if not steps:
        return rows
    result = np.empty((len(rows), len(out)))
    for i, row in enumerate(rows):
        x[:] = row
        for step in steps:
            step()
        result[i] = out
    return result
