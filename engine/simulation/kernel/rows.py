"""How compiled code is declared, and how it reaches a row of a table.

Passing a dozen arrays to every function costs more than the simulation itself. The functions pass one
record instead, which holds each table's address. `NUMBA_BOUNDSCHECK=1` checks every index.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from engine.simulation.kernel.layout import TABLES, Row, Sim
from engine.simulation.kernel.row_types import RowType, read_field
from engine.simulation.kernel.shipping import checks_indices

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Make `function` callable from the kernel. It is compiled as part of whatever calls it."""
    return register_jitable(**_OPTIONS, forceinline=False)(function)  # Said aloud, or a callee would inherit it.


def inlined(function: _Function) -> _Function:
    """Do the same for a `function` that every customer passes through, and inline it. More would compile too slowly."""
    return register_jitable(**_OPTIONS, forceinline=True)(function)


def _rows_of(table: str) -> Callable[[Sim, int], Row]:
    """Return a function for compiled code that takes `sim` and an index, and gives that row of `table` by reference."""
    row_type = RowType(table, TABLES[table])

    @intrinsic
    def row_at(_: Any, sim_type: Any, index_type: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sim, index = arguments
            if checks_indices():
                size = read_field(context, builder, sim_type, sim, f"{table}_size")
                with builder.if_then(builder.icmp_unsigned(">=", index, size)):
                    context.call_conv.return_user_exc(builder, IndexError, (table,))
            address = read_field(context, builder, sim_type, sim, table)
            first = builder.inttoptr(address, context.get_value_type(row_type))
            return builder.gep(first, [builder.mul(index, index.type(row_type.row_bytes))])

        return row_type(sim_type, numba.int64), generate

    return row_at


variate_at = _rows_of("variates")
drawn_at = _rows_of("drawn")
sample_at = _rows_of("samples")
square_at = _rows_of("squares")
point_at = _rows_of("points")
route_at = _rows_of("routes")
target_at = _rows_of("targets")
day_at = _rows_of("days")
span_at = _rows_of("spans")
source_at = _rows_of("sources")
station_at = _rows_of("stations")
team_at = _rows_of("teams")
skill_at = _rows_of("skills")
desk_at = _rows_of("desks")
lane_at = _rows_of("lanes")
server_at = _rows_of("servers")
word_at = _rows_of("words")
customer_at = _rows_of("customers")
timer_at = _rows_of("timers")
winner_at = _rows_of("winners")
key_at = _rows_of("keys")
tally_at = _rows_of("tallies")
bin_at = _rows_of("bins")
visit_at = _rows_of("visits")
instant_at = _rows_of("instants")
edge_at = _rows_of("edges")
handover_at = _rows_of("handovers")
period_at = _rows_of("periods")


@intrinsic
def bits_of(_: Any, number_type: Any) -> Any:
    """A float's bits as an integer, which rises with its logarithm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.int64))

    return numba.int64(numba.float64), generate


@intrinsic
def float_of(_: Any, bits_type: Any) -> Any:
    """The float that has these bits. It undoes `bits_of`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), generate


@intrinsic
def lowest_bit(_: Any, word_type: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), generate


@intrinsic
def choose(_: Any, condition_type: Any, if_true_type: Any, if_false_type: Any) -> Any:
    """One of two integers, with no branch. It is for a condition that goes either way by chance."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


@intrinsic
def singly(_: Any, word_type: Any) -> Any:
    """The same word, but LLVM cannot vectorise a loop with this in it. A baseline processor multiplies pairs slowly."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (word,) = arguments
        return builder.asm(ir.FunctionType(word.type, [word.type]), "", "=r,0", [word], side_effect=False)

    return numba.uint64(numba.uint64), generate


@intrinsic
def rarely(_: Any, condition_type: Any) -> Any:
    """Whether a flag or a condition holds. LLVM lays the code out for the case that it does not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holds = context.is_true(builder, condition_type, arguments[0])
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [holds.type], ir.FunctionType(holds.type, [holds.type] * 2)
        )
        return builder.call(expect, [holds, holds.type(0)])

    return numba.boolean(condition_type), generate
