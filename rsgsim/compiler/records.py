"""A NamedTuple among a step's arguments, as compiled code sees it: a pointer to its fields, which are read by name.

Numba would spell out every field of every array at each call, and spend much of the compile time on that. Once the
functions are inlined, LLVM removes the pointers.
"""

from collections.abc import Sequence
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from rsgsim.digests import digest


class RecordPointer(types.Type):
    def __init__(self, record: Any, kinds: Sequence) -> None:
        self.record, self.fields = record, dict(zip(record._fields, kinds, strict=True))
        super().__init__(f"{record.__name__}_{digest(record.__module__, *map(str, kinds))}")


register_model(RecordPointer)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordPointer

    def generic_resolve(self, kind: RecordPointer, name: str) -> Any:
        return kind.fields.get(name)


def new_record(builder: Any, values: Sequence) -> Any:
    """On the stack, as a table with the address of each field."""
    addresses = [builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t) for value in values]
    table = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, addresses, cgutils.voidptr_t))
    return builder.bitcast(table, cgutils.voidptr_t)


@lower_getattr_generic(RecordPointer)
def read_field(context: Any, builder: Any, kind: RecordPointer, record: Any, name: str) -> Any:
    table = builder.bitcast(record, cgutils.voidptr_t.as_pointer())
    address = builder.load(cgutils.gep_inbounds(builder, table, list(kind.fields).index(name)))
    return builder.load(builder.bitcast(address, context.get_value_type(kind.fields[name]).as_pointer()))
