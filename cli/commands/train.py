"""Learn an instrument, an effect, a spectral synthesizer or a morph from recordings."""

import argparse
import dataclasses
import importlib.util
from pathlib import Path

from ...base.atomic_file import check_writable
from ...base.errors import VaparError
from ...models import container, model_file
from ...models.analysis.timing import FRAME_RATE_HZ
from ...models.instrument.model import MAX_LATENTS, Model
from ...models.instrument.networks import NETWORK_KINDS
from ...models.training.config import (
    AUTOENCODERS,
    DEFAULT_STEPS,
    LEARNED,
    MORPH_FORMS,
    TrainingConfig,
)
from ...models.training.resume_cache import ResumeCache
from .. import console, options

_USUAL = TrainingConfig()
_NARROW_SEMITONES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = "sound files, or folders of them: one instrument, one note at a time"
    add("audio", nargs="+", type=Path, metavar="AUDIO", help=what)
    options.add_output(parser, "MODEL", "the .vapar file to write")
    what = "an instrument; or an effect, a spectral synthesizer or a morph (default: %(default)s)"
    add("--kind", type=str.lower, choices=list(DEFAULT_STEPS), default=LEARNED, help=what)
    what = "of a morph: with a pitch adversary, plain, or with a prior (default: %(default)s)"
    add("--form", type=str.lower, choices=MORPH_FORMS, default=_USUAL.form, help=what)
    usual = ", ".join(f"{steps} for {kind}" for kind, steps in DEFAULT_STEPS.items())
    what = f"training steps for each network (default: {usual})"
    add("--steps", type=options.whole(1, 10_000_000), metavar="N", help=what)
    what = "the share of notes kept back to measure the error on (default: 0.1)"
    add("--hold-out", type=options.number(0, 0.5), default=0.1, metavar="SHARE", help=what)
    add("--credits", default="", metavar="TEXT", help="whom to credit for the recordings")
    options.add_seed(parser)
    add = parser.add_argument_group("a learned instrument's networks").add_argument
    what = "how they share the two envelopes (default: %(default)s)"
    add("--network", type=str.lower, choices=NETWORK_KINDS, default=_USUAL.network, help=what)
    what = "the conditional VAE, or a baseline (default: %(default)s)"
    add(
        "--autoencoder", type=str.lower, choices=AUTOENCODERS, default=_USUAL.autoencoder, help=what
    )
    what, most = "of each network (default: %(default)s)", MAX_LATENTS // 2
    add("--latents", type=options.whole(1, most), default=_USUAL.latents, metavar="N", help=what)
    what = "the weight of a VAE's prior (default: %(default)s)"
    add("--beta", type=options.number(0, 100), default=_USUAL.beta, metavar="X", help=what)
    what = "the weight of hiding the pitch from a classifier (default: %(default)s)"
    add(
        "--adversary", type=options.number(0, 100), default=_USUAL.adversary, metavar="X", help=what
    )


def run(chosen: argparse.Namespace) -> None:
    if not all(importlib.util.find_spec(name) for name in ("torch", "joblib")):
        raise VaparError('training needs torch; in Vapar\'s folder, run `pip install ".[train]"`')
    from ...models.training import corpus

    check_writable(chosen.output)
    paths = corpus.find_files(chosen.audio)
    if chosen.output.suffix.lower() != container.SUFFIX:
        options.check_apart(chosen.output, paths)
    chosen.credits = chosen.credits.encode(errors="replace").decode()
    recipe, bookmark = _recipe(chosen), ResumeCache(chosen.kind, paths)
    recipe = recipe._replace(checkpoint=bookmark.checkpoint_prefix(recipe, chosen.hold_out))
    if chosen.kind == LEARNED:
        _learn(chosen, paths, recipe, bookmark)
    else:
        from . import train_spectral

        train_spectral.run(chosen, paths, recipe, bookmark)
    bookmark.clear()


def _learn(
    chosen: argparse.Namespace, paths: list[Path], recipe: TrainingConfig, bookmark: ResumeCache
) -> None:
    from ...models.training import corpus

    recordings = []
    with console.progress("Analysing", len(paths)) as advance:
        for recording in corpus.analyse_files(paths, bookmark):
            if recording.notes:
                recordings.append(recording)
            else:
                console.tell(f"Skipped {recording.path}: {recording.skip_reason}")
            for chord in recording.skipped_chords:
                console.tell(f"Skipped {recording.path.with_name(chord)}: it is a chord")
            advance(1)
    if bookmark.resume_message:
        console.tell(bookmark.resume_message)
    if not recordings:
        raise VaparError("found nothing to train on; give recordings of pitched notes")

    from ...models.training.instrument import trainer

    kept, held_out = trainer.split_notes(recordings, chosen.hold_out)
    seconds = sum(note.usable.sum() for note in kept) / FRAME_RATE_HZ
    print(f"Training on {_notes(len(kept))}, {seconds:.0f} s of sound", flush=True)
    with console.progress("Training", chosen.steps) as advance:
        model = trainer.train(kept, recipe, advance)
    names = tuple(note.name for note in held_out)
    model_file.save(
        dataclasses.replace(model, credits=chosen.credits, held_out=names), chosen.output
    )
    if held_out:
        errors = trainer.reconstruction_errors(model, held_out)
        print(
            f"Error on {_notes(len(held_out))}, held out: harmonics {errors.harmonic_db:.2f} dB, "
            f"noise {errors.noise_db:.2f} dB"
        )
    else:
        print("No notes were held out, so no error was measured")
    _describe(model, chosen.output)


def _recipe(chosen: argparse.Namespace) -> TrainingConfig:
    chosen.steps = chosen.steps or DEFAULT_STEPS[chosen.kind]
    given = {name: vars(chosen)[name] for name in TrainingConfig._fields if name in chosen}
    for name, value in given.items():
        kind = "morph" if name == "form" else LEARNED
        if name not in ("steps", "seed") and kind != chosen.kind and value != getattr(_USUAL, name):
            raise VaparError(f"--{name} is for --kind {kind}; leave it out")
    return TrainingConfig(**given)


def _describe(model: Model, path: Path) -> None:
    softest_db, loudest_db = model.dynamic_range_db
    if loudest_db > softest_db:
        print(f"Velocity will follow the recordings' {loudest_db - softest_db:.0f} dB of dynamics")
    else:
        print("The recordings show one dynamic, so velocity will tilt the spectrum")
    lowest, highest = map(round, model.pitch_range)
    span = f"note {lowest}" if lowest == highest else f"notes {lowest} to {highest}"
    print(f"Wrote {path}, learned from MIDI {span}")
    if highest - lowest < _NARROW_SEMITONES:
        print("That is a narrow range. Other pitches play, with the timbre of the nearest in it")


def _notes(count: int) -> str:
    return f"{count} note" + "s" * (count != 1)
