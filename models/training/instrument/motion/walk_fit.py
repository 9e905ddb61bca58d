"""Fitting the walk: how the pitch, level and timbre of sustained notes drift.

`fit` estimates the process from the encoded notes. `calibrate` then corrects its size by comparing
generated notes with the recordings. In both, `register_weights` is (REGISTERS, notes).
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .....base.jit import Floats
from .....base.units import NEPERS_PER_DB
from .....voices import envelope_grid
from ....analysis.timing import FRAME_RATE_HZ
from ....container import round_to_float16
from ....instrument import generation
from ....instrument.limits import REGISTERS
from ....instrument.model import (
    FRAMES_PER_WALK_STEP,
    WALK_CHANNELS,
    WALK_FLUTTER,
    WALK_LEVEL,
    WALK_ORDER,
    WALK_PITCH,
    WALK_STEP_S,
    WALK_TIMBRE,
    Model,
    Walk,
)
from ....instrument.walk import frames_to_steps
from ...notes import Note
from .. import latent_axes, registers
from . import autoregression, movement, tremolo
from .movement import Movement
from .vibrato_fit import Vibrato, without_vibrato

# These limit the columns of `Walk.sizes`. Larger movement is melody, and not drift.
_MAX_SIZES = 25.0, 3.0, np.inf, 5.0
_TIMBRE_CHANNELS = WALK_CHANNELS - WALK_TIMBRE
_COLUMN_OF_CHANNEL = np.minimum(np.arange(WALK_CHANNELS), WALK_TIMBRE)
_MIN_STEADY_S = 0.3  # A shorter sustain shows the way into and out of the note, and not its drift.
_PLAIN_SIZES, _PLAIN_HZ = (2.0, 0.3, 0.3, 0.5), 1.0  # These apply if no note is that long.
# Most of a noise envelope's movement is random fluctuation, which synthesised noise has anyway.
_NOISE_WEIGHT = 0.02
_CALIBRATION_ROUNDS, _TREBLE_ROUNDS = 4, 2
# The timbre's overall movement is kept this far under the recordings'. The rest would be drift so
# slow that it takes a whole note away from the instrument's typical timbre.
_TIMBRE_SHORTFALL_DB = 1.0
_SLOWEST_HZ, _SLOWEST_CUT_DB = (0.1, 0.5), 10.0  # The cut fades out between these rates.
_CALIBRATION_NOTES = 32, 96  # the fewest and the most that a round generates
_MAX_CALIBRATION_STEPS = round(3.0 / WALK_STEP_S)
_MAX_CORRECTION_DB = 4.0  # in one round
_SHAPE_RATES_HZ = 0.3, 2.0, 6.5, 14.0  # where the overall movement and each rate's are corrected
_MAX_SPREAD_DB = 6.0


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
        _measure_drift(notes[n], each, latent_offsets[n], vibrato)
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
    feedback, innovation_matrix = autoregression.fit(
        [np.hstack([d[:, :WALK_TIMBRE], d[:, WALK_TIMBRE:] @ to_channels]) for d in drifts]
    )

    sizes = np.column_stack([sizes, [_flutter_cents(each) for each in cents]])
    sizes = registers.median(sizes, register_weights)
    return _make_walk(feedback, innovation_matrix, _directions(axes), sizes)


def _directions(axes: Floats) -> Floats:
    """Return `Walk.latents`, with the first of these axes in the timbre's channels."""
    return np.pad(latent_axes.first_rows(axes, _TIMBRE_CHANNELS), ((WALK_TIMBRE, 0), (0, 0)))


