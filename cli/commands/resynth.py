"""Resynthesise a recording: transposed, stretched, through a model or on another instrument."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.errors import VaparError, unknown_name_error
from ...base.jit import Floats
from ...base.units import db_to_gain
from ...engine.core.mixer.limiter import limit_blocks
from ...models import model_file
from ...models.analysis import polyphony
from ...models.decaying import resynthesis as decaying_resynthesis
from ...models.decaying import transcription
from ...models.decaying.model import DecayingModel
from ...models.instrument.articulations import AUTO
from ...models.instrument.model import Model, all_articulations, main_articulation
from ...models.instrument.resynthesis import ResynthesisOptions, resynthesise
from ...models.training import kind
from ...models.training.config import DECAYING, SUSTAINED
from ...patches import parameters, patch
from ...patches.parameters import LATENTS
from .. import console, options

_EXCERPT_S = 20.0  # The kind and any chords are found from about this much of the recording.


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
    help_text = "whether its notes are sustained, or plucked or struck (default: by their sound)"
    add("--kind", type=str.lower, choices=(SUSTAINED, DECAYING), help=help_text)
    options.add_render_options(parser, "the input's", 128)


def run(args: argparse.Namespace) -> None:
    """Resynthesise the recording with the changes that the options ask for, and write it."""
    audio.check_output(args.output)
    options.check_not_an_input(args.output, [args.input])
    settings = dict(map(parameters.parse_setting, args.set))
    model_name = args.model or args.instrument
    for name in settings:
        if name not in ("gain_db", "noise_db", *((*LATENTS, "articulation") if model_name else ())):
            raise VaparError(
                f"{name} has no effect on resynth, which takes gain_db, noise_db "
                "and, with a model, articulation, latent_1 and so on"
            )
    articulation = str(settings.pop("articulation", AUTO))
    values = {name: float(value) for name, value in settings.items()}
    model = model_file.load_instrument(patch.find_model(model_name)) if model_name else None
    recording = audio.open_mono(args.input)
    excerpt = _loudest_excerpt(recording)
    decays = (args.kind or kind.choose([kind.score(excerpt, recording.rate_hz)])) == DECAYING
    model = model and _choose_articulation(model, articulation, decays and bool(args.model))
    if polyphony.has_chords(excerpt, recording.rate_hz):
        console.notify(
            f"{args.input} has notes that sound together, and resynth follows one pitch."
        )
    events = [] if isinstance(model, Model) else _find_events(args.input, recording, decays, model)
    rate_hz, gain = args.rate or recording.rate_hz, db_to_gain(values.get("gain_db", 0.0))
    resynthesis_options = ResynthesisOptions(
        model if isinstance(model, Model) else None,
        use_model_timbre=bool(args.instrument),
        position_offset=np.array([values.get(name, 0.0) for name in LATENTS]),
        pitch=args.pitch,
        semitones=args.transpose,
        stretch=args.stretch,
        noise_db=values.get("noise_db", 0.0),
        seed=args.seed,
    )

    def blocks(on_progress: Callable[[float], None]) -> Iterator[Floats]:
        """Return the result's blocks: the events struck again, or else the frames synthesised."""
        if not events or isinstance(model, Model):
            return resynthesise(recording, rate_hz, resynthesis_options, on_progress)
        length = round(recording.frames * args.stretch * rate_hz / recording.rate_hz)
        return decaying_resynthesis.resynthesise(
            events, model, length, rate_hz, resynthesis_options, on_progress
        )

    with (
        audio.open_writer(args.output, rate_hz, 1) as writer,
        console.progress("Resynthesising", 1) as advance,
    ):
        # With new phases, the sound can peak higher than the recording did.
        for block in limit_blocks((gain * block for block in blocks(advance)), rate_hz):
            writer.write(block)
    struck = f", {console.counted(len(events), 'struck note')}" if events else ""
    print(f"Wrote {args.output}: {writer.frames / rate_hz:.1f} s{struck}")


def _loudest_excerpt(recording: audio.MonoSource) -> Floats:
    """Return a short recording whole, and of a long one the part that has the most energy."""
    length = round(_EXCERPT_S * recording.rate_hz)
    stream, loudest, greatest_energy = audio.SlidingWindow(recording.blocks()), None, -1.0
    for start in range(0, max(recording.frames - length // 2, 1), length // 2):
        part = stream.read(start, start + length)
        if (energy := float(part.var()) * len(part)) > greatest_energy:
            loudest, greatest_energy = part.copy(), energy
    assert loudest is not None
    return loudest


def _choose_articulation(
    model: Model | DecayingModel, name: str, prefers_decaying: bool
) -> Model | DecayingModel:
    """Return the named articulation, or for AUTO the main one or else the first that decays."""
    by_name = {each.articulation: each for each in all_articulations(model)}
    if name == AUTO:
        main = main_articulation(model)
        decaying = (each for each in (main, *by_name.values()) if isinstance(each, DecayingModel))
        return next(decaying, main) if prefers_decaying else main
    if name not in by_name:
        remedy = f"the model has {', '.join(by_name)}"
        raise unknown_name_error("articulation", name, by_name, remedy)
    return by_name[name]


def _find_events(
    path: Path, recording: audio.MonoSource, decays: bool, model: DecayingModel | None
) -> list[transcription.Event]:
    """Return the notes to strike. With no model, a recording that has no strikes gives none."""
    if decays:
        if recording.frames > audio.MAX_IN_MEMORY_S * recording.rate_hz:
            hours = audio.MAX_IN_MEMORY_S / 3_600
            raise VaparError(f"cannot use {path}: cut it into parts of under {hours:g} hours")
        try:
            return transcription.struck_events(recording.read_all(), recording.rate_hz)
        except VaparError as error:
            console.notify(f"{path} is treated as {SUSTAINED}, since {error}.")
    if model and not (events := transcription.sustained_events(recording)):
        raise VaparError(f"cannot use {path}: it has no notes to strike; give pitched notes")
    return events if model else []
