"""Fitting a model to the partials that stand clear of a mixture's other sounds, and playing it.

A partial is clear if it stands well above the gaps on both sides of it. The clear partials give the
instrument's level, and how its timbre differs from the model's typical one. The model's encoder
finds the latents of that timbre, and its decoder then predicts the partials that are hidden.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...base.units import hz_to_midi
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import Frames, nearest_voiced_frames, sustain_level_db
from ..analysis.timing import RATE_HZ
from ..instrument.model import Model
from ..instrument.synthesis import synthesise
from . import prior
from .melody import Melody, same_note
from .smoothing import opening, shifted, two_sided_sum
from .spectra import FINE_SIZE, SIZE, Mixture, decibels

_FINE_BELOW_HZ = 230.0  # The partials of lower notes are measured under the longer window.
_CLEAR_DB = (
    6.0,
    18.0,
)  # A partial's weight rises from 0 to 1 between these heights above its gaps.
_LEVEL_MEMORY, _TIMBRE_MEMORY = 0.6, 0.85  # What one frame retains of the next, within a note.
_NOISE_QUANTILE = (
    0.25  # The instrument's noise is taken to be alone in this fraction of the frames.
)
_NOISE_SLOPE = 0.6  # The noise rises by this many decibels for each one of the tone.
_UNVOICED_FALL_DB = 3.0  # for each frame's distance from a voiced one
_POINTS_HZ = envelope_grid.POINTS_HZ.astype(np.float32)


class Fit(NamedTuple):
    """The instrument in each frame. Envelopes are (frames, POINTS), in absolute decibels.

    A harmonic envelope has, at each point, the amplitude of the partial that is nearest to it.
    """

    level_db: Floats  # (frames,): the RMS level of the predicted partials
    measured_db: Floats  # the mixture at the partials
    gaps_db: Floats  # the mixture between the partials, as a power per hertz
    clearness: Floats  # the weight of each point of `measured_db`, from 0 to 1
    predicted_db: Floats  # the model's partials
    noise_db: Floats  # the instrument's noise, as a power per hertz
    typical_db: Floats  # the partials of the model's typical sustain, at `level_db`
    typical_noise_db: Floats  # that sustain's noise


def fit(mixture: Mixture, melody: Melody, model: Model) -> Fit:
    """Return the instrument's level and envelopes along a melody that has some voiced frames."""
    f0_hz, pitch = melody.f0_hz[:, None].astype(np.float32), hz_to_midi(melody.f0_hz)
    partials_hz = np.maximum(np.rint(_POINTS_HZ / f0_hz), 1) * f0_hz
    measured_db, gaps_db, height_db = _measure(mixture, partials_hz, f0_hz)
    clearness = np.interp(height_db, _CLEAR_DB, (0, 1)).astype(np.float32) * melody.voiced[:, None]
    # A memory that ends at each change of note keeps one note's partials from predicting another's.
    links = same_note(melody.f0_hz)

    typical_db, typical_noise_db = prior.typical_envelopes_db(model, pitch)
    typical_db = prior.read_at(typical_db, partials_hz)
    typical_db -= _tone_level_db(typical_db, f0_hz)
    adapted_db = _adapt(typical_db, measured_db, clearness, links)
    decoded_db = _through_model(model, melody, adapted_db, typical_noise_db)
    predicted_db = _adapt(prior.read_at(decoded_db, partials_hz), measured_db, clearness, links)
    predicted_db -= _UNVOICED_FALL_DB * _distance_to(melody.voiced).clip(max=20)[:, None]
    level_db = _tone_level_db(np.minimum(predicted_db, measured_db), f0_hz)

    noise_db = typical_noise_db + _NOISE_SLOPE * opening(level_db, 2)
    noise_db += np.quantile((gaps_db - noise_db)[melody.voiced], _NOISE_QUANTILE, axis=0)
    typical = typical_db + level_db, typical_noise_db + level_db
    return Fit(level_db[:, 0], measured_db, gaps_db, clearness, predicted_db, noise_db, *typical)


