"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ..base import audio
from ..base.errors import VaparError
from ..base.jit import Floats
from ..engine.core.threads.decoder_jobs import MAX_VOICES
from ..engine.engine import RATES_HZ
from ..patches.values import parse_note, parse_number
from . import console

INSTRUMENT, ACCOMPANIST = "violin", "shadow"  # the default patches
# From -110 to -45 dB of full scale. The tracker takes such a level for a room's own noise.
_QUIET_SWINGS, _USUAL_SWING = (6e-6, 0.011), 0.5


def patch_help(default: str) -> str:
    return f"a factory name, a patch file or a model file (default: {default})"


def whole(lowest: int, highest: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and lowest <= float(text) <= highest):
            raise argparse.ArgumentTypeError(f"give a whole number from {lowest} to {highest}")
        return int(text)

    return convert


def number(lowest: float, highest: float = math.inf) -> Callable[[str], float]:
    def convert(text: str) -> float:
        value = parse_number(text)
        if not (isinstance(value, float) and lowest <= value <= highest):
            end = "up" if highest == math.inf else f"to {highest}"
            raise argparse.ArgumentTypeError(f"give a number from {lowest} {end}")
        return value

    return convert


def pitch(text: str) -> float:
    named = parse_note(text)
    return number(12, 120)(text if named is None else str(named))


def add_output(parser: argparse.ArgumentParser, name: str, what: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=name, help=what)


def add_seed(parser: argparse.ArgumentParser) -> None:
    what = "the same seed gives the same result (default: 0)"
    parser.add_argument("--seed", type=whole(0, 2**53), default=0, metavar="N", help=what)


def add_sound(parser: argparse.ArgumentParser, default_rate: str, block: int) -> None:
    what = f"the sample rate (default: {default_rate})"
    parser.add_argument("--rate", type=whole(*RATES_HZ), metavar="HZ", help=what)
    what = f"samples a block, which does not change the sound (default: {block})"
    parser.add_argument("--block", type=whole(1, 65_536), default=block, metavar="N", help=what)
    add_seed(parser)
    what = "set a parameter on every part, or with N: in front on one; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=what)


def add_voices(parser: argparse.ArgumentParser) -> None:
    what = f"how many notes can sound at once, up to {MAX_VOICES} (default: 64)"
    parser.add_argument("--voices", type=whole(1, MAX_VOICES), default=64, metavar="N", help=what)


def add_input_channel(parser: argparse._ActionsContainer) -> None:
    what = "the singer's channel (default: 1 of a device, all of a file)"
    parser.add_argument("--input-channel", type=whole(1, 1024), metavar="N", help=what)


def singer_of(
    options: argparse.Namespace, longest_s: float = audio.MAX_DURATION_S
) -> audio.MonoSource:
    singer = audio.open_mono(options.input, options.input_channel, longest_s)
    if singer.rate_hz < RATES_HZ[0]:
        raise VaparError(
            f"cannot use {options.input}: its sample rate is {singer.rate_hz} Hz; "
            f"save it at {RATES_HZ[0]} Hz or more"
        )
    if not _QUIET_SWINGS[0] < singer.peak_to_peak < _QUIET_SWINGS[1]:
        return singer
    gain, mean, blocks = _USUAL_SWING / singer.peak_to_peak, singer.dc_offset, singer.blocks
    console.tell(f"{options.input} is very quiet, so it is raised {20 * math.log10(gain):.0f} dB.")
    return singer._replace(
        blocks=lambda: ((block - mean) * gain for block in blocks()), dc_offset=0.0
    )


def read_singer(options: argparse.Namespace) -> tuple[Floats, int]:
    singer = singer_of(options, audio.MAX_IN_MEMORY_S)
    return singer.read_all(), singer.rate_hz


def check_apart(output: Path, inputs: Iterable[Path]) -> None:
    if os.path.exists(output) and any(os.path.exists(i) and output.samefile(i) for i in inputs):
        raise VaparError(f"cannot write {output}: it is also an input; choose another name")
