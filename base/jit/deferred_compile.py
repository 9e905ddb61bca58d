"""Functions that are compiled only as pieces of their callers.

numba optimises every function, makes machine code of it, and then does both again within each
caller, all the way up. A piece stays plain LLVM code until a function that Python calls takes it
in. This uses private parts of numba, so `pyproject.toml` bounds its version.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import codegen, compiler, errors
from numba.core.registry import cpu_target
from numba.core.typing.templates import make_intrinsic_template


class _Piece(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, each after a caller: the linker drops what nothing needs yet."""
        whole = super()._get_module_for_linking().clone()
        for module in self._callees(set()):
            whole.link_in(module, preserve=True)
        return whole

    def _callees(self, seen: set[Any]) -> Iterator[Any]:
        for library in self._linking_libraries:
            if library not in seen:
                seen.add(library)
                yield codegen.JITCodeLibrary._get_module_for_linking(library)
                if isinstance(library, _Piece):
                    yield from library._callees(seen)


class _Arguments(tuple[Any, ...]):
    def __str__(self) -> str:
        """numba spells them out at every pass, which is slow for a large record."""
        return "..."


def deferred_type(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The numba type that makes a call to `function` from compiled code take it as a piece."""
    failures: dict[Any, Exception] = {}  # or each caller above would try them all again

    def define(_: Any, *arguments: Any) -> Any:
        if arguments in failures:
            raise failures[arguments]
        try:
            piece = _compile(function, arguments, options)
        except errors.TypingError as error:
            failures[arguments] = error
            raise

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.active_code_library.add_linking_library(piece.library)
            return context.call_internal(builder, piece.fndesc, signature, values)

        return piece.signature, generate

    context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    own = inspect.signature(function).parameters.values()
    define.__signature__ = inspect.Signature([context, *own])  # type: ignore[attr-defined]
    return types.Function(make_intrinsic_template(function, define, function.__name__))


def _compile(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    flags, target = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _Piece(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, _Arguments(arguments), None, flags, {}, library
    )
