"""Passing a named tuple between kernels by its address.

Numba passes a tuple of arrays as every field of every array: for a program, some ninety words at each call.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from .lanes import typed_intrinsic


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")


register_model(_Reference)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, manager.lookup(kind.target).get_value_type().as_pointer()
    )
)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name)))


@typed_intrinsic
def by_reference(_: Any, value: Any) -> Any:
    """Stands for ``value`` until the calling kernel returns."""
    return _Reference(value)(value), lambda _, builder, __, arguments: cgutils.alloca_once_value(builder, arguments[0])
