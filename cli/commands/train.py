"""Learn an instrument, an effect, a spectral synthesizer or a morph from recordings."""

import argparse
import dataclasses
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING

from ...base import audio
from ...base.atomic_file import check_writable
from ...base.errors import VaparError
from ...engine.offline import replay_fit
from ...models import container, model_file
from ...models.analysis.timing import FRAME_RATE_HZ, RATE_HZ
from ...models.instrument import articulations
from ...models.instrument.limits import MAX_LATENTS
from ...models.instrument.model import Model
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

if TYPE_CHECKING:  # Importing it would need joblib, which only training installs.
    from ...models.training.corpus import Recording

_DEFAULT_CONFIG = TrainingConfig()
_REPLAY_S, _MIN_REPLAY_S = 90.0, 10.0  # So much is replayed in all, in pieces no shorter.
_NARROW_SEMITONES = 12  # A smaller pitch range than this gets a warning.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar train`."""
    add = parser.add_argument
    help_text = "sound files, or folders of them: one instrument, one note at a time"
    add("audio", nargs="+", type=Path, metavar="AUDIO", help=help_text)
    options.add_output(parser, "MODEL", "the .vapar file to write")
    help_text = (
        "an instrument; or an effect, a spectral synthesizer or a morph (default: %(default)s)"
    )
    add("--kind", type=str.lower, choices=list(DEFAULT_STEPS), default=LEARNED, help=help_text)
    help_text = (
        "a morph's network: with a pitch adversary, plain, or with a prior (default: %(default)s)"
    )
    add("--form", type=str.lower, choices=MORPH_FORMS, default=_DEFAULT_CONFIG.form, help=help_text)
    default_steps = ", ".join(f"{steps} for {kind}" for kind, steps in DEFAULT_STEPS.items())
    help_text = f"training steps for each network (default: {default_steps})"
    add("--steps", type=options.integer_in(1, 10_000_000), metavar="N", help=help_text)
    help_text = "the fraction of notes held out to measure the error on (default: 0.1)"
    add("--hold-out", type=options.number_in(0, 0.5), default=0.1, metavar="SHARE", help=help_text)
    add("--credits", default="", metavar="TEXT", help="whom to credit for the recordings")
    options.add_seed(parser)
    add = parser.add_argument_group("a learned instrument's networks").add_argument
    help_text = "how the networks divide the harmonic and noise envelopes (default: %(default)s)"
    add(
        "--network",
        type=str.lower,
        choices=NETWORK_KINDS,
        default=_DEFAULT_CONFIG.network,
        help=help_text,
    )
    help_text = "the conditional VAE, or a baseline (default: %(default)s)"
    add(
        "--autoencoder",
        type=str.lower,
        choices=AUTOENCODERS,
        default=_DEFAULT_CONFIG.autoencoder,
        help=help_text,
    )
    help_text = "the number of latents in each network (default: %(default)s)"
    max_latents = MAX_LATENTS // 2
    add(
        "--latents",
        type=options.integer_in(1, max_latents),
        default=_DEFAULT_CONFIG.latents,
        metavar="N",
        help=help_text,
    )
    help_text = "the weight of a VAE's prior (default: %(default)s)"
    add(
        "--beta",
        type=options.number_in(0, 100),
        default=_DEFAULT_CONFIG.beta,
        metavar="X",
        help=help_text,
    )
    help_text = (
        "the weight of the loss that hides the pitch from a classifier (default: %(default)s)"
    )
    add(
        "--adversary",
        type=options.number_in(0, 100),
        default=_DEFAULT_CONFIG.adversary,
        metavar="X",
        help=help_text,
    )


def run(args: argparse.Namespace) -> None:
    """Train a model of the chosen kind, resuming an interrupted run if there is one."""
    if not all(importlib.util.find_spec(name) for name in ("torch", "joblib")):
        raise VaparError('training needs torch; in Vapar\'s folder, run `pip install ".[train]"`')
    from ...models.training import corpus

    check_writable(args.output)
    paths = corpus.find_files(args.audio)
    if args.output.suffix.lower() != container.SUFFIX:
        options.check_not_an_input(args.output, paths)
    args.credits = args.credits.encode(errors="replace").decode()
    config, resume_cache = _training_config(args), ResumeCache(args.kind, paths)
    config = config._replace(checkpoint=resume_cache.checkpoint_prefix(config, args.hold_out))
    if args.kind == LEARNED:
        _train_instrument(args, paths, config, resume_cache)
    else:
        from . import train_spectral

        train_spectral.run(args, paths, config, resume_cache)
    resume_cache.clear()


