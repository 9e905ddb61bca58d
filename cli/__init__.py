"""The `vapar` command."""

import os
import signal
import sys
from collections.abc import Sequence

from ..base.errors import VaparError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, such as `["play", "violin"]`, and return its exit status."""
    try:
        from . import console, parser  # here, so that Ctrl-C during the imports is handled too

        console.write_any_name()
        options = parser.build().parse_args(arguments)
        # Ending by an exception lets a command remove its half-written file.
        with (
            console.on_signals(signal.default_int_handler),
            console.announcing_compiles(),
            console.warnings_as_lines(),
        ):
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
    except OSError as error:  # such as a full disk under a redirected output
        where = f"{error.filename}: " if error.filename else ""
        print(f"vapar: {where}{error.strerror or error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("vapar: out of memory; close other programs, or give less at a time", file=sys.stderr)
        return 1
    return 0
