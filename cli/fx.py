"""Put a sound file through the autoencoder effect."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soxr

from ..engine import filtering
from ..engine.engine import RATES_HZ
from ..engine.outputs import DEFAULT_RATE_HZ
from ..models import audio
from ..models.errors import VaparError
from ..patches import patch
from ..voices.jit import Floats
from . import console, options, rig

_USUAL = "anne"
_ALSO_HEARD = ("gain_db", "reverb", "reverb_s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="any sound file")
    options.add_output(parser, "OUT", "the sound file to write, with the same length and channels")
    parser.add_argument("--patch", default=_USUAL, help=options.patch_help(_USUAL))
    options.add_sound(parser, "the input's", 1024)
    parser.set_defaults(voices=1)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    _check(chosen)
    with audio.reading(chosen.input) as source:
        out_rate_hz = chosen.rate or source.rate_hz
        rate_hz = out_rate_hz if RATES_HZ[0] <= out_rate_hz <= RATES_HZ[1] else DEFAULT_RATE_HZ
        latency_frames = rig.make_engine(chosen, rate_hz).effect_latency_frames
        blocks = _resampled(source.blocks, source.rate_hz, rate_hz, source.channels)
        blocks = filtering.through(lambda: rig.make_engine(chosen, rate_hz), blocks)
        most_frames = audio.capacity_frames(chosen.output, source.channels)
        frames, total = 0, round(source.frames * out_rate_hz / source.rate_hz)
        with (
            audio.writing(chosen.output, out_rate_hz, source.channels) as sound,
            console.progress("Processing", total) as advance,
        ):
            for block in _resampled(blocks, rate_hz, out_rate_hz, source.channels):
                if (frames := frames + len(block)) > most_frames:
                    raise VaparError(f"{chosen.output} cannot hold so much; write .w64 or .flac")
                sound.write(block.clip(-1, 1))
                advance(len(block))
    print(
        f"Wrote {chosen.output}: {frames / out_rate_hz:.1f} s, "
        f"with the latency of {latency_frames} samples taken out"
    )


def _check(chosen: argparse.Namespace) -> None:
    if not (found := patch.load(chosen.patch)).effect:
        raise VaparError(
            f"{chosen.patch} is a {found.voice} instrument with no effect; "
            f"name a model of kind anne, or a patch with a line such as `effect: {_USUAL}`"
        )
    for name in rig.settings(chosen)[0]:
        if not name.startswith(("effect_", "lfo_")) and name not in _ALSO_HEARD:
            raise VaparError(f"{name} has no effect on fx, which takes effect_a and the like")


def _resampled(
    blocks: Iterable[Floats], rate_hz: int, new_rate_hz: int, channels: int
) -> Iterator[Floats]:
    if rate_hz == new_rate_hz:
        yield from blocks
        return
    stream = soxr.ResampleStream(rate_hz, new_rate_hz, channels)
    yield from map(stream.resample_chunk, blocks)
    yield stream.resample_chunk(np.zeros((0, channels), np.float32), last=True)
