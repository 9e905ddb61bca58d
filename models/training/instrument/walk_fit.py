"""Fitting the walk: how the pitch, level and timbre of sustained notes drift.

`fit` estimates the process from the encoded notes. `calibrate` then corrects its size by comparing
generated notes with the recordings. In both, `register_weights` is (REGISTERS, notes).
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis.timing import FRAME_RATE_HZ
from ...container import round_to_float16
from ...instrument import generation
from ...instrument.limits import REGISTERS
from ...instrument.model import (
    FRAMES_PER_WALK_STEP,
    WALK_CHANNELS,
    WALK_LEVEL,
    WALK_ORDER,
    WALK_PITCH,
    WALK_STARTS,
    WALK_STEP_S,
    WALK_TIMBRE,
    Model,
    Walk,
)
from ...instrument.walk import frames_to_steps
from ..notes import Note
from . import latent_axes, partials, registers
from .vibrato_fit import Vibrato, without_vibrato

# These limit the columns of `Walk.sizes`. Larger movement is melody, and not drift.
_MAX_SIZES = 25.0, 3.0, np.inf, 5.0
_TIMBRE_CHANNELS = WALK_CHANNELS - WALK_TIMBRE
_BURN_IN_STEPS = 500
_MIN_STEADY_S = 0.3  # A shorter sustain shows the way into and out of the note, and not its drift.
_PLAIN_SIZES, _PLAIN_HZ = (2.0, 0.3, 0.3, 0.5), 1.0  # These apply if no note is that long.
# Most of a noise envelope's movement is random fluctuation, which synthesised noise has anyway.
_NOISE_WEIGHT = 0.02
_BANDS, _STRONGEST_BANDS = 64, 10
_TREBLE_FADE_HZ = 2_000.0, 6_000.0  # The treble fades in between these frequencies.
_CALIBRATION_ROUNDS = 4
_MAX_CALIBRATION_NOTES, _MAX_CALIBRATION_NOTE_S = 120, 6.0


def fit(
    notes: Sequence[Note],
    latent_offsets: Sequence[Floats],
    register_weights: Floats,
    probe: latent_axes.Probe,
    vibrato: Vibrato,
) -> Walk:
    """Return the walk. `latent_offsets` has each note's latents minus its centre, by frame."""
    long = _long_notes(notes)
    if not long:
        return _plain_walk(notes, latent_offsets, probe)
    register_weights = register_weights[:, long]
    cents = [
        without_vibrato(100 * notes[n].frames.pitch[_steady_indices(notes[n])], vibrato)
        for n in long
    ]
    drifts = [
        _measure_drift(notes[n], each, latent_offsets[n])
        for n, each in zip(long, cents, strict=True)
    ]
    sizes = np.array(
        [[_rms(d[:, WALK_PITCH]), _rms(d[:, WALK_LEVEL]), _rms(d[:, WALK_TIMBRE:])] for d in drifts]
    )
    # Each note is scaled to unit size, so that no note dominates the shared process. The sizes
    # are kept apart, by register.
    column_counts = [1, 1, drifts[0].shape[1] - WALK_TIMBRE]
    drifts = [d / np.repeat(size, column_counts) for d, size in zip(drifts, sizes, strict=True)]

    # The timbre's axes are ranked by their effect at the size of a typical note's drift.
    timbres, typical_size = np.vstack(drifts)[:, WALK_TIMBRE:], np.median(sizes[:, WALK_TIMBRE])
    covariance = typical_size**2 * timbres.T @ timbres / len(timbres)
    axes = latent_axes.fit_axes(probe, covariance, _NOISE_WEIGHT) / typical_size
    to_channels = latent_axes.first_rows(np.linalg.pinv(axes, 1e-4).T, _TIMBRE_CHANNELS).T
    feedback, innovation_matrix = _fit_autoregression(
        [np.hstack([d[:, :WALK_TIMBRE], d[:, WALK_TIMBRE:] @ to_channels]) for d in drifts]
    )

    directions = np.pad(latent_axes.first_rows(axes, _TIMBRE_CHANNELS), ((WALK_TIMBRE, 0), (0, 0)))
    sizes = np.column_stack([sizes, [_flutter_cents(each) for each in cents]])
    return Walk(
        feedback=feedback.astype(np.float32),
        innovation_matrix=innovation_matrix.astype(np.float32),
        starts=round_to_float16(_steady_state_histories(feedback, innovation_matrix)),
        latents=round_to_float16(directions),
        sizes=round_to_float16(np.minimum(registers.median(sizes, register_weights), _MAX_SIZES)),
    )


