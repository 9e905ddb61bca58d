"""The part of `vapar train` that makes one instrument of sustained and decaying articulations."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from ...base.errors import VaparError
from ...models import model_file
from ...models.decaying.model import DecayingModel
from ...models.instrument import articulations
from ...models.instrument.limits import MAX_ARTICULATIONS
from ...models.instrument.model import Model, all_articulations, main_articulation
from ...models.training import kind
from ...models.training.config import (
    DECAYING,
    DEFAULT_STEPS,
    LEARNED,
    SUSTAINED,
    TrainingConfig,
    changed_options,
)
from ...models.training.decaying import analysis
from ...models.training.resume_cache import ResumeCache, resume_message
from .. import console
from . import train_decaying, train_kinds, train_sustained

_NARROW_SEMITONES = 12  # A smaller pitch range than this gets a warning.


def run(args: argparse.Namespace, paths: Sequence[Path], config: TrainingConfig) -> None:
    """Analyse the recordings, train each articulation as its kind, and save them as one model."""
    kinds_cache = ResumeCache(LEARNED, paths, kind.__file__)
    is_found = args.kind == LEARNED
    kinds = train_kinds.find(paths, kinds_cache) if is_found else dict.fromkeys(paths, args.kind)
    sustained_paths = [path for path in kinds if kinds[path] == SUSTAINED]
    decaying_paths = [path for path in kinds if kinds[path] == DECAYING]
    if decaying_paths and not sustained_paths:
        for name in changed_options(config):
            console.notify(f"--{name} has no effect, as it is for sustained notes")

    sustained_cache = ResumeCache(SUSTAINED, sustained_paths)
    decaying_cache = ResumeCache(DECAYING, decaying_paths, analysis.__file__)
    recordings = train_sustained.analyse(sustained_paths, sustained_cache)
    struck_notes = train_decaying.analyse(decaying_paths, decaying_cache)
    if message := resume_message(sustained_cache, decaying_cache):
        console.notify(message)
    _check_articulations([*(recording.path for recording in recordings), *struck_notes])

    sustained, decaying = None, []
    if recordings:
        config = config._replace(steps=args.steps or DEFAULT_STEPS[SUSTAINED])
        checkpoint = sustained_cache.checkpoint_prefix(config, args.hold_out)
        sustained = train_sustained.train(
            recordings, config._replace(checkpoint=checkpoint), args.hold_out
        )
    config = config._replace(steps=args.steps or DEFAULT_STEPS[DECAYING])
    for name, group in articulations.group_paths(struck_notes).items():
        notes = {path: struck_notes[path] for path in group}
        decaying.append(train_decaying.train(name, notes, config, args.hold_out))
    model_file.save(model := _combine(sustained, decaying, args.credits), args.output)
    for resume_cache in (kinds_cache, sustained_cache, decaying_cache):
        resume_cache.clear()
    _describe(model, args.output)


def _check_articulations(usable_paths: Sequence[Path]) -> None:
    """Raise VaparError unless one model can hold the articulations of these files."""
    if not (names := list(articulations.group_paths(usable_paths))):
        raise VaparError("found nothing to train on; give recordings of pitched notes")
    if len(names) > MAX_ARTICULATIONS:
        raise VaparError(
            f"a model holds up to {MAX_ARTICULATIONS} articulations, and these recordings have "
            f"{', '.join(names)}; leave some out"
        )


def _combine(
    sustained: Model | None, decaying: Sequence[DecayingModel], credits: str
) -> Model | DecayingModel:
    """Return one model of all articulations. A sustained one holds any that decay."""
    held_out = tuple(name for model in decaying for name in model.held_out)
    if sustained:
        return dataclasses.replace(
            sustained,
            decaying_articulations=tuple(decaying),
            held_out=sustained.held_out + held_out,
            credits=credits,
        )
    return dataclasses.replace(
        decaying[0], other_articulations=tuple(decaying[1:]), held_out=held_out, credits=credits
    )


def _describe(model: Model | DecayingModel, path: Path) -> None:
    """Print the articulations, and the main one's dynamics and pitch range."""
    if len(parts := all_articulations(model)) > 1:
        print(f"Articulations: {', '.join(each.articulation for each in parts)}")
    main = main_articulation(model)
    softest_db, loudest_db = main.dynamic_range_db
    if loudest_db > softest_db:
        print(f"Velocity will follow the recordings' {loudest_db - softest_db:.0f} dB of dynamics")
    else:
        print("The recordings show one dynamic, so velocity will tilt the spectrum")
    lowest, highest = map(round, main.pitch_range)
    span = f"note {lowest}" if lowest == highest else f"notes {lowest} to {highest}"
    print(f"Wrote {path}, learned from MIDI {span}")
    if highest - lowest < _NARROW_SEMITONES:
        print("That is a narrow range. Other pitches play, with the timbre of the nearest in it")
