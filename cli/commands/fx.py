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

_DEFAULT_PATCH = "anne"
_MIXER_PARAMETERS = ("gain_db", "reverb", "reverb_s")  # These also act on the effect's output.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar fx`."""
    parser.add_argument("input", type=Path, metavar="IN", help="any sound file")
    options.add_output(parser, "OUT", "the sound file to write, with the same length and channels")
    parser.add_argument("--patch", default=_DEFAULT_PATCH, help=options.patch_help(_DEFAULT_PATCH))
    options.add_render_options(parser, "the input's", 1024)
    parser.set_defaults(voices=1)


def run(args: argparse.Namespace) -> None:
    """Stream the input through the effect, with one engine for each pair of channels."""
    audio.check_output(args.output)
    options.check_not_an_input(args.output, [args.input])
    with audio.open_reader(args.input) as source:
        out_rate_hz = args.rate or source.rate_hz
        rate_hz = out_rate_hz if RATES_HZ[0] <= out_rate_hz <= RATES_HZ[1] else DEFAULT_RATE_HZ
        engines = [engine_options.make_engine(args, rate_hz) for _ in range(0, source.channels, 2)]
        _check_patch_and_settings(args, parts_of(engines[0]).patches[0])
        # The network would take a DC offset for a loud sound.
        offsets = audio.dc_offsets(args.input)
        centred = (block - offsets for block in source.blocks)
        blocks = audio.resample_blocks(centred, source.rate_hz, rate_hz, source.channels)
        blocks = fx.apply_effect(engines, blocks, source.channels)
        with (
            audio.open_writer(args.output, out_rate_hz, source.channels) as writer,
            console.progress(
                "Processing", source.frames * out_rate_hz // source.rate_hz
            ) as advance,
        ):
            for block in audio.resample_blocks(blocks, rate_hz, out_rate_hz, source.channels):
                writer.write(block.clip(-1, 1))
                advance(len(block))
    print(
        f"Wrote {args.output}: {writer.frames / out_rate_hz:.1f} s, "
        f"with the latency of {engines[0].effect_latency_frames} samples taken out"
    )


def _check_patch_and_settings(args: argparse.Namespace, patch: Patch) -> None:
    """Raise `VaparError` if the patch has no effect, or if a setting would change nothing."""
    if not patch.effect:
        raise VaparError(
            f"{args.patch} is {patch.voice_kind.noun_phrase} instrument with no effect; "
            f"name a model of kind anne, or a patch with a line such as `effect: {_DEFAULT_PATCH}`"
        )
    for name in engine_options.settings_by_part(args)[0]:
        if not name.startswith(("effect_", "lfo_")) and name not in _MIXER_PARAMETERS:
            raise VaparError(f"{name} has no effect on fx, which takes effect_a and the like")