def play(fitted: Fit, melody: Melody, length: int) -> Floats:
    """Return the fitted instrument, synthesised. No part of it is louder than the mixture was."""
    hidden_db = np.minimum(fitted.predicted_db, fitted.measured_db)
    partials_db = hidden_db + fitted.clearness * (fitted.measured_db - hidden_db)
    frames = _to_frames(melody, partials_db, np.minimum(fitted.noise_db, fitted.gaps_db + 6))
    # The synthesis has two frames for each of these. A leap of pitch must not become a glide.
    doubled = frames.select(np.arange(2 * len(melody.f0_hz)) // 2)
    is_smooth = np.abs(np.log2(shifted(doubled.f0_hz, 1) / doubled.f0_hz)) < 1 / 12
    for field in doubled.f0_hz, doubled.loudness_db, doubled.harmonic, doubled.noise:
        field[is_smooth] = (field + shifted(field, 1))[is_smooth] / 2
    return np.concatenate(list(synthesise([doubled], seed=0)))[:length]


def _measure(mixture: Mixture, partials_hz: Floats, f0_hz: Floats) -> tuple[Floats, Floats, Floats]:
    """Return in decibels each partial's amplitude, its gaps' power per hertz, and its height."""
    results = np.empty((3, *partials_hz.shape), np.float32)
    is_low = f0_hz[:, 0] < _FINE_BELOW_HZ
    for rows, power, size in (
        (is_low, mixture.fine_power, FINE_SIZE),
        (~is_low, mixture.power, SIZE),
    ):
        power = power[rows]
        sums_db = decibels(power[:, :-2] + power[:, 1:-1] + power[:, 2:])
        below_db, peak_db, above_db = (
            np.take_along_axis(sums_db, bins.astype(int).clip(0, sums_db.shape[1] - 1), 1)
            for side in (-0.5, 0, 0.5)
            for bins in [(partials_hz[rows] + side * f0_hz[rows]) * (size / RATE_HZ) - 0.5]
        )
        gap_db = (below_db + above_db) / 2
        # Under a Hann window, three bins hold 3/32 of a sine's squared amplitude, and 9/16 of the
        # power that a noise has in the width of one bin.
        results[0, rows] = peak_db - 10 * np.log10(3 / 32)
        results[1, rows] = gap_db - 10 * np.log10(9 / 16 * RATE_HZ / size)
        results[2, rows] = peak_db - gap_db
    return results[0], results[1], results[2]


def _adapt(expected_db: Floats, measured_db: Floats, clearness: Floats, links: Floats) -> Floats:
    """Return the envelopes `expected_db`, corrected to fit the clear partials.

    The first correction is each frame's level. The second is fixed, and stands for the recording's
    own instrument, room and microphone. The third follows each partial through its note.
    """
    errors_db, fixed_db = measured_db - expected_db, np.zeros(envelope_grid.POINTS, np.float32)
    weights = (clearness + 1e-3) / (1 + _POINTS_HZ / 3_000)
    for _ in range(2):
        sums = np.column_stack([(weights * (errors_db - fixed_db)).sum(1), weights.sum(1)])
        level_db = np.divide(*two_sided_sum(sums, _LEVEL_MEMORY * links).T)
        deviations_db = errors_db - level_db[:, None]
        # A partial that is not clear still shows that the instrument is no louder there.
        counted = np.maximum(
            clearness, 0.1 * (deviations_db < fixed_db) * clearness.max(1)[:, None]
        )
        fixed_db = (counted * deviations_db).sum(axis=0) / (counted.sum(axis=0) + 1)
    local = np.stack([clearness * (deviations_db - fixed_db), clearness], axis=1)
    local = two_sided_sum(local, _TIMBRE_MEMORY * links)
    return expected_db + level_db[:, None] + fixed_db + local[:, 0] / (local[:, 1] + 0.5)


def _through_model(model: Model, melody: Melody, partials_db: Floats, noise_db: Floats) -> Floats:
    """Return the harmonic envelopes of the model's timbres that are nearest to these partials.

    `noise_db` is relative to the partials' level.
    """
    level_db = _tone_level_db(partials_db, melody.f0_hz[:, None])
    frames = _to_frames(melody, partials_db, noise_db + level_db)
    latents, conditions = model.encode(frames, sustain_level_db(frames.loudness_db[melody.voiced]))
    decoded_db = cepstrum.to_decibels(model.decode(latents, conditions, frames.pitch, True)[0])
    # A network's output has no bound for a sound that is unlike its training data.
    return (decoded_db - decoded_db.max(axis=1, keepdims=True)).clip(cepstrum.FLOOR_DB)


def _to_frames(melody: Melody, partials_db: Floats, noise_db: Floats) -> Frames:
    """Return analysis frames for envelopes that are in absolute decibels."""
    tone_db = _tone_level_db(partials_db, melody.f0_hz[:, None])
    tone_power = 10 ** (tone_db[:, 0].astype(float) / 10)
    power = tone_power + 10 ** (noise_db.clip(-200, 60) / 10) @ envelope_grid.WIDTHS_HZ
    loudness_db = 10 * np.log10(power)
    harmonic, noise = (
        cepstrum.from_decibels(relative_db.clip(floor_db, 10).astype(np.float32))
        for relative_db, floor_db in (
            (partials_db - tone_db, cepstrum.FLOOR_DB),
            (noise_db - loudness_db[:, None], cepstrum.FLOOR_DB - 20),
        )
    )
    return Frames(melody.f0_hz, melody.voiced, loudness_db, tone_power / power, harmonic, noise)


def _tone_level_db(partials_db: Floats, f0_hz: Floats) -> Floats:
    """Return the RMS level (frames, 1) of the partials of f0 (frames, 1) under these envelopes."""
    partials_per_point = envelope_grid.WIDTHS_HZ / f0_hz * (f0_hz / 2 < _POINTS_HZ)
    powers = 0.5 * 10 ** (partials_db.clip(-200, 60) / 10) * partials_per_point
    return 10 * np.log10(powers.sum(axis=1, keepdims=True), dtype=np.float32)


def _distance_to(voiced: np.ndarray) -> Floats:
    """Return how many frames lie between each frame and the nearest voiced one."""
    return np.abs(nearest_voiced_frames(voiced) - np.arange(len(voiced))).astype(np.float32)