def _train_instrument(
    args: argparse.Namespace, paths: list[Path], config: TrainingConfig, resume_cache: ResumeCache
) -> None:
    """Analyse the recordings, train a learned instrument, save it and report its error."""
    from ...models.training import corpus

    recordings = []
    with console.progress("Analysing", len(paths)) as advance:
        for recording in corpus.analyse_files(paths, resume_cache):
            if recording.notes:
                recordings.append(recording)
            else:
                console.notify(f"Skipped {recording.path}: {recording.skip_reason}")
            for chord in recording.skipped_chords:
                console.notify(f"Skipped {recording.path.with_name(chord)}: it is a chord")
            advance(1)
    if resume_cache.resume_message:
        console.notify(resume_cache.resume_message)
    if not recordings:
        raise VaparError("found nothing to train on; give recordings of pitched notes")

    from ...models.training.instrument import families, trainer

    recordings, room = corpus.remove_room(recordings)
    training_notes, held_out = trainer.split_notes(recordings, args.hold_out)
    seconds = sum(note.usable.sum() for note in training_notes) / FRAME_RATE_HZ
    print(f"Training on {_count_notes(len(training_notes))}, {seconds:.0f} s of sound", flush=True)
    with console.progress("Training", args.steps) as advance:
        model = trainer.train(training_notes, config, advance)
    if room.wet:
        reverb = {"reverb": round(min(room.wet, 1.0), 3), "reverb_s": round(room.decay_s, 2)}
        model = dataclasses.replace(model, defaults=model.defaults | reverb)
    if phrases := _phrases_to_replay(recordings, model):
        with console.progress("Replaying", replay_fit.ROUNDS) as advance:
            model = replay_fit.fit(model, phrases, lambda: advance(1))
    held_out_names = tuple(note.name for note in held_out)
    model_file.save(
        dataclasses.replace(model, credits=args.credits, held_out=held_out_names), args.output
    )
    if held_out:
        errors = trainer.reconstruction_errors(model, held_out)
        print(
            f"Error on {_count_notes(len(held_out))}, held out: "
            f"harmonics {errors.harmonic_db:.2f} dB, noise {errors.noise_db:.2f} dB"
        )
    else:
        print("No notes were held out, so no error was measured")
    joins = sum(note.join is not None for note in training_notes)
    _describe_phrasing(model, joins, families.identify(training_notes).name)
    _describe_model(model, args.output)


def _phrases_to_replay(recordings: "list[Recording]", model: Model) -> list[replay_fit.Phrase]:
    """Return the openings of the first articulation's phrases, up to _REPLAY_S in all."""
    from ...models.training import corpus

    scores = [
        (recording.path, score)
        for recording in recordings
        if articulations.name_for(recording.path) == model.articulation
        and (score := corpus.score_of(recording)) is not None
    ]
    phrases, each_s = [], max(_REPLAY_S / max(len(scores), 1), _MIN_REPLAY_S)
    remaining_s = _REPLAY_S
    for path, score in scores:
        score = score[score[:, 0] < score[0, 0] + min(each_s, remaining_s)]
        if len(score):
            samples, rate_hz = corpus.read(path)
            start_s, end_s = max(score[0, 0] - 0.2, 0), score[-1, 1] + 0.2
            excerpt = samples[round(start_s * rate_hz) : round(end_s * rate_hz)]
            sound = audio.resample(excerpt, rate_hz, RATE_HZ)
            phrases.append(replay_fit.Phrase(sound, score - [start_s, start_s, 0, 0]))
            remaining_s -= end_s - start_s
    return phrases


def _describe_phrasing(model: Model, joins: int, family: str) -> None:
    """Print what the model has learned of articulations, joins, vibrato and the room."""
    if model.other_articulations:
        print(f"Articulations: {', '.join(each.articulation for each in model.articulations)}")
    if model.joins:
        learned = f"Learned from {joins} joins between notes"
        print(learned if joins else f"The notes are isolated, so they get the joins of {family}")
    if cents := model.defaults.get("vibrato_cents"):
        print(f"Vibrato: {cents:.0f} cents at {model.defaults['vibrato_hz']:.1f} Hz")
    if "reverb" in model.defaults:
        decay_s = model.defaults["reverb_s"]
        print(
            f"The room rings for {decay_s:.1f} s. It plays as reverb; --set reverb=0 turns it off"
        )


def _training_config(args: argparse.Namespace) -> TrainingConfig:
    """Return the options as a training configuration. Refuse an option of another kind of model."""
    args.steps = args.steps or DEFAULT_STEPS[args.kind]
    given = {name: vars(args)[name] for name in TrainingConfig._fields if name in args}
    for name, value in given.items():
        kind = "morph" if name == "form" else LEARNED
        if (
            name not in ("steps", "seed")
            and kind != args.kind
            and value != getattr(_DEFAULT_CONFIG, name)
        ):
            raise VaparError(f"--{name} is for --kind {kind}; leave it out")
    return TrainingConfig(**given)


def _describe_model(model: Model, path: Path) -> None:
    """Print the model's dynamics and pitch range, with a warning if the range is narrow."""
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


def _count_notes(count: int) -> str:
    """Return a count with its noun, such as "1 note" or "7 notes", for a message."""
    return f"{count} note" + "s" * (count != 1)
