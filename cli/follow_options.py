"""The options of `play` that bring in a singer."""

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


class Singer(NamedTuple):
    """At a microphone, or on a recording."""

    name: str
    rate_hz: int
    source: Input | None = None
    recording: Floats | None = None

    def follower(self, engine: Engine, monitor: bool) -> Follower:
        return Follower(engine, self.rate_hz, self.recording, monitor)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("accompanying a singer")
    add = group.add_argument
    add("--follow", action="store_true", help="accompany the singer; the inputs below imply it")
    add("--listen", action="store_true", help="open the microphone, but accompany nobody")
    either = group.add_mutually_exclusive_group().add_argument
    what = "a number or name from `vapar devices` (default: the output device, or the system's)"
    either("--input-device", metavar="D", help=what)
    either("--input", type=Path, metavar="FILE", help="rehearse against a recording instead")
    options.add_input_channel(group)
    add("--monitor", action="store_true", help="play that recording too")


def is_wanted(chosen: argparse.Namespace) -> bool:
    if chosen.monitor and not chosen.input:
        raise VaparError("--monitor plays a recording; name one with --input FILE")
    if chosen.listen and chosen.input:
        raise VaparError("--listen opens a microphone, so it takes no --input FILE")
    implied = chosen.input or chosen.input_device or chosen.input_channel
    return bool(chosen.follow or (implied and not chosen.listen))


def is_missed(chosen: argparse.Namespace, engine: Engine) -> bool:
    """Whether the patch or a setting asks for an accompanist."""
    changed = (engine.get(name) != parameters.find(name).default for name in ("accompany", "drone"))
    return chosen.patch == options.ACCOMPANIST or any(changed)


def choose(chosen: argparse.Namespace, output: Output) -> Singer:
    if chosen.input:
        if chosen.record:
            options.check_apart(chosen.record, [chosen.input])
        recording, rate_hz = options.read_singer(chosen)
        return Singer(str(chosen.input), rate_hz, recording=recording)
    source = inputs.choose_input(chosen.input_device, chosen.input_channel or 1, output)
    name = f"channel {source.channel} of {source.device}"
    return Singer(name, inputs.input_rate_hz(source, output), source)
