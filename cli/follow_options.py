"""The options of `vapar play` that choose the singer's input."""

import argparse
from pathlib import Path
from typing import NamedTuple

from ..base.errors import VaparError
from ..base.jit import Floats
from ..control.follower.follower import Follower
from ..engine import Engine
from ..engine.devices import inputs
from ..engine.devices.outputs import Output
from ..engine.devices.portaudio import Input
from ..patches import parameters
from . import options

GUIDE = """\
ways to accompany (--patch NAME, or --set accompany=NAME with any instrument):
  shadow    the singer's line, at once
  trail     the same line a moment later, held through a breath
  answer    each phrase again, once the singer rests
  harmony   up to four voices, on steps of the scale

the key, which is found from a drone or from the singing unless you set it:
  --set tonic=D        a note (C#3), a kattai (1.5) or hertz (146.8)
  --set scale=mohanam  a scale, a raga, a thaat, a melakarta's number or swaras;
                       `vapar patches --scales` lists them. bhairavi and todi
                       are Carnatic: write hindustani_bhairavi, hindustani_todi

a drone, beside any way (or alone, with --patch tanpura or --patch drone):
  --set drone=tanpura  or tanpura_ma or tanpura_ni; or fifth or fourth, held
"""


class SingerInput(NamedTuple):
    """Where the singer's sound comes from: either an input device or a recording."""

    name: str  # a description for the user
    rate_hz: int
    source: Input | None = None
    recording: Floats | None = None  # mono samples at `rate_hz`

    def make_follower(self, engine: Engine, monitor: bool) -> Follower:
        """Return a follower of this input. With `monitor`, the recording is played too."""
        return Follower(engine, self.rate_hz, self.recording, monitor)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for accompanying a singer to a command."""
    group = parser.add_argument_group(
        "accompanying a singer", "`vapar follow --help` names the ways, the tonic and the scale."
    )
    add = group.add_argument
    add("--follow", action="store_true", help="accompany the singer; the inputs below imply it")
    add("--listen", action="store_true", help="open the microphone, but accompany nobody")
    add_exclusive = group.add_mutually_exclusive_group().add_argument
    help_text = (
        "a number or name from `vapar devices` (default: the output device, or the system's)"
    )
    add_exclusive("--input-device", metavar="D", help=help_text)
    add_exclusive("--input", type=Path, metavar="FILE", help="rehearse against a recording instead")
    options.add_input_channel(group)
    add("--monitor", action="store_true", help="play that recording too")


def should_follow(args: argparse.Namespace) -> bool:
    """Return whether the options ask to accompany a singer. Raise `VaparError` if they conflict."""
    if args.monitor and not args.input:
        raise VaparError("--monitor plays a recording; name one with --input FILE")
    if args.listen and args.input:
        raise VaparError("--listen opens a microphone, so it takes no --input FILE")
    implied = args.input or args.input_device or args.input_channel
    return bool(args.follow or (implied and not args.listen))


def expects_singer(args: argparse.Namespace, engine: Engine) -> bool:
    """Return whether the patch or a setting is meant for accompanying a singer."""
    changed = (engine.get(name) != parameters.find(name).default for name in ("accompany", "drone"))
    return args.patch == options.DEFAULT_FOLLOW_PATCH or any(changed)


def choose_singer_input(args: argparse.Namespace, output: Output) -> SingerInput:
    """Return the input that the options name: a recording, which is read whole, or a device."""
    if args.input:
        if args.record:
            options.check_not_an_input(args.record, [args.input])
        recording, rate_hz = options.read_singer(args)
        return SingerInput(str(args.input), rate_hz, recording=recording)
    source = inputs.choose_input(args.input_device, args.input_channel or 1, output)
    name = f"channel {source.channel} of {source.device}"
    return SingerInput(name, inputs.input_rate_hz(source, output), source)
