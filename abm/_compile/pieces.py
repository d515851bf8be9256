"""Functions that only kernels call.

Left to itself, numba optimises each of them and makes machine code of it, and does all that again in every caller. Here
each is translated just once, and only the whole kernel is optimised.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AbstractTemplate, infer_global


class _Piece(JITCodeLibrary):
    """Should numba rename these steps, it will go back to taking them, which costs only time."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def let_kernels_call(function: Callable[..., Any], always_inline: bool) -> None:
    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags, typing, target = compiler.Flags(), cpu_target.typing_context, cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", always_inline
        piece = _Piece(target.codegen(), function.__qualname__)
        with ConfigStack().enter(flags):  # numba's own functions take these flags too
            return compiler.compile_extra(
                cpu_target.typing_context, target, function, arguments, None, flags, {}, piece
            )

    class Signature(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            # A constant counts as any other number, so that it needs no translation of its own.
            return None if keywords else translated(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Signature))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        piece = translated(signature.args)
        context.add_linking_libs([piece.library])
        return context.call_internal(builder, piece.fndesc, piece.signature, arguments)
