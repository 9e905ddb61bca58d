"""The part of `vapar train` for the kinds of model that work on whole spectra."""

import argparse
import dataclasses
import importlib
from collections.abc import Sequence
from pathlib import Path

from ...base.errors import VaparError
from ...models.spectral import model as spectral
from ...models.training import split
from ...models.training.config import TrainingConfig
from ...models.training.resume_cache import ResumeCache, resume_message
from ...models.training.spectral import clips
from .. import console


def run(args: argparse.Namespace, paths: Sequence[Path], config: TrainingConfig) -> None:
    """Read the recordings, train a model of the kind `args.kind`, save it and report its error."""
    trainer = importlib.import_module(f"..{args.kind}", clips.__name__)
    resume_cache = ResumeCache(args.kind, paths)
    config = config._replace(checkpoint=resume_cache.checkpoint_prefix(config, args.hold_out))
    usable_clips = []
    with console.progress("Analysing", len(paths)) as advance:
        for path, clip in zip(
            paths, clips.read_all(paths, trainer.read, resume_cache), strict=True
        ):
            if isinstance(clip, str):  # The text says why the file cannot be used.
                console.notify(f"Skipped {path}: {clip}")
            elif clip:
                usable_clips.append(clip)
            advance(1)
    if message := resume_message(resume_cache):
        console.notify(message)
    if not usable_clips:
        raise VaparError("found nothing to train on; give recordings of sound")
    training_clips, held_out = split.train_test_split(usable_clips, args.hold_out)
    print(f"Training on {len(training_clips)} clip(s)", flush=True)
    with console.progress("Training", config.steps) as advance:
        model = trainer.train(training_clips, config, advance)
    held_out_names = tuple(clip.name for clip in held_out)
    spectral.save(
        dataclasses.replace(model, credits=args.credits, held_out=held_out_names), args.output
    )
    resume_cache.clear()
    if held_out:
        print(f"Error on {len(held_out)} clip(s), held out: {trainer.error(model, held_out)}")
    else:
        print("No clips were held out, so no error was measured")
    print(f"Wrote {args.output}")
