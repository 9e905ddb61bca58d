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
        # The import is inside the `try`, so that Ctrl-C during the slow imports is handled too.
        from . import console, parser

        console.escape_unencodable_output()
        args = parser.build().parse_args(arguments)
        # A signal raises KeyboardInterrupt, which lets a command remove its half-written file.
        with (
            console.on_signals(signal.default_int_handler),
            console.announcing_compiles(),
            console.warnings_as_lines(),
        ):
            args.run(args)
            sys.stdout.flush()
    except VaparError as error:
        print(f"vapar: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("vapar: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader has gone, as in `vapar patches | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:  # One cause is a full disk under a redirected output.
        prefix = f"{error.filename}: " if error.filename else ""
        print(f"vapar: {prefix}{error.strerror or error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("vapar: out of memory; close other programs, or give less at a time", file=sys.stderr)
        return 1
    return 0
