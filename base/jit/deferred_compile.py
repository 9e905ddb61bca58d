"""Deferred compilation: inner kernels are optimised only as part of their outermost caller.

numba optimises every function and generates its machine code, and then does both again inside each
caller, all the way up the call chain. A deferred function stays unoptimised LLVM code until an
entry point, which Python or C calls, links it in. This module uses private parts of numba, so
`pyproject.toml` bounds numba's version.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import codegen, compiler, errors
from numba.core.registry import cpu_target
from numba.core.typing.templates import make_intrinsic_template


class _DeferredLibrary(codegen.JITCodeLibrary):
    """A numba code library that neither optimises its LLVM code nor generates machine code."""

    def _optimize_functions(self, module: Any) -> None:
        """Set the module's data layout, as numba does here, and skip the optimisation."""
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Mark the library as finished, without generating machine code."""
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Return this function's LLVM module, linked with the modules of all that it calls.

        Each callee is linked after one of its callers, because the linker drops any function that
        nothing refers to yet.
        """
        linked = super()._get_module_for_linking().clone()
        for module in self._callee_modules(set()):
            linked.link_in(module, preserve=True)
        return linked

    def _callee_modules(self, seen: set[Any]) -> Iterator[Any]:
        """Yield the LLVM module of each direct or indirect callee that is not yet in `seen`."""
        for library in self._linking_libraries:
            if library not in seen:
                seen.add(library)
                yield codegen.JITCodeLibrary._get_module_for_linking(library)
                if isinstance(library, _DeferredLibrary):
                    yield from library._callee_modules(seen)


class _ArgumentTypes(tuple[Any, ...]):
    """A tuple of numba types that is quick to print."""

    def __str__(self) -> str:
        """Omit the types. numba prints them at every pass, which is slow for a large record."""
        return "..."


def deferred_type(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return the numba type that makes compiled callers link `function` in as LLVM code."""
    # Typing errors are remembered, or every caller up the chain would repeat the failed compile.
    failures: dict[Any, Exception] = {}

    def resolve_call(_: Any, *arguments: Any) -> Any:
        """Compile for these argument types, and return the call's signature and code generator."""
        if arguments in failures:
            raise failures[arguments]
        try:
            compiled = _compile_to_llvm(function, arguments, options)
        except errors.TypingError as error:
            failures[arguments] = error
            raise

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.active_code_library.add_linking_library(compiled.library)
            return context.call_internal(builder, compiled.fndesc, signature, values)

        return compiled.signature, generate

    context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = inspect.signature(function).parameters.values()
    resolve_call.__signature__ = inspect.Signature([context, *parameters])  # type: ignore[attr-defined]
    return types.Function(make_intrinsic_template(function, resolve_call, function.__name__))


def _compile_to_llvm(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    """Compile a function into a `_DeferredLibrary`, and return numba's compile result."""
    flags, target = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _DeferredLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context,
        target,
        function,
        _ArgumentTypes(arguments),
        None,
        flags,
        {},
        library,
    )