def _long_notes(notes: Sequence[Note]) -> list[int]:
    """Return the indices of the notes that are steady for long enough to show a drift."""
    frame_counts = [len(_steady_indices(note)) for note in notes]
    return [n for n, count in enumerate(frame_counts) if count >= _MIN_STEADY_S * FRAME_RATE_HZ]


def _plain_walk(
    notes: Sequence[Note], latent_offsets: Sequence[Floats], probe: latent_axes.Probe
) -> Walk:
    """Return a small, slow walk along the directions in which these notes' timbres differ."""
    pairs = zip(notes, latent_offsets, strict=True)
    timbres = np.vstack([offsets[note.sustain_indices] for note, offsets in pairs])
    axes = latent_axes.fit_axes(probe, timbres.T @ timbres / len(timbres), _NOISE_WEIGHT)
    directions = np.pad(latent_axes.first_rows(axes, _TIMBRE_CHANNELS), ((WALK_TIMBRE, 0), (0, 0)))
    feedback = np.zeros((WALK_ORDER, WALK_CHANNELS), np.float32)
    feedback[0] = coefficient = np.exp(-2 * np.pi * _PLAIN_HZ * WALK_STEP_S)
    innovation_matrix = (np.sqrt(1 - coefficient**2) * np.eye(WALK_CHANNELS)).astype(np.float32)
    return Walk(
        feedback=feedback,
        innovation_matrix=innovation_matrix,
        starts=round_to_float16(_steady_state_histories(feedback, innovation_matrix)),
        latents=round_to_float16(directions),
        sizes=round_to_float16(np.tile(_PLAIN_SIZES, (REGISTERS, 1))),
    )


