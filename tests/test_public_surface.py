"""A program that was written against one release keeps working in every later one.

`kept/surface.txt` lists all that it may use. Lines may be added to it, but never changed.
"""

import argparse
import importlib
import inspect
import re
from pathlib import Path

from harness import kept
from vapar.cli import parser
from vapar.control.osc import addresses
from vapar.engine import Engine
from vapar.patches import parameters, patch, routes, scales

ROOT = Path(__file__).parents[1]


def python_names():
    """Yield a line for each public Python name, argument of `Engine` and key of its status."""
    for file in ROOT.glob("[a-z]*/**/__init__.py"):
        if "__all__" in file.read_text("utf-8"):
            package = ".".join(("vapar", *file.parent.relative_to(ROOT).parts))
            yield from (f"name {package}.{x}" for x in importlib.import_module(package).__all__)
    for name, member in vars(Engine).items():
        if not name.startswith("_") or name == "__init__":
            yield f"Engine.{name}"
            arguments = inspect.signature(member).parameters if callable(member) else {}
            for index, argument in list(enumerate(arguments.values()))[1:]:
                position = "keyword" if argument.kind == argument.KEYWORD_ONLY else index
                default = "" if argument.default is argument.empty else f"={argument.default!r}"
                yield f"Engine.{name} {position} {argument.name}{default}"
    yield from (f"Engine.status() {key}" for key in Engine().status())


def command_flags():
    """Yield a line for each argument of each command, and for each of an argument's choices."""
    (commands,) = (a for a in parser.build()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions[1:]:
            for flag in action.option_strings or [action.metavar]:
                required = " required" * action.required
                yield f"vapar {name} {flag} nargs={action.nargs} default={action.default}{required}"
                yield from (f"vapar {name} {flag} {choice}" for choice in action.choices or ())


def control_names():
    """Yield a line for each OSC address, parameter, factory patch, patch key, source and scale."""
    yield from (f"osc {a}" for a in addresses.ADDRESSES if not a.startswith("/param/"))
    yield from (f"osc sends {address}" for address in addresses.SENT_ADDRESSES)
    for parameter in parameters.TABLE:
        span = "words" if parameter.words else f"{parameter.lowest:g} to {parameter.highest:g}"
        yield f"parameter {parameter.name}: {span}, default {parameter.default}"
        choices = getattr(parameter.words, "names", ())
        for index, choice in enumerate(choices if choices and not parameter.words.summary else ()):
            yield f"parameter {parameter.name} {index}={choice}"
    yield from (f"patch {name}" for name in patch.factory_names())
    yield from (f"patch key {key}" for key in patch.KEYS)
    yield from (f"source {x}" for x in routes.SOURCES if not re.fullmatch(r"cc_\d+", x))
    yield from (f"scale {name}" for name in scales.NAMED | scales.ALIASES)


def surface():
    """Return the lines that `kept/surface.txt` should hold for the current code."""
    return {*python_names(), *command_flags(), *control_names()}


def test_the_public_surface_is_as_it_was_promised():
    promised, present = set((kept.FOLDER / "surface.txt").read_text().splitlines()), surface()
    # An option that was required may become optional, since every old command line still works.
    gone = [line for line in promised - present if line.removesuffix(" required") not in present]
    assert sorted(gone) == [], "these were promised, and are gone or changed"
    assert sorted(present - promised) == [], "add these to kept/surface.txt, if they are to last"
