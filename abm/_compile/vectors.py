"""Steps over many entries of an array at once, where LLVM would not find the vector instructions by itself.

Each is written in plain Python, which runs when the kernels are not compiled, and then in LLVM's terms, for any
processor. The arrays must be contiguous and long enough, and hold unsigned numbers.
"""

import inspect
from collections.abc import Callable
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


def look_up_group(table: np.ndarray, places: np.ndarray, first: Any, found: np.ndarray, at: Any) -> None:
    """The table's entries at the group of places from `first` on. They go into `found`, from `at` on."""
    found[int(at) : int(at) + GROUP] = table[places[int(first) : int(first) + GROUP]]


def count_bits(word: np.uint64) -> int:
    return int(word).bit_count()


def lowest_bit(word: np.uint64) -> int:
    """Its position. There must be one."""
    return (int(word) & -int(word)).bit_length() - 1


def _typed(function: Callable[..., Any], returns: Any, *arguments: Any) -> Any:
    """Have kernels use the decorated code in place of `function`, if its arguments are of these kinds."""

    def typer(*given: Any) -> Any:
        is_flat = all(each.ndim == 1 and each.layout == "C" for each in given if isinstance(each, types.Array))
        return returns if is_flat and all(map(isinstance, given, arguments)) else None

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *arguments)


class _Call:
    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder, self.kinds, self.values = context, builder, signature.args, arguments

    def number(self, argument: int, kind: Any = types.intp) -> Any:
        return self.context.cast(self.builder, self.values[argument], self.kinds[argument], kind)

    def address(self, array: int, position: Any) -> Any:
        start = self.context.make_array(self.kinds[array])(self.context, self.builder, self.values[array]).data
        return self.builder.gep(start, [position])

    def run(self, array: int, position: Any, length: int) -> Any:
        """The address of so many entries, as one vector."""
        return self.builder.bitcast(self.address(array, position), self.vector(array, length).as_pointer())

    def vector(self, array: int, length: int) -> Any:
        return ir.VectorType(self.context.get_data_type(self.kinds[array].dtype), length)

    def repeated(self, argument: int, length: int) -> Any:
        """As entries of the array that is the first argument."""
        empty, value = self.vector(0, length)(ir.Undefined), self.number(argument, self.kinds[0].dtype)
        first = self.builder.insert_element(empty, value, _LANE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_LANE, length)(None))


@_typed(write_run, types.none, types.Array, types.Integer, types.Integer, types.IntegerLiteral)
def _write_run(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    call, length = _Call(context, builder, signature, arguments), signature.args[3].literal_value
    builder.store(call.repeated(2, length), call.run(0, call.number(1), length), align=1)
    return context.get_dummy_value()


@_typed(marks_of, types.uint64, types.Array, types.Integer, types.Integer, types.Integer)
def _marks_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    call = _Call(context, builder, signature, arguments)
    group = builder.load(call.run(0, call.number(1), GROUP), align=1)
    above, below = (builder.icmp_unsigned(op, group, call.repeated(end, GROUP)) for op, end in ((">=", 2), ("<=", 3)))
    return builder.bitcast(builder.and_(above, below), _WORD)


@_typed(look_up_group, types.none, types.Array, types.Array, types.Integer, types.Array, types.Integer)
def _look_up_group(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Eight entries are gathered and then written together, since writing them singly is the slowest part."""
    call = _Call(context, builder, signature, arguments)
    with cgutils.for_range_slice(builder, _WORD(0), _WORD(GROUP), _WORD(8)) as (done, _):
        entries, first = call.vector(0, 8)(ir.Undefined), builder.add(call.number(2), done)
        for lane in range(8):
            place = builder.zext(builder.load(call.address(1, builder.add(first, _WORD(lane)))), _WORD)
            entries = builder.insert_element(entries, builder.load(call.address(0, place)), _LANE(lane))
        builder.store(entries, call.run(3, builder.add(call.number(4), done), 8), align=1)
    return context.get_dummy_value()


@_typed(count_bits, types.int64, types.Integer)
def _count_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(context.cast(builder, arguments[0], signature.args[0], types.uint64))


@_typed(lowest_bit, types.int64, types.Integer)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(context.cast(builder, arguments[0], signature.args[0], types.uint64), cgutils.true_bit)
