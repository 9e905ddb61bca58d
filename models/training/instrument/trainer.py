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
from ..notes import Note
from . import (
    attack_release,
    dynamics,
    latent_axes,
    networks,
    registers,
    resonances,
    vibrato_fit,
    walk_fit,
)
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
    for notes in by_articulation([note for each in recordings for note in each.notes]).values():
        files = [list(g) for _, g in itertools.groupby(dynamics.assign(notes), lambda n: n.path)]
        kept, left_out = split.train_test_split(
            files, test_fraction, lambda group: float(np.median([note.pitch for note in group]))
        )
        training, held_out = training + kept, held_out + left_out
    return training, held_out


def by_articulation(notes: Sequence[Note]) -> dict[str, list[Note]]:
    """Return the notes of each articulation. `sustain` is first, and the others are alphabetical."""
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


def _fit_latent_tables(
    trained: Networks,
    body_db: Floats,
    ripple_db: Floats,
    notes: Sequence[Note],
    pitch_range: tuple[float, float],
) -> Model:
    """Return the whole model, by finding where the notes lie among the latents and how they move.

    The notes must already have their noise ripple subtracted.
    """
    examples = [note_examples(note, body_db) for note in notes]
    latents = [trained.encode(each.harmonic, each.noise, each.conditions) for each in examples]
    sustains = [note.sustain_indices for note in notes]
    means = [
        _mean_latents(trained, each.rows(rows))
        for each, rows in zip(examples, sustains, strict=True)
    ]
    centres, slopes = map(round_to_float16, latent_axes.fit_centres(notes, np.array(means)))
    offsets = [
        encoded - interpolate_rows(centres + note.dynamic_db * slopes, each.pitch.clip(0, 127))
        for note, each, encoded in zip(notes, examples, latents, strict=True)
    ]

    picks = _pick_probe_frames(sustains)
    probe_examples = concatenate_examples([examples[n].rows(slice(i, i + 1)) for n, i in picks])
    probe_latents = np.array([latents[n][i] for n, i in picks])
    probe_offsets = np.array([offsets[n][i] for n, i in picks])
    probe = latent_axes.Probe(trained, probe_examples, probe_latents - probe_offsets)

    covariances = [
        offset[rows].T @ offset[rows] / len(rows)
        for offset, rows in zip(offsets, sustains, strict=True)
    ]
    covariance = np.average(covariances, axis=0, weights=registers.duration_weights(notes))
    axes = latent_axes.fit_axes(probe, covariance, _NOISE_WEIGHT)

    softest_db, loudest_db = np.percentile([note.dynamic_db for note in notes], [5, 95]).round(2)
    register_weights = registers.note_weights(notes, pitch_range)
    vibrato = vibrato_fit.fit(notes)
    model = Model(
        networks=trained,
        body_db=body_db,
        noise_ripple_db=ripple_db,
        centres=centres,
        dynamic_slopes=slopes,
        axes=round_to_float16(latent_axes.first_rows(axes, LATENT_AXES)),
        attack=attack_release.fit_attack(notes, offsets, register_weights),
        release=attack_release.fit_release(notes, offsets, register_weights),
        walk=walk_fit.fit(notes, offsets, register_weights, probe, vibrato),
        samples=_plot_data(notes, probe_latents, probe_examples.pitch),
        pitch_range=pitch_range,
        dynamic_range_db=(min(float(softest_db), 0.0), max(float(loudest_db), 0.0)),
    )
    return walk_fit.calibrate(model, notes, register_weights, probe, vibrato)


def _mean_latents(trained: Networks, sustain: Examples) -> Floats:
    """Return the mean latents of one note's sustain: (latents,).

    The mean of a noise's decibels is below the level of its mean power, so the noise is raised by
    that difference before it is encoded.
    """
    noise_db = cepstrum.to_decibels(sustain.noise)
    correction_db = 10 * np.log10(np.mean(10 ** ((noise_db - noise_db.mean(axis=0)) / 10), axis=0))
    correction = cepstrum.from_decibels(np.minimum(correction_db, _MAX_NOISE_CORRECTION_DB))
    latents = trained.encode(sustain.harmonic, sustain.noise + correction, sustain.conditions)
    return latents.mean(axis=0)


def _pick_probe_frames(sustains: Sequence[np.ndarray]) -> list[tuple[int, int]]:
    """Return pairs of a note's index and a frame's, spread evenly over the notes' sustains."""
    picks = []
    for position in (np.arange(_PROBE_FRAMES) + 0.5) * len(sustains) / _PROBE_FRAMES:
        indices = sustains[int(position)]
        picks.append((int(position), int(indices[int(position % 1 * len(indices))])))
    return picks


def _plot_data(notes: Sequence[Note], latents: Floats, pitches: Floats) -> PlotData:
    """Return the plot data, with the spectrogram of a whole note of middling pitch and dynamic."""
    median_pitch = np.median([note.pitch for note in notes])
    penalties = [
        abs(note.pitch - median_pitch) + abs(note.dynamic_db) + 12 * (not note.has_attack)
        for note in notes
    ]
    note = notes[int(np.argmin(penalties + 24 * (1 - registers.duration_weights(notes))))]
    audio, rate_hz = read_mono(note.path)
    frame_range = note.start + np.array([note.onset, len(note.usable)])
    first, end = (frame_range * rate_hz / FRAME_RATE_HZ).astype(int)
    duration_s = (note.sustain.stop - note.onset) / FRAME_RATE_HZ
    return PlotData(
        latents=round_to_float16(latents),
        pitches=round_to_float16(pitches),
        spectrogram_db=round_to_float16(spectrogram.compute_db(audio[first:end], rate_hz)),
        note=round_to_float16(np.array([note.pitch, duration_s])),
    )
