"""Vectors of 16 floats for Numba, which LLVM maps to whatever registers the processor has.

Numba's own vectoriser keeps no sums in registers across an outer loop. Every lane takes the same
steps, so a sample's bits do not depend on the lane that it falls in. Only kernels import this.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

#: For the parts of a kernel: one that is written into its caller, and one that is called.
inlined, compiled = njit(inline="always"), njit(error_model="numpy")

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("uavwobble_lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The floats of a contiguous array from this flat index on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _lanes(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), build


@intrinsic
def pick(_: Any, array: Any, index: Any) -> Any:
    """The float at this flat index, in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        value = builder.load(builder.bitcast(address, ir.FloatType().as_pointer()))
        return _repeated(builder, value)

    return _lanes(array, types.intp), build


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return _lanes(types.float32), lambda _c, builder, _s, args: _repeated(builder, args[0])


@intrinsic
def swapped(_: Any, value: Any) -> Any:
    """Each even lane exchanged with the next: a complex number's two parts."""
    order = ir.VectorType(ir.IntType(32), LANES)([lane ^ 1 for lane in range(LANES)])
    return _lanes(_lanes), lambda _c, builder, _s, args: builder.shuffle_vector(*args, *args, order)


def _operation(name: str) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _c, builder, _s, args: getattr(builder, name)(*args)

    return intrinsic(typed)


add, subtract, multiply = _operation("fadd"), _operation("fsub"), _operation("fmul")


def _fused(negated: bool) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        total, a, b = args
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")
        return builder.call(function, [builder.fneg(a) if negated else a, b, total])

    def typed(_: Any, total: Any, a: Any, b: Any) -> Any:
        return _lanes(_lanes, _lanes, _lanes), build

    return intrinsic(typed)


#: total + a b and total - a b, in one step where the processor can.
plus, minus = _fused(False), _fused(True)
