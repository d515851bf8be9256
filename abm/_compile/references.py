"""Handing a named tuple of arrays from one compiled function to the next as a single address.

numba would copy seven or more words for each array at every call. For our tables, that copying is most of what there is
to compile, and in a small population much of what there is to run.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

Fields = TypeVar("Fields", bound=type[tuple[Any, ...]])


def by_reference(named_tuple: Fields) -> Fields:
    """Kernels can then read its fields by name, but can neither make one nor unpack it."""

    @typeof_impl.register(named_tuple)
    def type_of(value: Any, context: Any) -> Any:
        fields = {name: typeof_impl(each, context) for name, each in zip(value._fields, value, strict=True)}
        return None if None in fields.values() else _Reference(named_tuple.__name__, fields)

    return named_tuple


class _Reference(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        # numba tells types apart by their names.
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        layout = ir.LiteralStructType([manager.lookup(each).get_value_type() for each in reference.fields.values()])
        super().__init__(manager, reference, layout.as_pointer())


@unbox(_Reference)
def _from_python(reference: _Reference, named_tuple: Any, c: Any) -> Any:
    """The fields are laid out on the stack, where they stay until the kernel returns."""
    kind, failed = c.context.get_value_type(reference), cgutils.false_bit
    address = cgutils.alloca_once(c.builder, kind.pointee)
    for position, field in enumerate(reference.fields.values()):
        native = c.unbox(field, c.pyapi.tuple_getitem(named_tuple, position))
        c.builder.store(native.value, cgutils.gep_inbounds(c.builder, address, 0, position))
        failed = c.builder.or_(failed, native.is_error)
    # An empty instruction that LLVM cannot see through, so that no read of a field moves ahead of these writes.
    sealed = c.builder.asm(ir.FunctionType(kind, [kind]), "", "=r,0,~{memory}", [address], side_effect=True)
    return NativeValue(sealed, is_error=failed)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.fields.get(name)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, list(reference.fields).index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so a loop need read it only once
    return impl_ret_borrowed(context, builder, reference.fields[name], value)
