"""From analysed notes to a model, and its error on the notes that it was not shown."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NamedTuple

import numpy as np
import torch

from ...voices.jit import Floats
from .. import cepstrum
from ..analysis.timing import FRAME_RATE_HZ
from ..model import Model
from ..network import Cvae
from . import cvae, space
from .corpus import Note, Recording
from .examples import Examples, harmonic_weights, join, noise_weights

HARMONIC = cvae.Recipe(harmonic_weights, beta=0.05, jitter_db=6.0)
NOISE = cvae.Recipe(noise_weights, beta=0.05, jitter_db=2.0)
_HELD_WITHIN_DB = 10.0  # of a note's peak
_FULL_NOTE_S = 0.5
_ENOUGH_FILES = 5  # to hold out whole ones
_ENOUGH_NOTES = 4


class Errors(NamedTuple):
    """Mean absolute errors of the reconstructed envelopes, where they can be heard."""

    harmonic_db: float
    noise_db: float


def split(recordings: Sequence[Recording], share: float) -> tuple[list[Note], list[Note]]:
    """Notes to train on, and about `share` of them to hold out, spread over the pitches.

    The lowest and the highest are always trained on, so that the range stays whole.
    """
    groups = [recording.notes for recording in recordings if recording.notes]
    if len(groups) < _ENOUGH_FILES:
        groups = [[note] for group in groups for note in group]
    groups.sort(key=lambda group: float(np.median(np.hstack([n.examples.pitch for n in group]))))
    count = max(round(share * len(groups)), 1) if share and len(groups) >= _ENOUGH_NOTES else 0
    chosen = {1 + int((index + 0.5) * (len(groups) - 2) / count) for index in range(count)}
    kept = [note for index, group in enumerate(groups) if index not in chosen for note in group]
    return kept, [note for index in sorted(chosen) for note in groups[index]]


def train(notes: Sequence[Note], steps: int, seed: int, advance: Callable[[], None]) -> Model:
    """`advance` is called 2 * `steps` times, from other threads."""
    examples = join([note.examples for note in notes])
    harmonic, noise = _fit_both(examples, steps, seed, advance)
    held = [_held_part(note.examples) for note in notes]
    # Past a certain length, every note counts the same.
    lengths = np.array([len(part.pitch) for part in held])
    weights = np.repeat(1 / np.maximum(lengths, _FULL_NOTE_S * FRAME_RATE_HZ), lengths)
    all_held = join(held)
    centres, axes = space.find(harmonic, noise, all_held, weights)
    lowest, highest = zip(*(np.percentile(part.pitch, [25, 75]) for part in held), strict=True)
    sustain_db = float(np.average(all_held.level_db, weights=weights))
    pitch_range = round(float(min(lowest)), 2), round(float(max(highest)), 2)
    return Model(harmonic, noise, centres, axes, pitch_range, round(sustain_db, 2))


def _fit_both(
    examples: Examples, steps: int, seed: int, advance: Callable[[], None]
) -> tuple[Cvae, Cvae]:
    """A thread each: these networks are too small for torch to share one among cores."""
    cancelled = Event()

    def step() -> None:
        if cancelled.is_set():
            raise InterruptedError
        advance()

    torch.set_num_threads(1)
    fit = functools.partial(cvae.fit, steps=steps, seed=seed, advance=step)
    voiced = examples.voiced
    with ThreadPoolExecutor(2) as pool:
        try:
            harmonic = pool.submit(
                fit, examples.harmonic[voiced], examples.conditions[voiced], HARMONIC
            )
            noise = pool.submit(fit, examples.noise, examples.conditions, NOISE)
            return harmonic.result(), noise.result()
        finally:
            cancelled.set()


def _held_part(note: Examples) -> Examples:
    voiced = note.rows(note.voiced)
    return voiced.rows(voiced.level_db >= voiced.level_db.max() - _HELD_WITHIN_DB)


def errors(model: Model, notes: Sequence[Note]) -> Errors:
    examples = join([note.examples for note in notes])
    voiced = examples.rows(examples.voiced)
    return Errors(
        _error_db(model.harmonic, HARMONIC, voiced.harmonic, voiced.conditions),
        _error_db(model.noise, NOISE, examples.noise, examples.conditions),
    )


def _error_db(network: Cvae, recipe: cvae.Recipe, cepstra: Floats, conditions: Floats) -> float:
    error_db = cepstrum.to_decibels(network.reconstruct(cepstra, conditions) - cepstra)
    return float((recipe.weigh(cepstra, conditions[:, 0]) * np.abs(error_db)).sum(axis=1).mean())
