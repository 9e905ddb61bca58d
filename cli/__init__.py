"""The `vapar` command."""

import os
import signal
import sys
from collections.abc import Sequence

from ..models.errors import VaparError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, such as `["play", "violin"]`, and return its exit status."""
    try:
        from . import console, parser  # here, so that Ctrl-C during the imports is handled too

        options = parser.build().parse_args(arguments)
        # Ending by an exception lets a command remove its half-written file.
        with console.on_signals(signal.default_int_handler), console.announcing_compiles():
            options.run(options)
            sys.stdout.flush()
    except VaparError as error:
        print(f"vapar: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("vapar: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `vapar patches | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0
