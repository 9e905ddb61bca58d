"""Analyse a recording and make it again, through a model if one is named."""

import argparse
from pathlib import Path

import numpy as np

from ..engine.core.limiter import limit
from ..models import audio
from ..models.errors import VaparError
from ..models.resynthesis import resynthesise
from ..patches import patch
from ..patches.parameters import LATENTS
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a recording, one note at a time")
    options.add_output(parser, "OUT", "the sound file to write: 24 bits, mono")
    parser.add_argument("--model", help="a model file, or a factory model such as violin")
    options.add_sound(parser, "the input's", 128)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    settings = options.settings(chosen)
    for name in settings:
        if name not in ("gain_db", "noise_db", *(LATENTS if chosen.model else ())):
            raise VaparError(
                f"{name} has no effect on resynth, which takes gain_db, noise_db "
                "and, with --model, latent_1 and so on"
            )
    values = {name: float(value) for name, value in settings.items()}
    model = patch.load_model(chosen.model) if chosen.model else None
    recording, rate_hz = audio.read_mono(chosen.input)
    out_rate_hz = chosen.rate or rate_hz
    made = 10 ** (values.get("gain_db", 0) / 20) * resynthesise(
        recording,
        rate_hz,
        out_rate_hz=out_rate_hz,
        model=model,
        shift=np.array([values.get(name, 0.0) for name in LATENTS]),
        noise_db=values.get("noise_db", 0.0),
        seed=chosen.seed,
    )
    if np.abs(made).max(initial=0) > 1:  # new phases can peak higher than the recording did
        made = limit(made, out_rate_hz)
    with audio.writing(chosen.output, out_rate_hz, 1) as sound:
        sound.write(made)
    print(f"Wrote {chosen.output}: {len(made) / out_rate_hz:.1f} s")