def _steady_indices(note: Note) -> np.ndarray:
    """Return the sustain's frames without a tenth at each end, where the note is not steady."""
    indices = note.sustain_indices
    return indices[len(indices) // 10 : len(indices) - len(indices) // 10]


def _measure_drift(note: Note, cents: Floats, latent_offsets: Floats) -> Floats:
    """Return a sustain's cents, decibels and latents about their means: (steps, 2 + latents)."""
    curves = np.column_stack([note.level_db, latent_offsets])[_steady_indices(note)]
    steps = frames_to_steps(np.column_stack([cents, curves]))
    # The level's linear trend is removed, because a crescendo is for the performer to play.
    ramp = np.linspace(-1, 1, len(steps))
    steps[:, WALK_LEVEL] -= ramp * (ramp @ steps[:, WALK_LEVEL]) / (ramp @ ramp)
    return steps


def _flutter_cents(cents: Floats) -> float:
    """Return an estimate of the RMS pitch movement that is too fast for the walk's steps."""
    window = np.hanning(2 * FRAMES_PER_WALK_STEP + 1)
    if len(cents) < len(window):
        return 0.0
    smoothed = np.convolve(cents, window / window.sum(), "valid")
    fast_cents = cents[FRAMES_PER_WALK_STEP:-FRAMES_PER_WALK_STEP] - smoothed
    # The median resists stray frames. The factor turns it into an RMS, and makes up for the
    # analysis window, which smooths about half of the flutter away.
    return 3 * float(np.median(np.abs(fast_cents)))


def _rms(values: Floats) -> float:
    """Return the root mean square, plus a little so that it is safe to divide by."""
    return float(np.sqrt(np.mean(values**2))) + 1e-6


def _fit_autoregression(series: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return a `Walk`'s feedback and innovation matrix, from each note's (steps, WALK_CHANNELS).

    Each channel is fitted by Burg's method, which always gives a stable filter. A row of NaN after
    each note keeps the fit from reading across notes. The channels are coupled only through the
    correlation of their prediction errors.
    """
    separator = np.full(WALK_CHANNELS, np.nan)
    forward = backward = np.vstack([np.vstack([steps, separator]) for steps in series])
    feedback, variances = np.zeros((0, WALK_CHANNELS)), np.ones(WALK_CHANNELS)
    for _ in range(WALK_ORDER):
        forward, backward = forward[1:], backward[:-1]
        energy = np.nansum(forward**2 + backward**2, 0) + 0.01
        reflection = (2 * np.nansum(forward * backward, 0) / energy).clip(-0.998, 0.998)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        feedback = np.vstack([feedback - reflection * feedback[::-1], reflection])
        variances *= 1 - reflection**2
    errors = np.nan_to_num(forward) / (np.sqrt(np.nansum(forward**2, axis=0)) + 1e-9)
    # Shrinking the correlations a little keeps the matrix positive definite.
    correlation = 0.99 * errors.T @ errors
    np.fill_diagonal(correlation, 1)
    return feedback, np.linalg.cholesky(correlation).T * np.sqrt(variances)


def _steady_state_histories(feedback: Floats, innovation_matrix: Floats) -> Floats:
    """Return `Walk.starts`, by running the process from rest and scaling it to unit variance."""
    rng = np.random.default_rng(0)
    histories = np.zeros((WALK_STARTS, WALK_ORDER, WALK_CHANNELS))
    for _ in range(_BURN_IN_STEPS):
        innovations = rng.normal(size=(WALK_STARTS, WALK_CHANNELS)) @ innovation_matrix
        newest = (feedback * histories).sum(axis=1) + innovations
        histories = np.concatenate([newest[:, None], histories[:, :-1]], axis=1)
    return histories / histories[:, 0].std(axis=0)


def calibrate(
    model: Model,
    notes: Sequence[Note],
    register_weights: Floats,
    probe: latent_axes.Probe,
    vibrato: Vibrato,
) -> Model:
    """Return the model with its timbre walk scaled to move as much as the recorded notes do.

    A step that moved a faint partial of one note may move a strong partial of another, so matching
    the variance of the latents is not enough. Scaling for the strong partials makes the treble move
    too much, so all but the last two rounds also reduce the walk's effect on the treble.
    """
    long = _long_notes(notes)
    if not long:
        return model
    subset = np.unique(
        np.take(long, np.linspace(0, len(long) - 1, _MAX_CALIBRATION_NOTES).astype(int))
    )
    times_s = WALK_STEP_S * np.arange(_MAX_CALIBRATION_NOTE_S / WALK_STEP_S + 1)
    cents = vibrato.vibrato_cents * np.sin(2 * np.pi * vibrato.vibrato_hz * times_s)
    notes, register_weights = [notes[n] for n in subset], register_weights[:, subset]
    one_per_step = slice(0, int(_MAX_CALIBRATION_NOTE_S * FRAME_RATE_HZ), FRAMES_PER_WALK_STEP)
    sustains = [note.frames.select(_steady_indices(note)).select(one_per_step) for note in notes]

    def median_by_register(movements_db: list[tuple[float, float]]) -> Floats:
        return registers.median(np.array(movements_db), register_weights) + 0.01

    recorded_db = median_by_register([_movement_db(s.harmonic, s.f0_hz) for s in sustains])
    for iteration in range(_CALIBRATION_ROUNDS):
        pairs = enumerate(zip(notes, sustains, strict=True), iteration * len(notes))
        generated = (
            generation.sustained_note(
                model, note.pitch, note.dynamic_db, cents[: len(sustain.f0_hz)], seed
            )
            for seed, (note, sustain) in pairs
        )
        generated_db = median_by_register([_movement_db(*note) for note in generated])
        overall_ratio, treble_ratio = (recorded_db / generated_db).clip(0.5, 1.5).T
        sizes, directions = model.walk.sizes.copy(), model.walk.latents
        sizes[:, WALK_TIMBRE] *= overall_ratio
        if iteration < _CALIBRATION_ROUNDS - 2:
            treble_gain = np.median(treble_ratio / overall_ratio).clip(0.5, 1)
            gains = np.interp(envelope_grid.POINTS_HZ, _TREBLE_FADE_HZ, [1, treble_gain])
            directions = latent_axes.filter_directions(
                probe, directions, model.axes, gains.astype(np.float32)
            )
        walk = model.walk._replace(
            sizes=round_to_float16(sizes), latents=round_to_float16(directions)
        )
        model = dataclasses.replace(model, walk=walk)
    return model


def _movement_db(cepstra: Floats, f0_hz: Floats) -> tuple[float, float]:
    """Return how much a note's strongest bands vary over its frames, and how much its treble does.

    Both are standard deviations, in decibels, of fractions of the tone's power. The bands are
    triangular, and evenly spaced on a mel-like scale up to 16 kHz.
    """
    hz, power = partials.frequencies_and_powers(cepstra, f0_hz)
    positions = (_BANDS * np.log1p(hz / 1_000) / np.log1p(16)).clip(0, _BANDS - 1.001)
    bands = np.zeros((len(hz), _BANDS))
    rows, below = np.arange(len(hz))[:, None], positions.astype(int)
    np.add.at(bands, (rows, below), power * (1 - positions % 1))
    np.add.at(bands, (rows, below + 1), power * (positions % 1))
    strongest = bands[:, np.argsort(bands.mean(axis=0))[-_STRONGEST_BANDS:]]
    strongest_db = 10 * np.log10(strongest + 0.01 * strongest.mean(axis=0) + 1e-7)
    treble_power = (power * np.interp(hz, _TREBLE_FADE_HZ, [0, 1]) ** 4).sum(axis=1)
    treble_db = 10 * np.log10(treble_power + 1e-7)
    return float(strongest_db.std(axis=0).mean()), float(treble_db.std())
