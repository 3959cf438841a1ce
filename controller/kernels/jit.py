"""How kernels are compiled, cached and called.

numba judges its cache by the kernel's own file, and freezes whatever it takes from other files. So
the cache here is named after all of this folder, and a kernel may use only that and its own file.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)
PROGRESS_S = 5.0
F = TypeVar("F", bound=Callable[..., Any])


def _without_runtime() -> dict[str, bool]:
    """The option that drops reference counting, and refuses a kernel that allocates.

    It is private to numba. Should it go, kernels are only a little slower.
    """
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


class _Progress:
    """A first start takes a minute on a Pi, and must not look like a hang."""

    def __init__(self) -> None:
        self._compiled = 0
        self._told_at = -math.inf

    def count(self) -> None:
        self._compiled += 1
        if time.monotonic() - self._told_at > PROGRESS_S:
            self._told_at = time.monotonic()
            log.info("Compiling for this machine, once. Kernels so far: %d.", self._compiled)


_progress = _Progress()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A file that a power cut left empty, or a full disk, costs only a compilation."""

    def load_overload(self, *key: object) -> object:
        # The public method first loads the whole compiler, which is half of a start-up. Kernels
        # that are compiled already, and need no runtime, can do without.
        quick = _without_runtime() and getattr(self, "_load_overload", None)
        try:
            return (quick or super().load_overload)(*key)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*entry)
        _progress.count()


def _source_stamp() -> int:
    paths = sorted(Path(__file__).parent.glob("*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


def _compiler(fastmath: set[str]) -> Callable[[F], F]:
    options = {"error_model": "numpy", **_without_runtime()}
    # numba's cache ignores the options too, but names its files after the function.
    stamp = zlib.crc32(repr([options, sorted(fastmath)]).encode(), _source_stamp())

    def decorate(function: F) -> F:
        function.__qualname__ += f"_{stamp:08x}"
        compiled = numba.njit(fastmath=fastmath, **options)(function)
        with contextlib.suppress(RuntimeError):  # no folder for a cache is writable
            compiled._cache = _ForgivingCache(function)
        return cast(F, compiled)

    return decorate


# Sums may be reordered, which lets LLVM vectorise them. NaN and infinity keep their meaning.
kernel = _compiler({"reassoc", "contract", "nsz"})
# For recurrences, which must round alike however the samples are cut into blocks.
ordered_kernel = _compiler({"contract"})


class BoundKernel(functools.partial[Any]):
    compiled: Any  # numba's result of compiling it


def bind(
    function: Callable[..., Any], *fixed: Any, like: tuple[Any, ...] = ()
) -> Callable[..., Any]:
    """Compile a kernel now, and fix its first arguments.

    The result skips numba's type dispatch. Any further arguments must have exactly the types
    of the examples in `like`.
    """
    dispatcher = cast(Any, function)
    if not hasattr(dispatcher, "compile"):  # left as Python, as for `make mutate`
        return functools.partial(function, *fixed)
    signature = tuple(numba.typeof(value) for value in (*fixed, *like))
    bound = BoundKernel(dispatcher.compile(signature), *fixed)
    bound.compiled = dispatcher.overloads.get(signature)
    return bound
