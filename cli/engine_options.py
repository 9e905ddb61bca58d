"""The options that set an engine up: its parts, tuning, state and set list."""

import argparse
from pathlib import Path

from ..base.errors import VaparError
from ..control.midi.mpe_zones import ZONE_LAYOUTS
from ..control.midi.router import MidiRouter
from ..control.programs import Programs
from ..engine import Engine
from ..engine.engine import commands_of, parts_of
from ..patches import parameters
from ..patches.parameters import OUTPUTS, PARTS
from ..patches.patch import PatchReader
from ..patches.values import Value
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("parts, songs and tunings").add_argument
    what = "give one part another patch; may be repeated"
    add("--part", action="append", default=[], metavar="N=PATCH", help=what)
    what = "songs, which program changes choose; it starts with the first"
    add("--set-list", type=Path, metavar="F", help=what)
    add("--state", type=Path, metavar="F", help="start from a saved state")
    add("--scl", type=Path, metavar="F", help="a Scala scale, for every part")
    add("--kbm", type=Path, metavar="F", help="a Scala keyboard map, likewise")
    what = "the MPE zones of a sender that does not announce them: lower, upper or both"
    add("--mpe", choices=list(ZONE_LAYOUTS), metavar="ZONE", help=what)
    what = "output channels, in pairs; the `output` parameter picks a part's (default: 2)"
    add("--channels", type=options.whole(2, 2 * OUTPUTS), default=2, metavar="N", help=what)


def settings_by_part(chosen: argparse.Namespace) -> list[dict[str, Value]]:
    """Each part's, from `--set`."""
    each: list[dict[str, Value]] = [{} for _ in range(PARTS)]
    for setting in chosen.set:
        number, colon, rest = setting.partition(":")
        own = colon and "=" not in number
        name, value = parameters.parse_setting(rest if own else setting)
        for values in [each[_index(number)]] if own else each:
            values[name] = value
    return each


def _index(number: str) -> int:
    if number.strip() not in map(str, range(1, PARTS + 1)):
        raise VaparError(f"parts run from 1 to {PARTS}, so there is no {number[:40]!r}")
    return int(number) - 1


def make_engine(chosen: argparse.Namespace, rate_hz: int) -> Engine:
    """With the patch and the settings alone."""
    each, engine = settings_by_part(chosen), _engine(chosen, rate_hz, 2)
    _apply(engine, each)
    return engine


def make_desk(
    chosen: argparse.Namespace, rate_hz: int, general_midi: bool, live: bool
) -> tuple[Engine, MidiRouter]:
    """Each of these overrules those before: the patch, the state, `--part`, the tuning, `--set`
    and the first song. `--set` also overrules a song's sound, though not what stays."""
    each, engine = settings_by_part(chosen), _engine(chosen, rate_hz, chosen.channels)
    parts, reader = parts_of(engine), PatchReader()
    if chosen.state:
        engine.load_state(chosen.state)
    for given in chosen.part:
        number, equals, name = given.partition("=")
        if not equals:
            raise VaparError(f"cannot read --part {given[:60]!r}; write N=PATCH, as in 2=cello")
        parts.install(_index(number), reader.read_patch(name.strip()))
    if chosen.scl or chosen.kbm:
        tuning = reader.read_tuning(str(chosen.scl or ""), str(chosen.kbm or ""))
        for part in range(PARTS):
            parts.apply_change(part, tuning)
    _apply(engine, each)
    general_midi = general_midi and not (chosen.state or chosen.part)
    programs = Programs(engine, chosen.set_list, general_midi, each)
    if chosen.set_list:
        programs.select_song(1)
    return engine, MidiRouter(engine, programs, chosen.mpe, live)


def missing_outputs(engine: Engine) -> list[str]:
    """A remark, if a part asks for channels that there are not."""
    most = 2 * max(round(float(values["output"])) for values in parts_of(engine).values)
    enough = most <= commands_of(engine).channels
    return [] if enough else [f"A part's `output` needs --channels {most}, so it wraps round."]


def _engine(chosen: argparse.Namespace, rate_hz: int, channels: int) -> Engine:
    return Engine(
        chosen.patch, rate_hz=rate_hz, voices=chosen.voices, seed=chosen.seed, channels=channels
    )


def _apply(engine: Engine, each: list[dict[str, Value]]) -> None:
    for part, values in enumerate(each):
        parts_of(engine).set(part, values)
