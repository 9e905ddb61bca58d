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


def names():
    for file in ROOT.glob("[a-z]*/**/__init__.py"):
        if "__all__" in file.read_text("utf-8"):
            package = ".".join(("vapar", *file.parent.relative_to(ROOT).parts))
            yield from (f"name {package}.{x}" for x in importlib.import_module(package).__all__)
    for name, member in vars(Engine).items():
        if not name.startswith("_") or name == "__init__":
            yield f"Engine.{name}"
            given = inspect.signature(member).parameters if callable(member) else {}
            for place, (word, each) in list(enumerate(given.items()))[1:]:
                where = "keyword" if each.kind == each.KEYWORD_ONLY else place
                default = "" if each.default is each.empty else f"={each.default!r}"
                yield f"Engine.{name} {where} {word}{default}"
    yield from (f"Engine.status() {key}" for key in Engine().status())


def flags():
    (commands,) = (a for a in parser.build()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions[1:]:
            for word in action.option_strings or [action.metavar]:
                needed = " required" * action.required
                yield f"vapar {name} {word} nargs={action.nargs} default={action.default}{needed}"
                yield from (f"vapar {name} {word} {choice}" for choice in action.choices or ())


def words():
    yield from (f"osc {a}" for a in addresses.ADDRESSES if not a.startswith("/param/"))
    yield from (f"osc sends {address}" for address in addresses.SENT_ADDRESSES)
    for p in parameters.TABLE:
        span = "words" if p.words else f"{p.lowest:g} to {p.highest:g}"
        yield f"parameter {p.name}: {span}, default {p.default}"
        choices = getattr(p.words, "names", ())
        for place, choice in enumerate(choices if choices and not p.words.summary else ()):
            yield f"parameter {p.name} {place}={choice}"
    yield from (f"patch {name}" for name in patch.factory_names())
    yield from (f"patch key {key}" for key in patch.KEYS)
    yield from (f"source {x}" for x in routes.SOURCES if not re.fullmatch(r"cc_\d+", x))
    yield from (f"scale {name}" for name in scales.NAMED | scales.ALIASES)


def surface():
    return {*names(), *flags(), *words()}


def test_the_public_surface_is_as_it_was_promised():
    promised, present = set((kept.FOLDER / "surface.txt").read_text().splitlines()), surface()
    assert sorted(promised - present) == [], "these were promised, and are gone or changed"
    assert sorted(present - promised) == [], "add these to kept/surface.txt, if they are to last"