def _make_walk(
    feedback: Floats, innovation_matrix: Floats, directions: Floats, sizes: Floats
) -> Walk:
    """Return a walk with its starting histories, in the precision of the model file."""
    return Walk(
        feedback=feedback.astype(np.float32),
        innovation_matrix=innovation_matrix.astype(np.float32),
        starts=round_to_float16(autoregression.steady_state_histories(feedback, innovation_matrix)),
        latents=round_to_float16(directions),
        sizes=round_to_float16(np.minimum(sizes, _MAX_SIZES)),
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
    feedback = np.zeros((WALK_ORDER, WALK_CHANNELS))
    feedback[0] = coefficient = np.exp(-2 * np.pi * _PLAIN_HZ * WALK_STEP_S)
    innovation_matrix = np.sqrt(1 - coefficient**2) * np.eye(WALK_CHANNELS)
    sizes = np.tile(_PLAIN_SIZES, (REGISTERS, 1))
    return _make_walk(feedback, innovation_matrix, _directions(axes), sizes)


def _steady_indices(note: Note) -> np.ndarray:
    """Return the sustain's frames without a tenth at each end, where the note is not steady."""
    indices = note.sustain_indices
    return indices[len(indices) // 10 : len(indices) - len(indices) // 10]


def _measure_drift(note: Note, cents: Floats, latent_offsets: Floats, vibrato: Vibrato) -> Floats:
    """Return a sustain's cents, decibels and latents about their means: (steps, 2 + latents)."""
    curves = np.column_stack([note.level_db, latent_offsets])[_steady_indices(note)]
    steps = frames_to_steps(np.column_stack([cents, tremolo.without(curves, vibrato)]))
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


def calibrate(
    model: Model,
    notes: Sequence[Note],
    register_weights: Floats,
    probe: latent_axes.Probe,
    vibrato: Vibrato,
) -> Model:
    """Return the model with its walk corrected to move as the recorded notes do.

    A step that moved a faint partial of one note may move a strong partial of another, so matching
    the variance of the latents is not enough. Each round generates the notes, and corrects the
    walk's size in each register and its spectrum. The first rounds also correct its effect on the
    treble. A last comparison sets how much the size varies from note to note. The recordings'
    vibrato and its tremolo are left out.
    """
    long = _long_notes(notes)
    if not long:
        return model
    # A few notes are each generated several times, so that chance does not set the result.
    count = int(np.clip(len(long), *_CALIBRATION_NOTES))
    subset = np.take(long, np.arange(count) * len(long) // count)
    by_index = {n: _recorded_movement(notes[n], vibrato) for n in set(subset)}
    recorded = [by_index[n] for n in subset]
    notes, register_weights = [notes[n] for n in subset], register_weights[:, subset]

    def generate(first_seed: int) -> list[Movement]:
        pairs = enumerate(notes, first_seed)
        return [_generated_movement(model, note, seed) for seed, note in pairs]

    for iteration in range(_CALIBRATION_ROUNDS):
        generated = generate(iteration * count)
        gaps_db = _mean_movements_db(recorded) - _mean_movements_db(generated)
        gaps_db[:, WALK_TIMBRE, 0] -= _TIMBRE_SHORTFALL_DB
        walk = _corrected(model.walk, gaps_db, register_weights)
        if iteration < _TREBLE_ROUNDS:
            gains = _treble_gains(recorded, generated)
            directions = latent_axes.filter_directions(probe, walk.latents, model.axes, gains)
            walk = walk._replace(latents=round_to_float16(directions))
        model = dataclasses.replace(model, walk=walk)
    generated = generate(_CALIBRATION_ROUNDS * count)
    spread = _fit_size_spread(recorded, generated, register_weights)
    slope = round_to_float16(np.array([tremolo.fit_db_per_cent(notes, vibrato)]))
    walk = _cut_slowest_drift(model.walk)._replace(size_spread=spread, tremolo_db_per_cent=slope)
    return dataclasses.replace(model, walk=walk)


def _cut_slowest_drift(walk: Walk) -> Walk:
    """Return the walk with less of the timbre's drift that would outlast a note."""
    cut_db = np.interp(autoregression.RATES_HZ, _SLOWEST_HZ, [_SLOWEST_CUT_DB, 0])
    feedback, innovation_matrix, factors = autoregression.reshape(
        walk.feedback, walk.innovation_matrix, -np.outer(cut_db, _COLUMN_OF_CHANNEL == WALK_TIMBRE)
    )
    return _make_walk(feedback, innovation_matrix, walk.latents * factors[:, None], walk.sizes)


def _calibration_indices(note: Note) -> np.ndarray:
    """Return the first of a note's steady frames, in whole steps: (steps, FRAMES_PER_WALK_STEP)."""
    indices = _steady_indices(note)
    step_count = min(len(indices) // FRAMES_PER_WALK_STEP, _MAX_CALIBRATION_STEPS)
    return indices[: step_count * FRAMES_PER_WALK_STEP].reshape(step_count, -1)


def _recorded_movement(note: Note, vibrato: Vibrato) -> Movement:
    """Return the movement of a recorded note, averaged over each step as the walk's was."""
    indices, frames = _calibration_indices(note), note.frames
    cents = without_vibrato(100 * frames.pitch[indices.ravel()], vibrato).reshape(indices.shape)
    harmonic, f0_hz, level_db = (
        tremolo.without(curve[indices.ravel()], vibrato).reshape(*indices.shape, *curve.shape[1:])
        for curve in (frames.harmonic, frames.f0_hz, note.level_db)
    )
    curves = harmonic, f0_hz, cents, level_db
    return movement.measure(*(curve.mean(axis=1) for curve in curves))


def _generated_movement(model: Model, note: Note, seed: int) -> Movement:
    """Return the movement of a generated note with a recorded one's pitch, dynamic and length."""
    step_count = len(_calibration_indices(note))
    cepstra, _, f0_hz, level_db = generation.sustained_note(
        model, note.pitch, note.dynamic_db, step_count, seed
    )
    cents = 1200 * np.log2(f0_hz)
    return movement.measure(_as_played(cepstra), f0_hz, _as_played(cents), _as_played(level_db))


def _as_played(steps: Floats) -> Floats:
    """Return the mean over each step of the straight lines by which the engine joins the steps."""
    padded = np.concatenate([steps[:1], steps, steps[-1:]])
    return 0.75 * steps + 0.125 * (padded[:-2] + padded[2:])


def _mean_movements_db(movements: Sequence[Movement]) -> Floats:
    """Return (notes, 3, 1 + rates): the overall movement, and then the mean at each rate."""
    return np.array([np.column_stack([m.overall_db, m.by_rate_db.mean(axis=0)]) for m in movements])


def _corrected(walk: Walk, gaps_db: Floats, register_weights: Floats) -> Walk:
    """Return the walk with more movement by `gaps_db`, which is shaped as `_mean_movements_db`.

    The movement at each rate corrects the spectrum at that rate. What the overall movement still
    lacks is made up by drift that is slower than all of them.
    """
    note_gaps_db = gaps_db[:, :, 1:].mean(axis=2)
    register_gaps_db = registers.mean(note_gaps_db, register_weights)
    shape_db = np.mean(gaps_db - note_gaps_db[:, :, None], axis=0)
    shape_db = shape_db.clip(-_MAX_CORRECTION_DB, _MAX_CORRECTION_DB)
    gains_db = np.array([np.interp(autoregression.RATES_HZ, _SHAPE_RATES_HZ, g) for g in shape_db])
    feedback, innovation_matrix, factors = autoregression.reshape(
        walk.feedback, walk.innovation_matrix, gains_db[_COLUMN_OF_CHANNEL].T
    )
    column_factors = np.append(factors[:WALK_TIMBRE], factors[WALK_TIMBRE:].mean())
    register_gaps_db = register_gaps_db.clip(-_MAX_CORRECTION_DB, _MAX_CORRECTION_DB)
    sizes = walk.sizes.astype(float)
    sizes[:, :WALK_FLUTTER] *= column_factors * 10 ** (register_gaps_db / 20)
    directions = walk.latents * (factors / column_factors[_COLUMN_OF_CHANNEL])[:, None]
    return _make_walk(feedback, innovation_matrix, directions, sizes)


def _treble_gains(recorded: Sequence[Movement], generated: Sequence[Movement]) -> Floats:
    """Return the gains (POINTS,) on the walk's effect that make the treble move as recorded."""
    gap_db = np.median(
        [a.treble_db - b.treble_db for a, b in zip(recorded, generated, strict=True)]
    )
    gain = 10 ** (np.clip(gap_db, -_MAX_CORRECTION_DB, _MAX_CORRECTION_DB) / 20)
    gains = np.interp(envelope_grid.POINTS_HZ, movement.TREBLE_FADE_HZ, [1, gain])
    return gains.astype(np.float32)


def _fit_size_spread(
    recorded: Sequence[Movement], generated: Sequence[Movement], register_weights: Floats
) -> Floats:
    """Return the `Walk.size_spread` that makes generated windows differ as recorded ones do."""

    def covariance(movements: Sequence[Movement]) -> Floats:
        """Return the covariance (3, 3) of the windows' sizes about their registers' means."""
        sizes_db = [each.by_rate_db.mean(axis=2) for each in movements]
        means_db = registers.mean(np.array([s.mean(axis=0) for s in sizes_db]), register_weights)
        centres_db = (register_weights / register_weights.sum(axis=0)).T @ means_db
        offsets_db = [s - centre for s, centre in zip(sizes_db, centres_db, strict=True)]
        return np.mean([offsets.T @ offsets / len(offsets) for offsets in offsets_db], axis=0)

    variances, vectors = np.linalg.eigh(covariance(recorded) - covariance(generated))
    spread_db = (vectors * np.sqrt(variances.clip(0))).T
    spread_db *= _MAX_SPREAD_DB / np.maximum(np.linalg.norm(spread_db, axis=0), _MAX_SPREAD_DB)
    return round_to_float16(NEPERS_PER_DB * spread_db)
