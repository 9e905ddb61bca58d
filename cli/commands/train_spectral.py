"""`train`, for the kinds of model that work on whole spectra."""

import argparse
import dataclasses
import importlib
from collections.abc import Sequence
from pathlib import Path

from ...base.errors import VaparError
from ...models.spectral import model as spectral
from ...models.training import split
from ...models.training.config import TrainingConfig
from ...models.training.resume_cache import ResumeCache
from ...models.training.spectral import clips
from .. import console


def run(
    chosen: argparse.Namespace, paths: Sequence[Path], recipe: TrainingConfig, bookmark: ResumeCache
) -> None:
    kind = importlib.import_module(f"..{chosen.kind}", clips.__name__)
    files = []
    with console.progress("Analysing", len(paths)) as advance:
        for path, found in zip(paths, clips.read_all(paths, kind.read, bookmark), strict=True):
            if isinstance(found, str):
                console.tell(f"Skipped {path}: {found}")
            elif found:
                files.append(found)
            advance(1)
    if bookmark.resume_message:
        console.tell(bookmark.resume_message)
    if not files:
        raise VaparError("found nothing to train on; give recordings of sound")
    kept, held_out = split.train_test_split(files, chosen.hold_out)
    print(f"Training on {len(kept)} clip(s)", flush=True)
    with console.progress("Training", recipe.steps) as advance:
        model = kind.train(kept, recipe, advance)
    names = tuple(clip.name for clip in held_out)
    spectral.save(dataclasses.replace(model, credits=chosen.credits, held_out=names), chosen.output)
    if held_out:
        print(f"Error on {len(held_out)} clip(s), held out: {kind.error(model, held_out)}")
    else:
        print("No clips were held out, so no error was measured")
    print(f"Wrote {chosen.output}")
