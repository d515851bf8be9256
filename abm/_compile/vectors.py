"""Steps over many entries of an array at once, where LLVM would not find the vector instructions by itself.

Each is written in plain Python, which runs when the kernels are not compiled, and then in LLVM's terms, for any
processor. The arrays must be contiguous, and long enough.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

GROUP = 64  # entries, one for each bit of a word
_WORD, _LANE = ir.IntType(64), ir.IntType(32)


def write_run(array: np.ndarray, first: Any, value: Any, length: int) -> None:
    """`length` must be a constant."""
    array[int(first) : int(first) + length] = value


def marks_of(array: np.ndarray, first: Any, lowest: Any, highest: Any) -> np.uint64:
    """A bit for each entry of the group from `first` on: whether it lies in this range."""
    group = array[int(first) : int(first) + GROUP]
    return np.packbits((lowest <= group) & (group <= highest), bitorder="little").view("<u8")[0]


def count_bits(word: np.uint64) -> int:
    return int(word).bit_count()


def lowest_bit(word: np.uint64) -> int:
    """Its position. There must be one."""
    return (int(word) & -int(word)).bit_length() - 1


def _is_column(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"


type_callable(count_bits)(lambda _: lambda word: types.int64 if word == types.uint64 else None)
type_callable(lowest_bit)(lambda _: lambda word: types.int64 if word == types.uint64 else None)
type_callable(marks_of)(lambda _: lambda array, first, lowest, highest: types.uint64 if _is_column(array) else None)
type_callable(write_run)(
    lambda _: (
        lambda array, first, value, length: (
            types.none if _is_column(array) and isinstance(length, types.IntegerLiteral) else None
        )
    )
)


class _Run:
    """So many entries of the array that is a call's first argument, from the position that is its second."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any, length: int) -> None:
        self._call, array = (context, builder, signature, arguments), signature.args[0]
        self._kind = ir.VectorType(context.get_data_type(array.dtype), length)
        first = context.cast(builder, arguments[1], signature.args[1], types.intp)
        entry = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [first])
        self.address = builder.bitcast(entry, self._kind.as_pointer())

    def repeating(self, position: int) -> Any:
        """The argument at this position, once for each entry."""
        context, builder, signature, arguments = self._call
        value = context.cast(builder, arguments[position], signature.args[position], signature.args[0].dtype)
        first = builder.insert_element(self._kind(ir.Undefined), value, _LANE(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE, self._kind.count)(None))


@lower_builtin(write_run, types.Array, types.Integer, types.Integer, types.IntegerLiteral)
def _write_run(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    run = _Run(context, builder, signature, arguments, signature.args[3].literal_value)
    builder.store(run.repeating(2), run.address, align=1)
    return context.get_dummy_value()


@lower_builtin(marks_of, types.Array, types.Integer, types.Integer, types.Integer)
def _marks_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    run = _Run(context, builder, signature, arguments, GROUP)
    group = builder.load(run.address, align=1)
    within = builder.and_(
        builder.icmp_unsigned(">=", group, run.repeating(2)), builder.icmp_unsigned("<=", group, run.repeating(3))
    )
    return builder.bitcast(within, _WORD)


@lower_builtin(count_bits, types.uint64)
def _count_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


@lower_builtin(lowest_bit, types.uint64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)
