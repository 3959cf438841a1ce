"""What every stage shares.

A stage is a frozen dataclass of settings. Its `bind` method takes what training learned and
the buffer to read, and gives the compiled calls that do its work for one frame.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.errors import InputError

Step = Callable[[], object]
Bound = tuple[list[Step], Floats]  # the calls to make, and the buffer that they fill


class Learned(dict[str, NDArray[Any]]):
    """The arrays that training gave one stage."""

    def take(self, name: str, *shape: int | None, dtype: type = np.float64) -> NDArray[Any]:
        """An array of the given shape (None: any size). Kernels check no bounds, so this does."""
        array = self.get(name)
        if (
            array is None
            or array.dtype.kind not in "if"
            or array.ndim != len(shape)
            or any(want not in (None, have) for want, have in zip(shape, array.shape, strict=True))
            or np.isnan(array).any()
        ):
            raise self.damaged(name)
        return np.array(array, dtype, order="C")

    def number(self, name: str) -> float:
        return float(self.take(name))

    @staticmethod
    def damaged(name: str) -> InputError:
        return InputError(f"the model's array {name} is missing or damaged; train it again")
