"""Compiling a kernel from its pieces, which are the functions that it calls.

Left to itself, numba optimises each piece twice and makes machine code of it, and does all that again in every caller.
Here a piece is only translated, and the whole kernel is optimised once. The private methods below replace numba's own
steps. Should it rename one, it will go back to taking that step, which costs only time.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global

# LLVM's attributes for a function.
INLINED = ("alwaysinline",)
LONG_LOOPS = ("noinline",)
# Unrolling a loop over a few classes, or giving it vector instructions, only slows it, and the compiler too.
SHORT_LOOPS = ("noinline", "optsize", "noimplicitfloat")


class _Translated(JITCodeLibrary):
    def __init__(self, name: str, attributes: tuple[str, ...]) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.attributes = attributes

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.update(self.attributes)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)


class _Piece(_Translated):
    def __init__(self, name: str, attributes: tuple[str, ...]) -> None:
        super().__init__(name, attributes)
        self.calls = dict[_Piece, None]()  # directly or not

    def add_linking_library(self, library: Any) -> None:
        """Other pieces are linked in only at the end, into the kernel."""
        if isinstance(library, _Piece):
            self.calls[library] = None
        else:
            super().add_linking_library(library)

    def add_llvm_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "weak_odr"  # or LLVM would leave it out, unless a caller were linked in before it
        super().add_llvm_module(module)

    def _optimize_final_module(self) -> None:
        """Just tidy up, since several kernels may take a copy."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(self._final_module, _pass_builder())

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Kernel(_Translated):
    def _optimize_final_module(self) -> None:
        # Nothing else calls its copies of the pieces, so LLVM may drop the arguments that they do not use.
        # They must then have no name in the process, or other code would take them for its own.
        for function in self._final_module.functions:
            if function.linkage in (llvm.Linkage.weak_odr, llvm.Linkage.linkonce_odr):
                function.linkage = "private"
        builder = _pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


def _pass_builder() -> Any:
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = True
    return llvm.create_pass_builder(_machine(), options)


@cache
def _machine() -> Any:
    triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
    return llvm.Target.from_triple(triple).create_target_machine(processor, features, jit=True)


class KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Kernel(function.__qualname__, SHORT_LOOPS)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def let_kernels_call(function: Callable[..., Any], attributes: tuple[str, ...]) -> None:
    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags, piece = compiler.Flags(), _Piece(function.__qualname__, attributes)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, piece)

    class Signature(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            # A constant counts as any other number, so that it needs no translation of its own.
            return None if keywords else translated(tuple(map(unliteral, arguments))).signature

    infer_global(function, types.Function(Signature))

    @lower_builtin(function, VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        piece = translated(signature.args)
        context.add_linking_libs([piece.library, *piece.library.calls])
        return context.call_internal(builder, piece.fndesc, piece.signature, arguments)
