"""Put a sound file through the autoencoder effect."""

import argparse
from pathlib import Path

from ...base import audio
from ...base.errors import VaparError
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from ...engine.engine import RATES_HZ, parts_of
from ...engine.offline import fx
from ...patches.patch import Patch
from .. import console, engine_options, options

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
    with audio.open_reader(chosen.input) as source:
        out_rate_hz = chosen.rate or source.rate_hz
        rate_hz = out_rate_hz if RATES_HZ[0] <= out_rate_hz <= RATES_HZ[1] else DEFAULT_RATE_HZ
        engines = [
            engine_options.make_engine(chosen, rate_hz) for _ in range(0, source.channels, 2)
        ]
        _check(chosen, parts_of(engines[0]).patches[0])
        offsets = audio.dc_offsets(chosen.input)  # which the network would take for a loud sound
        centred = (block - offsets for block in source.blocks)
        blocks = audio.resample_blocks(centred, source.rate_hz, rate_hz, source.channels)
        blocks = fx.apply_effect(engines, blocks, source.channels)
        with (
            audio.open_writer(chosen.output, out_rate_hz, source.channels) as sound,
            console.progress(
                "Processing", source.frames * out_rate_hz // source.rate_hz
            ) as advance,
        ):
            for block in audio.resample_blocks(blocks, rate_hz, out_rate_hz, source.channels):
                sound.write(block.clip(-1, 1))
                advance(len(block))
    print(
        f"Wrote {chosen.output}: {sound.frames / out_rate_hz:.1f} s, "
        f"with the latency of {engines[0].effect_latency_frames} samples taken out"
    )


def _check(chosen: argparse.Namespace, found: Patch) -> None:
    if not found.effect:
        raise VaparError(
            f"{chosen.patch} is {found.voice_kind.noun_phrase} instrument with no effect; "
            f"name a model of kind anne, or a patch with a line such as `effect: {_USUAL}`"
        )
    for name in engine_options.settings_by_part(chosen)[0]:
        if not name.startswith(("effect_", "lfo_")) and name not in _ALSO_HEARD:
            raise VaparError(f"{name} has no effect on fx, which takes effect_a and the like")
