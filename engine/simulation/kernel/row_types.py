"""A row of a table as numba sees it: a pointer, whose fields are read and set as attributes.

numba's own records would do, but LLVM must assume that setting any field of those may change any other, and so it
reads each again and again. Here every field is marked as apart from all others (type-based alias analysis).
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, lower_setattr_generic, models, register_model


class RowType(numba.types.Type):
    """The type of a row of `table`, whose fields are those of `dtype`. `fields` has each one's type and offset."""

    def __init__(self, table: str, dtype: np.dtype) -> None:
        super().__init__(table)
        self.row_bytes = dtype.itemsize
        self.fields = {name: (numba.from_dtype(own[0]), own[1]) for name, own in (dtype.fields or {}).items()}


register_model(RowType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RowType

    def generic_resolve(self, row_type: RowType, field: str) -> Any:
        return row_type.fields[field][0] if field in row_type.fields else None


@lower_getattr_generic(RowType)
def read_field(context: Any, builder: Any, row_type: RowType, row: Any, field: str) -> Any:
    """Generate the code that reads a `field` of `row`."""
    value = builder.load(_address(context, builder, row_type, row, field))
    value.set_metadata("tbaa", _alias_tag(builder.module, row_type, field))
    return value


@lower_setattr_generic(RowType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, field: str) -> None:
    (row_type, value_type), (row, value) = signature.args, arguments
    value = context.cast(builder, value, value_type, row_type.fields[field][0])
    store = builder.store(value, _address(context, builder, row_type, row, field))
    store.set_metadata("tbaa", _alias_tag(builder.module, row_type, field))


def _address(context: Any, builder: Any, row_type: RowType, row: Any, field: str) -> Any:
    kind, offset = row_type.fields[field]
    place = builder.gep(row, [ir.IntType(64)(offset)], inbounds=True)
    return builder.bitcast(place, context.get_value_type(kind).as_pointer())


def _alias_tag(module: Any, row_type: RowType, field: str) -> Any:
    no_offset = ir.IntType(64)(0)
    own = module.add_metadata([f"{row_type.name}.{field}", module.add_metadata(["kernel"]), no_offset])
    return module.add_metadata([own, own, no_offset])
