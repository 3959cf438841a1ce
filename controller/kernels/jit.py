"""How kernels are compiled, cached and called.

numba judges its cache by the kernel's own file, so a kernel may call only kernels beside it,
and what `vectors` offers.
"""

from __future__ import annotations

import contextlib
import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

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


def _compiler(fastmath: set[str]) -> Callable[[F], F]:
    options = {"error_model": "numpy", **_without_runtime()}
    # numba's cache ignores the options and the vectors, but names its files after the function.
    vectors = Path(__file__).with_name("vectors.py").read_bytes()
    stamp = zlib.crc32(repr([options, sorted(fastmath)]).encode() + vectors)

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
