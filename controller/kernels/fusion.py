"""One call for a whole frame, in place of one for each kernel.

Calling a kernel from Python costs more than most kernels do, as every array is unpacked each time.
The arguments never change, so a few lines of LLVM can make the calls with them written in.
"""

from __future__ import annotations

import ctypes
import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numba.core import callconv
from numba.core.types import none

from controller.kernels.jit import BoundKernel

Step = Callable[[], object]
_RETURNED = (callconv.RETCODE_OK.constant, callconv.RETCODE_NONE.constant)  # and did not raise
_FAILED = ctypes.create_string_buffer(b"a kernel raised an exception")


def fuse(steps: Sequence[Step]) -> list[Step]:
    """The same work in fewer calls. A step that cannot be fused stays as it is."""
    fused: list[Step] = []
    lines = map(_instruction, steps)
    pairs = zip(steps, lines, strict=True)
    for fusable, group in itertools.groupby(pairs, key=lambda pair: pair[1] is not None):
        own, instructions = zip(*group, strict=True)
        try:
            fused += [_compile(instructions, own)] if fusable else own
        except RuntimeError:  # an LLVM that will not have it, which only costs time
            fused += own
    return fused


def _instruction(step: Step) -> str | None:
    """The call, if it returns nothing and numba's convention for it is the one written here."""
    if not isinstance(step, BoundKernel):
        return None
    compiled = step.compiled
    try:
        signature = compiled.signature
        convention = compiled.target_context.call_conv
        expected = convention.get_function_type(signature.return_type, signature.args).args
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        arguments = [("ptr", "%result"), ("ptr", "%error"), *_flattened(step.args)]
    except (AttributeError, TypeError):
        return None
    kinds = ["ptr" if str(kind).endswith("*") else str(kind) for kind in expected]
    if signature.return_type != none or not address or kinds != [kind for kind, _ in arguments]:
        return None
    return f"call i32 {_pointer(address)}({', '.join(map(' '.join, arguments))})"


def _flattened(values: Sequence[Any]) -> Iterator[tuple[str, str]]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield from [("ptr", "null")] * 2  # its owners, which only reference counting reads
            yield from [("i64", str(value.size)), ("i64", str(value.itemsize))]
            yield "ptr", _pointer(value.ctypes.data)
            yield from (("i64", str(n)) for n in (*value.shape, *value.strides))
        elif isinstance(value, bool):
            yield "i8", str(int(value))
        elif isinstance(value, int):
            yield "i64", str(int(value))
        else:
            yield "double", "0x" + struct.pack(">d", value).hex()


def _pointer(address: int) -> str:
    return f"inttoptr (i64 {address} to ptr)"


def _raising() -> str:
    """The call that sets an exception, which ctypes raises as the frame's function returns."""
    set_error = ctypes.cast(ctypes.pythonapi.PyErr_SetString, ctypes.c_void_p).value or 0
    arguments = (id(RuntimeError), ctypes.addressof(_FAILED))
    return f"call void {_pointer(set_error)}({', '.join(f'ptr {_pointer(a)}' for a in arguments)})"


def _compile(instructions: Sequence[str], steps: Sequence[Step]) -> Step:
    lines = ["%result = alloca ptr", "%error = alloca ptr"]
    for i, instruction in enumerate(instructions):
        cases = " ".join(f"i32 {status}, label %next{i}" for status in _RETURNED)
        # LLVM compiles a block that holds a switch by its slow path, so the call has its own.
        lines += [f"%status{i} = {instruction}", f"br label %check{i}", f"check{i}:"]
        lines += [f"switch i32 %status{i}, label %failed [{cases}]", f"next{i}:"]
    body = "\n".join([*lines, "ret void", "failed:", _raising(), "ret void"])
    module = llvm.parse_assembly(f"define void @frame() {{\n{body}\n}}")
    machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    call: Any = ctypes.PYFUNCTYPE(None)(engine.get_function_address("frame"))
    call.keeps_alive = engine, steps  # the code, and the arrays whose addresses are in it
    return call
