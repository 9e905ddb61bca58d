"""The options, argument types and checks that several commands share."""

import argparse
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ..base import audio
from ..base.errors import VaparError
from ..base.jit import Floats
from ..base.units import gain_to_db
from ..engine.core.threads.decoder_jobs import MAX_VOICES
from ..engine.engine import RATES_HZ
from ..patches.values import parse_note, parse_number
from . import console

DEFAULT_PATCH, DEFAULT_FOLLOW_PATCH = "violin", "shadow"
# A recording that peaks between -110 and -45 dBFS is raised, because the pitch tracker would take
# it for background noise.
_QUIET_PEAK_TO_PEAK, _RAISED_PEAK_TO_PEAK = (6e-6, 0.011), 0.5


def patch_help(default: str) -> str:
    """Return the help text of an option that names a patch."""
    return f"a factory name, a patch file or a model file (default: {default})"


def integer_in(lowest: int, highest: int) -> Callable[[str], int]:
    """Return an argparse type for whole numbers from `lowest` to `highest`, inclusive."""

    def convert(text: str) -> int:
        """Return the number, or raise argparse's error with the range."""
        if not (text.isascii() and text.isdigit() and lowest <= float(text) <= highest):
            raise argparse.ArgumentTypeError(f"give a whole number from {lowest} to {highest}")
        return int(text)

    return convert


def number_in(lowest: float, highest: float = math.inf) -> Callable[[str], float]:
    """Return an argparse type for numbers from `lowest` to `highest`, inclusive."""

    def convert(text: str) -> float:
        """Return the number, or raise argparse's error with the range."""
        value = parse_number(text)
        if not (isinstance(value, float) and lowest <= value <= highest):
            upper_bound = "up" if highest == math.inf else f"to {highest}"
            raise argparse.ArgumentTypeError(f"give a number from {lowest} {upper_bound}")
        return value

    return convert


def parse_pitch(text: str) -> float:
    """Return the MIDI number, from 12 to 120, of an argument that is a number or a note name."""
    named_pitch = parse_note(text)
    return number_in(12, 120)(text if named_pitch is None else str(named_pitch))


def add_output(parser: argparse.ArgumentParser, metavar: str, help_text: str) -> None:
    """Add the required `-o` option."""
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=metavar, help=help_text)


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add the `--seed` option."""
    help_text = "the random seed; the same seed gives the same result (default: 0)"
    parser.add_argument("--seed", type=integer_in(0, 2**53), default=0, metavar="N", help=help_text)


def add_render_options(
    parser: argparse.ArgumentParser, default_rate: str, default_block: int
) -> None:
    """Add `--rate`, `--block`, `--seed` and `--set`. `default_rate` is only text for the help."""
    help_text = f"the sample rate (default: {default_rate})"
    parser.add_argument("--rate", type=integer_in(*RATES_HZ), metavar="HZ", help=help_text)
    help_text = (
        f"the block size in samples, which does not change the sound (default: {default_block})"
    )
    parser.add_argument(
        "--block", type=integer_in(1, 65_536), default=default_block, metavar="N", help=help_text
    )
    add_seed(parser)
    help_text = "set a parameter on every part, or on part N as N:NAME=VALUE; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=help_text)


def add_voices(parser: argparse.ArgumentParser) -> None:
    """Add the `--voices` option."""
    help_text = f"how many notes can sound at once, up to {MAX_VOICES} (default: 64)"
    parser.add_argument(
        "--voices", type=integer_in(1, MAX_VOICES), default=64, metavar="N", help=help_text
    )


def add_input_channel(parser: argparse._ActionsContainer) -> None:
    """Add the `--input-channel` option to a parser or to a group of its options."""
    help_text = "the singer's channel (default: 1 of a device, all of a file)"
    parser.add_argument("--input-channel", type=integer_in(1, 1024), metavar="N", help=help_text)


def open_singer(
    args: argparse.Namespace, max_duration_s: float = audio.MAX_DURATION_S
) -> audio.MonoSource:
    """Open the input file as a mono stream. A very quiet recording is raised, with a message."""
    singer = audio.open_mono(args.input, args.input_channel, max_duration_s)
    if singer.rate_hz < RATES_HZ[0]:
        raise VaparError(
            f"cannot use {args.input}: its sample rate is {singer.rate_hz} Hz; "
            f"save it at {RATES_HZ[0]} Hz or more"
        )
    if not _QUIET_PEAK_TO_PEAK[0] < singer.peak_to_peak < _QUIET_PEAK_TO_PEAK[1]:
        return singer
    gain, dc_offset, blocks = (
        _RAISED_PEAK_TO_PEAK / singer.peak_to_peak,
        singer.dc_offset,
        singer.blocks,
    )
    console.notify(f"{args.input} is very quiet, so it is raised {gain_to_db(gain):.0f} dB.")
    return singer._replace(
        blocks=lambda: ((block - dc_offset) * gain for block in blocks()), dc_offset=0.0
    )


def read_singer(args: argparse.Namespace) -> tuple[Floats, int]:
    """Return all the samples that `open_singer` gives, and their sample rate in hertz."""
    singer = open_singer(args, audio.MAX_IN_MEMORY_S)
    return singer.read_all(), singer.rate_hz


def check_not_an_input(output: Path, inputs: Iterable[Path]) -> None:
    """Raise `VaparError` if writing `output` would replace one of the input files."""
    if os.path.exists(output) and any(
        os.path.exists(path) and output.samefile(path) for path in inputs
    ):
        raise VaparError(f"cannot write {output}: it is also an input; choose another name")
