"""Make a recording again: transposed, stretched, through a model or on another instrument."""

import argparse
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.errors import VaparError
from ...engine.core.mixer.limiter import limit_blocks
from ...models.instrument.resynthesis import ResynthesisOptions, resynthesise
from ...patches import parameters, patch
from ...patches.parameters import LATENTS
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a recording, one note at a time")
    options.add_output(parser, "OUT", "the sound file to write: 24 bits, mono")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--model", help="copy it through a model file, or a factory model such as violin")
    add("--instrument", metavar="MODEL", help="play its pitch and loudness in a model's own timbre")
    add, what = parser.add_argument, "shift its pitch, and keep the body's resonances in place"
    add("--transpose", type=options.number(-48, 48), default=0.0, metavar="SEMITONES", help=what)
    what = "hold it at this MIDI number or note, in place of its own contour"
    add("--pitch", type=options.pitch, metavar="N", help=what)
    what = "make it so many times as long, at the same pitch"
    add("--stretch", type=options.number(0.1, 10), default=1.0, metavar="FACTOR", help=what)
    options.add_sound(parser, "the input's", 128)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    settings, source = (
        dict(map(parameters.parse_setting, chosen.set)),
        chosen.model or chosen.instrument,
    )
    for name in settings:
        if name not in ("gain_db", "noise_db", *(LATENTS if source else ())):
            raise VaparError(
                f"{name} has no effect on resynth, which takes gain_db, noise_db "
                "and, with a model, latent_1 and so on"
            )
    values = {name: float(value) for name, value in settings.items()}
    model = patch.load_model(source) if source else None
    recording = audio.open_mono(chosen.input)
    rate_hz, gain = chosen.rate or recording.rate_hz, 10 ** (values.get("gain_db", 0) / 20)
    changes = ResynthesisOptions(
        model,
        use_model_timbre=bool(chosen.instrument),
        position_offset=np.array([values.get(name, 0.0) for name in LATENTS]),
        pitch=chosen.pitch,
        semitones=chosen.transpose,
        stretch=chosen.stretch,
        noise_db=values.get("noise_db", 0.0),
        seed=chosen.seed,
    )
    with (
        audio.open_writer(chosen.output, rate_hz, 1) as sound,
        console.progress("Resynthesising", 1) as advance,
    ):
        made = (gain * block for block in resynthesise(recording, rate_hz, changes, advance))
        for block in limit_blocks(
            made, rate_hz
        ):  # new phases can peak higher than the recording did
            sound.write(block)
    print(f"Wrote {chosen.output}: {sound.frames / rate_hz:.1f} s")
