"""The subcommands of `vapar`, one in each module. The package is internal.

A subcommand's module has `add_arguments(parser)` and `run(args)`, and its docstring is the summary
that `--help` shows.
"""
