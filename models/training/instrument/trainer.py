"""Training a whole learned instrument from analysed notes.

1. The noise ripple and the body are fitted to all notes, and subtracted from their envelopes.
2. The autoencoders are trained on what remains.
3. For each articulation, `tables` encodes the notes and fits all else to their latents.
"""

import dataclasses
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ....base.errors import VaparError
from ....base.jit import Floats
from ...container import round_to_float16
from ...instrument import articulations, noise_ripple
from ...instrument.limits import MAX_ARTICULATIONS
from ...instrument.model import Model, noise_ripple_cepstra
from .. import split
from ..config import TrainingConfig
from ..corpus import Recording
from ..notes import Note, without_octave_slips
from . import dynamics, families, networks, registers, resonances, tables
from .examples import Examples, concatenate_examples, note_examples


def split_notes(
    recordings: Sequence[Recording], test_fraction: float
) -> tuple[list[Note], list[Note]]:
    """Return the notes to train on and those to hold out, all with their dynamics assigned.

    About `test_fraction` are held out, spread over the pitches. The lowest and the highest are
    always trained on, so that the model keeps its whole range.
    """
    training: list[Note] = []
    held_out: list[Note] = []
    all_notes = without_octave_slips([note for each in recordings for note in each.notes])
    for notes in by_articulation(all_notes).values():
        files = [list(g) for _, g in itertools.groupby(dynamics.assign(notes), lambda n: n.path)]
        kept, left_out = split.train_test_split(
            files, test_fraction, lambda group: float(np.median([note.pitch for note in group]))
        )
        training, held_out = training + kept, held_out + left_out
    return training, held_out


def by_articulation(notes: Sequence[Note]) -> dict[str, list[Note]]:
    """Return the notes of each articulation. `sustain` is first, and the rest are sorted."""
    groups: dict[str, list[Note]] = {}
    for note in notes:
        groups.setdefault(articulations.name_for(note.path), []).append(note)
    if len(groups) > MAX_ARTICULATIONS:
        raise VaparError(
            f"a model holds up to {MAX_ARTICULATIONS} articulations, and these recordings have "
            f"{', '.join(groups)}; leave some out"
        )
    return dict(
        sorted(groups.items(), key=lambda item: (item[0] != articulations.SUSTAIN, item[0]))
    )


def reconstruction_errors(model: Model, notes: Sequence[Note]) -> networks.ReconstructionErrors:
    """Return the errors of the model's networks on the usable frames of these notes."""
    notes = [_without_ripple(note, model.noise_ripple_db, model.pitch_range) for note in notes]
    return networks.reconstruction_errors(model.networks, _usable_examples(notes, model.body_db))


def train(
    notes: Sequence[Note], config: TrainingConfig, on_progress: Callable[[float], None]
) -> Model:
    """Return a model of these notes.

    The training threads call `on_progress`, with amounts that sum to `config.steps`.
    """
    quartiles = [np.percentile(note.frames.pitch[note.sustain_indices], [25, 75]) for note in notes]
    pitch_range = round(float(np.min(quartiles)), 2), round(float(np.max(quartiles)), 2)
    ripple_db = _fit_noise_ripple(notes, pitch_range)
    notes = [_without_ripple(note, ripple_db, pitch_range) for note in notes]
    body_db = round_to_float16(resonances.fit(notes))
    trained = networks.fit(_usable_examples(notes, body_db), config, on_progress)
    shared = tables.Shared(trained, body_db, ripple_db, pitch_range, families.identify(notes))
    (name, first_notes), *others = by_articulation(notes).items()
    first = tables.fit(shared, name, first_notes)
    rest = tuple(tables.fit(shared, name, some, first) for name, some in others)
    return dataclasses.replace(first, other_articulations=rest)


def _fit_noise_ripple(notes: Sequence[Note], pitch_range: tuple[float, float]) -> Floats:
    """Return the depth of the noise ripple in decibels: (REGISTERS, POINTS)."""
    sustains = (note.frames.select(note.sustain_indices) for note in notes)
    statistics = np.array([noise_ripple.depth_statistics(frames) for frames in sustains])
    by_register = registers.mean(statistics, registers.note_weights(notes, pitch_range))
    return round_to_float16(noise_ripple.fit_depths_db(by_register))


def _without_ripple(note: Note, ripple_db: Floats, pitch_range: tuple[float, float]) -> Note:
    """Return the note with the ripple subtracted from its noise cepstra."""
    noise = note.frames.noise - noise_ripple_cepstra(note.frames.pitch, ripple_db, pitch_range)
    return note._replace(frames=note.frames._replace(noise=noise))


def _usable_examples(notes: Sequence[Note], body_db: Floats) -> Examples:
    """Return the usable frames of all notes, with the body subtracted."""
    return concatenate_examples([note_examples(note, body_db).rows(note.usable) for note in notes])
