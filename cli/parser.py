"""The parser of the command line, built from the subcommands' modules."""

import argparse
import importlib.metadata
import sys
from typing import NoReturn

from ..base.errors import unknown_name_error
from .commands import (
    devices,
    follow,
    fx,
    inspect,
    match,
    morph,
    patches,
    pitch,
    play,
    render,
    resynth,
    separate,
    train,
)

_COMMANDS = (
    play,
    render,
    follow,
    pitch,
    train,
    resynth,
    separate,
    match,
    fx,
    morph,
    inspect,
    devices,
    patches,
)


class _Parser(argparse.ArgumentParser):
    """An argument parser whose errors are one line long."""

    def error(self, message: str) -> NoReturn:
        """Exit with status 2 and a line that points to `--help`."""
        self.exit(2, f"{self.prog}: {message}; see `{self.prog} --help`\n")

    def _check_value(self, action: argparse.Action, value: object) -> None:
        """Exit with the nearest valid choice if a value is not among an option's choices."""
        if action.choices is not None and value not in action.choices:
            remedy = f"choose from {', '.join(action.choices)}"
            self.exit(
                2, f"vapar: {unknown_name_error(action.dest, value, action.choices, remedy)}\n"
            )


def build() -> argparse.ArgumentParser:
    """Return the parser of `vapar`. `args.run(args)` runs the command that it has parsed."""
    # An abbreviated flag would stop working as soon as a new flag shared its start.
    parser = _Parser(
        prog="vapar", description="A synthesizer that learns its instruments.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=importlib.metadata.version("vapar"))
    parser.set_defaults(run=lambda _: parser.print_help(sys.stdout))
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser
