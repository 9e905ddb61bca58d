"""Resynthesise a recording: transposed, stretched, through a model or on another instrument."""

import argparse
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.errors import VaparError
from ...base.units import db_to_gain
from ...engine.core.mixer.limiter import limit_blocks
from ...models.instrument.resynthesis import ResynthesisOptions, resynthesise
from ...patches import parameters, patch
from ...patches.parameters import LATENTS
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar resynth`."""
    parser.add_argument("input", type=Path, metavar="IN", help="a recording, one note at a time")
    options.add_output(parser, "OUT", "the sound file to write: 24 bits, mono")
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--model", help="pass the recording through a model file, or a factory model such as violin"
    )
    add("--instrument", metavar="MODEL", help="play its pitch and loudness in a model's own timbre")
    add = parser.add_argument
    help_text = "shift its pitch, and keep the body's resonances in place"
    add(
        "--transpose",
        type=options.number_in(-48, 48),
        default=0.0,
        metavar="SEMITONES",
        help=help_text,
    )
    help_text = "hold it at this MIDI number or note, in place of its own contour"
    add("--pitch", type=options.parse_pitch, metavar="N", help=help_text)
    help_text = "multiply its length by this factor, at the same pitch"
    add("--stretch", type=options.number_in(0.1, 10), default=1.0, metavar="FACTOR", help=help_text)
    options.add_render_options(parser, "the input's", 128)


def run(args: argparse.Namespace) -> None:
    """Resynthesise the recording with the changes that the options ask for, and write it."""
    audio.check_output(args.output)
    options.check_not_an_input(args.output, [args.input])
    settings = dict(map(parameters.parse_setting, args.set))
    model_name = args.model or args.instrument
    for name in settings:
        if name not in ("gain_db", "noise_db", *(LATENTS if model_name else ())):
            raise VaparError(
                f"{name} has no effect on resynth, which takes gain_db, noise_db "
                "and, with a model, latent_1 and so on"
            )
    values = {name: float(value) for name, value in settings.items()}
    model = patch.load_model(model_name) if model_name else None
    recording = audio.open_mono(args.input)
    rate_hz, gain = args.rate or recording.rate_hz, db_to_gain(values.get("gain_db", 0.0))
    resynthesis_options = ResynthesisOptions(
        model,
        use_model_timbre=bool(args.instrument),
        position_offset=np.array([values.get(name, 0.0) for name in LATENTS]),
        pitch=args.pitch,
        semitones=args.transpose,
        stretch=args.stretch,
        noise_db=values.get("noise_db", 0.0),
        seed=args.seed,
    )
    with (
        audio.open_writer(args.output, rate_hz, 1) as writer,
        console.progress("Resynthesising", 1) as advance,
    ):
        blocks = (
            gain * block for block in resynthesise(recording, rate_hz, resynthesis_options, advance)
        )
        # With new phases, the sound can peak higher than the recording did.
        for block in limit_blocks(blocks, rate_hz):
            writer.write(block)
    print(f"Wrote {args.output}: {writer.frames / rate_hz:.1f} s")
