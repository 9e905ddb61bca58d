"""The options that set up an engine: its parts, tuning, state and set list."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..base.errors import VaparError
from ..control.midi.router import MidiRouter
from ..control.programs import Programs
from ..engine import Engine
from ..engine.core.midi.routing import ZONE_LAYOUTS
from ..engine.engine import parts_of
from ..patches import parameters
from ..patches.parameters import OUTPUTS, PARTS
from ..patches.patch import PatchReader
from ..patches.values import Value
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for parts, songs and tunings to a command."""
    add = parser.add_argument_group("parts, songs and tunings").add_argument
    help_text = "give one part another patch; may be repeated"
    add("--part", action="append", default=[], metavar="N=PATCH", help=help_text)
    help_text = (
        "a list of songs for program changes to select; the first song is loaded at the start"
    )
    add("--set-list", type=Path, metavar="F", help=help_text)
    add("--state", type=Path, metavar="F", help="start from a saved state")
    add("--scl", type=Path, metavar="F", help="a Scala scale, for every part")
    add("--kbm", type=Path, metavar="F", help="a Scala keyboard map, for every part")
    help_text = "the MPE zones of a sender that does not announce them: lower, upper or both"
    add("--mpe", choices=list(ZONE_LAYOUTS), metavar="ZONE", help=help_text)
    help_text = (
        "the number of output channels; a part's `output` parameter picks its pair (default: 2)"
    )
    add(
        "--channels",
        type=options.integer_in(2, 2 * OUTPUTS),
        default=2,
        metavar="N",
        help=help_text,
    )


def settings_by_part(args: argparse.Namespace, part_count: int = PARTS) -> list[dict[str, Value]]:
    """Return the values that `--set` gives each part, listed by the part's index."""
    settings: list[dict[str, Value]] = [{} for _ in range(part_count)]
    for setting in args.set:
        number, colon, rest = setting.partition(":")
        names_a_part = colon and "=" not in number
        name, value = parameters.parse_setting(rest if names_a_part else setting)
        for values in [settings[_part_index(number, part_count)]] if names_a_part else settings:
            values[name] = value
    return settings


def _part_index(number: str, part_count: int) -> int:
    """Return the index from 0 of a part that the user numbers from 1, or raise `VaparError`."""
    if number.strip() not in map(str, range(1, part_count + 1)):
        raise VaparError(f"parts run from 1 to {part_count}, so there is no {number[:40]!r}")
    return int(number) - 1


def make_engine(args: argparse.Namespace, rate_hz: int) -> Engine:
    """Return a stereo engine with only the patch and `--set` applied."""
    settings, engine = settings_by_part(args), _new_engine(args, rate_hz, 2)
    _apply_settings(engine, settings)
    return engine


def make_live_router(args: argparse.Namespace, rate_hz: int, general_midi: bool) -> MidiRouter:
    """Return the MIDI router of an engine that is set up from all the options.

    `general_midi` lets program changes pick factory patches, unless a state or `--part` is given.
    """
    engine = _new_engine(args, rate_hz, args.channels)
    general_midi = general_midi and not args.part
    programs = _set_up(engine, args, 0, PARTS, general_midi, PatchReader())
    programs.read_factory_patches()
    return MidiRouter(engine, programs, args.mpe)


def make_file_routers(args: argparse.Namespace, ports: int, general_midi: bool) -> list[MidiRouter]:
    """Return a router and its engine for each port of a file. The second port's parts start at 17.

    For stems, each engine has a pair of channels for each part.
    """
    routers, reader = [], PatchReader()
    for port in range(ports):
        engine = _new_engine(args, args.rate, 2 * PARTS if args.stems else args.channels, port)
        programs = _set_up(engine, args, port * PARTS, ports * PARTS, general_midi, reader)
        routers.append(MidiRouter(engine, programs, args.mpe, soft_takeover=False))
    return routers


def output_channel_warnings(routers: Sequence[MidiRouter], channels: int) -> list[str]:
    """Return one message if a part's `output` needs more channels than there are, or else none."""
    outputs = [float(values["output"]) for router in routers for values in router.parts.values]
    if (channels_needed := 2 * round(max(outputs))) <= channels:
        return []
    return [f"A part's `output` needs --channels {channels_needed}, so it wraps round."]


def _set_up(
    engine: Engine,
    args: argparse.Namespace,
    first_part: int,
    part_count: int,
    general_midi: bool,
    reader: PatchReader,
) -> Programs:
    """Apply the options to an engine that has the 16 parts from `first_part`, of `part_count`.

    Each of these overrides those before it: the patch, the state, `--part`, the tuning, `--set` and
    the first song. `--set` also overrides a song's parameters, except for the persistent ones.
    """
    settings = settings_by_part(args, part_count)[first_part:][:PARTS]
    parts, named_parts = parts_of(engine), set()
    if args.state:
        engine.load_state(args.state)
    for assignment in args.part:
        number, equals, name = assignment.partition("=")
        if not equals:
            raise VaparError(
                f"cannot read --part {assignment[:60]!r}; write N=PATCH, as in 2=cello"
            )
        if (part := _part_index(number, part_count) - first_part) in range(PARTS):
            parts.install(part, reader.read_patch(name.strip()))
            named_parts.add(part)
    if args.scl or args.kbm:
        tuning = reader.read_tuning(str(args.scl or ""), str(args.kbm or ""))
        for part in range(PARTS):
            parts.apply_change(part, tuning)
    _apply_settings(engine, settings)
    general_midi = general_midi and not args.state
    programs = Programs(engine, args.set_list, general_midi, settings, named_parts, reader)
    if args.set_list:
        programs.select_song(1)
    return programs


def _new_engine(args: argparse.Namespace, rate_hz: int, channels: int, number: int = 0) -> Engine:
    """Return an engine with the command line's patch and voices. `number` adds to its seed."""
    return Engine(
        args.patch, rate_hz=rate_hz, voices=args.voices, seed=args.seed + number, channels=channels
    )


def _apply_settings(engine: Engine, settings: list[dict[str, Value]]) -> None:
    """Set each part's values. An articulation must suit at least one of the parts that get it."""
    patches = parts_of(engine).patches
    for name in {values["articulation"] for values in settings if "articulation" in values}:
        given = [
            p
            for p, values in zip(patches, settings, strict=True)
            if values.get("articulation") == name
        ]
        next((p for p in given if name in p.articulations), given[0]).check_articulation(name)
    for part, values in enumerate(settings):
        parts_of(engine).set(part, values)
