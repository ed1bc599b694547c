"""Making the kernel's machine code callable from Python."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

# The functions that Python calls. Each takes `sim` and one whole number.
ENTRIES = ("advance", "sample", "sum_by_period")
# All that the machine code may need from the C library.
C_FUNCTIONS = ("exp", "floor", "log", "memcpy", "memset", "pow", "sqrt")

# numba's convention: places for the result and for an exception come first, and a status is returned.
# A call through CFUNCTYPE releases the GIL.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
# The statuses for `return` with a value and with None.
_RETURNED = (0, -2)


def baseline_processor() -> Any:
    """Return LLVM's target for the oldest processor of this computer's family."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # LLVM loads only ELF objects into a running program on Windows.
    triple = llvm.get_process_triple() + ("-elf" if sys.platform == "win32" else "")
    return llvm.Target.from_triple(triple).create_target_machine(opt=3, reloc="pic", codemodel="small", jit=True)


class Kernel:
    """The `ENTRIES`, from the object file `code`. `sims` holds one SIM record."""

    def __init__(self, code: bytes) -> None:
        import llvmlite.binding as llvm

        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        for name in C_FUNCTIONS:
            llvm.add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)
        # llvmlite's memory manager keeps the code beside its constants, as the small code model requires.
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), baseline_processor(), use_lmm=True)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        entries = [_Entry(engine.get_function_address(name)) for name in ENTRIES]
        self._advance, self._sample, self._sum_by_period = entries
        engine.detach()  # Never freed, as a thread may still be in the code when Python shuts down.

    def advance(self, sims: np.ndarray, event_budget: int) -> None:
        _call(self._advance, sims, event_budget)

    def sample(self, sims: np.ndarray, variate: int) -> None:
        _call(self._sample, sims, variate)

    def sum_by_period(self, sims: np.ndarray, rows_a_day: int) -> None:
        _call(self._sum_by_period, sims, rows_a_day)


def _call(entry: Callable[..., int], sims: np.ndarray, number: int) -> None:
    result, exception = ctypes.c_void_p(), ctypes.c_void_p()
    if entry(ctypes.byref(result), ctypes.byref(exception), sims.ctypes.data, number) not in _RETURNED:
        raise IndexError("The kernel reached past the end of a table.")
