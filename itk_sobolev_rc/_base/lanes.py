"""Eight values at a time, for numba kernels.

LLVM does not vectorise the short rows of a window by itself. These operations are LLVM vectors, which it maps to
whatever the processor has. Sums are taken in a fixed order, so results do not depend on the instruction set.

Float lanes take ``+``, ``-``, ``*``, ``/`` and ``<``, integer lanes ``+``, ``|``, ``<`` and ``==``, and masks ``&``.
A scalar on the right of an operator stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_CACHE_LINE = 64

_INT = ir.IntType(32)
_ELEMENTS = {types.float32: ir.FloatType(), types.int32: _INT, types.boolean: ir.IntType(1)}


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_ELEMENTS[lanes.dtype], WIDTH))


_FLOATS, _INTS, _MASK = _Lanes(types.float32), _Lanes(types.int32), _Lanes(types.boolean)


def _add(builder: Any, a: Any, b: Any) -> Any:
    # Without signed zeros, LLVM can turn the addition of selected lanes into one masked instruction.
    return builder.add(a, b) if a.type.element == _INT else builder.fadd(a, b, flags=["nsz"])


def _shuffle(builder: Any, vector: Any, picks: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: _Lanes) -> Any:
    if given == wanted:
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), _INT(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    start = context.cast(builder, args[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [start])


@intrinsic
def _load(_: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(_address(context, builder, signature, args), vector.as_pointer()), align=4)

    return (_Lanes(array.dtype)(array, start), generate) if array.layout == "C" else None


@intrinsic
def _store(_: Any, array: Any, start: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), args[2].type.as_pointer())
        builder.store(args[2], address, align=4)
        return context.get_dummy_value()

    return (types.none(array, start, values), generate) if array.layout == "C" and array.dtype == values.dtype else None


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(hint, [address, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def _full(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[0], signature.args[0], signature.return_type)

    return (_INTS if value == types.int32 else _FLOATS)(value), generate


@intrinsic
def _add_where(_: Any, mask: Any, sums: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        added = _spread(context, builder, args[2], signature.args[2], signature.return_type)
        return _add(builder, args[1], builder.select(args[0], added, ir.Constant(added.type, None)))

    return sums(_MASK, sums, values), generate


@intrinsic
def _total(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, half = args[0], WIDTH // 2
        while half:
            low, high = _shuffle(builder, vector, range(half)), _shuffle(builder, vector, range(half, 2 * half))
            vector, half = _add(builder, low, high), half // 2
        return context.cast(builder, builder.extract_element(vector, _INT(0)), signature.args[0].dtype, types.float64)

    return types.float64(values), generate


@intrinsic
def _lane_bits(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_MASK), generate


@intrinsic
def _where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return _FLOATS(_MASK, _FLOATS, _FLOATS), lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def _is_blank(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(_INT, WIDTH))
        return builder.icmp_signed("==", bits, ir.Constant(bits.type, None))

    return _MASK(_FLOATS), generate


@intrinsic
def _floats(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sitofp(args[0], context.get_value_type(_FLOATS))

    return _FLOATS(_INTS), generate


def aligned(values: np.ndarray) -> np.ndarray:
    """A flat float32 copy that starts on a cache line, so that no load of eight straddles two."""
    room = np.empty(values.size + _CACHE_LINE // 4, np.float32)
    start = -room.ctypes.data % _CACHE_LINE // 4
    copy = room[start : start + values.size]
    copy[:] = values.ravel()
    return copy


def _define(python_operator: Any, result: _Lanes | None, emit: Callable[[Any, Any, Any], Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, args[0], _spread(context, builder, args[1], signature.args[1], signature.args[0]))

        return (result or left)(left, right), generate

    @overload(python_operator, inline="always")
    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares this signature with the lambda's.
        return (lambda left, right: apply(left, right)) if isinstance(left, _Lanes) else None


_define(operator.add, None, _add)
_define(operator.sub, _FLOATS, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, _FLOATS, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, _FLOATS, lambda builder, a, b: builder.fdiv(a, b))
_define(
    operator.lt,
    _MASK,
    lambda builder, a, b: (builder.icmp_signed if a.type.element == _INT else builder.fcmp_ordered)("<", a, b),
)
_define(operator.eq, _MASK, lambda builder, a, b: builder.icmp_signed("==", a, b))
_define(operator.or_, _INTS, lambda builder, a, b: builder.or_(a, b))
_define(operator.and_, _MASK, lambda builder, a, b: builder.and_(a, b))

load: Any = _load  #: load(array, start): eight float32 or int32 elements
store: Any = _store  #: store(array, start, lanes)
prefetch: Any = _prefetch  #: prefetch(array, index): a hint to the cache, harmless for any index
full: Any = _full  #: full(value): eight equal floats, or integers if the value is an int32
add_where: Any = _add_where  #: add_where(mask, sums, values): sums + values in the masked lanes, sums elsewhere
lane_bits: Any = _lane_bits  #: lane_bits(mask): an integer with bit k set for lane k
where: Any = _where  #: where(mask, chosen, other): floats
is_blank: Any = _is_blank  #: is_blank(lanes): a mask of the floats with no bit set; -0.0 has one
floats: Any = _floats  #: floats(lanes): from integers
total: Any = _total  #: total(lanes): their sum, as a float64
