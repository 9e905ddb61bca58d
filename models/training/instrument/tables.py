"""Fitting a model's tables: where its notes lie among the latents, and how they move there."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ...analysis import cepstrum, spectrogram
from ...analysis.timing import FRAME_RATE_HZ
from ...container import round_to_float16
from ...instrument.articulations import ENDING_NAMES
from ...instrument.limits import LATENT_AXES
from ...instrument.model import Corrections, Model, PlotData, interpolate_rows, noise_ripple_cepstra
from ...instrument.networks import Networks
from .. import corpus
from ..notes import Note
from . import corrections, families, latent_axes, registers, tilt_fit, timbre_map
from .examples import Examples, concatenate_examples, note_examples
from .motion import attack_release, join_fit, noise_bursts, vibrato_fit, walk_fit

_PROBE_FRAMES = 500
_MAX_NOISE_CORRECTION_DB = 3.0  # A larger correction would come from a stray bump in the recording.
_NOISE_WEIGHT = 0.25  # A decibel of change is less audible in the noise than in a partial.


class Shared(NamedTuple):
    """What all of a model's articulations have in common."""

    networks: Networks
    body_db: Floats
    ripple_db: Floats
    pitch_range: tuple[float, float]
    family: families.Family


def fit(shared: Shared, name: str, notes: Sequence[Note], first: Model | None = None) -> Model:
    """Return the model of one articulation. The notes must have their noise ripple subtracted.

    `first` is the model of the first articulation, unless this is the first. It gives its axes to
    the others, and its walk to those whose notes are too short to show one.
    """
    trained = shared.networks
    examples = [note_examples(note, shared.body_db) for note in notes]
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

    softest_db, loudest_db = np.percentile([note.dynamic_db for note in notes], [5, 95]).round(2)
    weights, ends_itself = registers.note_weights(notes, shared.pitch_range), name in ENDING_NAMES
    attack = attack_release.fit_attack(notes, offsets, weights)
    # Soft notes have less vibrato, and most playing is at the typical dynamic or above.
    vibrato = vibrato_fit.fit([note for note in notes if note.dynamic_db >= 0] or notes)
    borrows_walk = first is not None and ends_itself
    model = Model(
        networks=trained,
        body_db=shared.body_db,
        noise_ripple_db=shared.ripple_db,
        centres=centres,
        dynamic_slopes=slopes,
        axes=first.axes if first else _fit_axes(notes, offsets, probe),
        attack=attack,
        release=attack_release.fit_release(notes, offsets, weights, shared.family.release_s),
        walk=first.walk
        if first and borrows_walk
        else walk_fit.fit(notes, offsets, weights, probe, vibrato),
        samples=first.samples if first else _plot_data(notes, probe_latents, probe_examples.pitch),
        pitch_range=shared.pitch_range,
        dynamic_range_db=(min(float(softest_db), 0.0), max(float(loudest_db), 0.0)),
        joins=None
        if ends_itself
        else join_fit.fit(notes, offsets, families.joins_for(shared.family, attack)),
        articulation=name,
        length_s=_median_length_s(notes) if ends_itself else math.inf,
        defaults=vibrato._asdict() if vibrato.vibrato_cents and not first else {},
    )
    model = dataclasses.replace(model, corrections=_fit_corrections(model, notes))
    if not first:
        model = dataclasses.replace(model, axes=_with_first_axis_brightening(model))
    model = dataclasses.replace(model, tilts=tilt_fit.fit(model))
    if borrows_walk:
        return model
    model = noise_bursts.limit(walk_fit.calibrate(model, notes, weights, probe, vibrato))
    return corrections.allow_for_walk(model)


def _fit_axes(notes: Sequence[Note], offsets: Sequence[Floats], probe: latent_axes.Probe) -> Floats:
    """Return the performer's axes, from the spread of the sustains about their centres."""
    sustained = (offset[note.sustain_indices] for note, offset in zip(notes, offsets, strict=True))
    covariances = [rows.T @ rows / len(rows) for rows in sustained]
    covariance = np.average(covariances, axis=0, weights=registers.duration_weights(notes))
    axes = latent_axes.fit_axes(probe, covariance, _NOISE_WEIGHT)
    return round_to_float16(latent_axes.first_rows(axes, LATENT_AXES))


def _with_first_axis_brightening(model: Model) -> Floats:
    """Return a model's axes, with the first reversed if it darkens the sound."""
    return np.vstack([np.float32(tilt_fit.first_axis_sign(model)) * model.axes[:1], model.axes[1:]])


def _fit_corrections(model: Model, notes: Sequence[Note]) -> Corrections:
    """Return the corrections that make a model's centre play the timbre map of its notes."""
    whole_notes = []
    for note in notes:
        ripple = noise_ripple_cepstra(note.frames.pitch, model.noise_ripple_db, model.pitch_range)
        frames = note.frames._replace(noise=note.frames.noise + ripple)
        whole_notes.append(note._replace(frames=frames))
    pitches = [note.pitch for note in notes]
    recorded_range = min(pitches), max(pitches)
    return corrections.fit(model, timbre_map.fit(whole_notes), recorded_range)


def _median_length_s(notes: Sequence[Note]) -> float:
    """Return the median time from a note's onset to its release."""
    frames = np.median([note.sustain.stop - note.onset for note in notes])
    return round(float(np.clip(frames / FRAME_RATE_HZ, 0.02, 30)), 3)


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
    audio, rate_hz = corpus.read(note.path)
    frame_range = note.start + np.array([note.onset, len(note.usable)])
    first, end = (frame_range * rate_hz / FRAME_RATE_HZ).astype(int)
    duration_s = (note.sustain.stop - note.onset) / FRAME_RATE_HZ
    return PlotData(
        latents=round_to_float16(latents),
        pitches=round_to_float16(pitches),
        spectrogram_db=round_to_float16(spectrogram.compute_db(audio[first:end], rate_hz)),
        note=round_to_float16(np.array([note.pitch, duration_s])),
    )
