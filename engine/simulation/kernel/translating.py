"""Turning the kernel's Python into machine code. It takes about half a minute, and only this step needs numba."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba

from engine.simulation.kernel import layout, loop, periods
from engine.simulation.kernel.linking import C_FUNCTIONS, ENTRIES, baseline_processor
from engine.simulation.kernel.row_types import RowType

_FULL_OPTIMISATION = 3


def machine_code() -> bytes:
    """Return an object file that has each of `linking.ENTRIES`, for any processor of this computer's family."""
    processor = baseline_processor()
    module, *others = map(_module_of, (loop.advance, loop.sample, periods.sum_by_period))
    for other in others:
        module.link_in(other)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in ENTRIES:
            symbol.linkage = "internal"  # LLVM may then change how it is called, or drop it.
    passes = llvm.create_pass_builder(processor, llvm.create_pipeline_tuning_options(_FULL_OPTIMISATION))
    passes.getModulePassManager().run(module, passes)
    needed = {function.name for function in module.functions if function.is_declaration}
    if unknown := {name for name in needed if not name.startswith("llvm.")} - set(C_FUNCTIONS):
        raise RuntimeError(f"The kernel calls {sorted(unknown)}, which are not among linking.C_FUNCTIONS.")
    return processor.emit_object(module)


def _module_of(entry: Callable[..., None]) -> Any:
    """Return the LLVM module of `entry` and of all that it calls. The entry has its Python name there."""
    signature = numba.void(RowType("sim", layout.SIM), numba.int64)
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(signature, **options)(entry)
    (result,) = compiled.overloads.values()
    module = llvm.parse_assembly(compiled.inspect_llvm(signature.args))
    module.get_function(result.fndesc.llvm_func_name).name = entry.__name__
    return module
