"""The possible pitches in each frame of a mixture, and the features that tell them apart.

A candidate is a peak of the salience, which is a harmonic sum like that of SWIPE (Camacho, 2007)
over a partly whitened spectrum. Its features say how well its partials match the model's, and how
their level moves: a drum's harmonics start with a click and then decay, and a drone's never change.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Ints
from ...base.units import midi_to_hz
from ..analysis.timing import RATE_HZ
from ..instrument.model import Model
from . import prior
from .smoothing import moving_mean, shifted
from .spectra import FINE_SIZE, SIZE, Mixture, decibels

COUNT = 10  # the candidates in each frame
_STEPS_PER_SEMITONE = 6
_PITCHES = np.arange(23 * _STEPS_PER_SEMITONE, 106 * _STEPS_PER_SEMITONE) / _STEPS_PER_SEMITONE
# A player may go this many semitones below and above the notes that the model was trained on.
_RANGE_MARGINS = np.array([-5, 24])
_BIN_HZ = RATE_HZ / FINE_SIZE
_BINS = round(9_000 / _BIN_HZ)  # Higher bins are not used.
# The spectra get the floor of a white noise 40 dB down, under a Hann window. The network knows only
# recordings, and without a floor it takes a noiseless, steady note for a drone.
_NOISE_POWER = 3 / 8 * 1e-4
_PARTIALS = 10  # The features describe this many partials one by one.
_CONTEXT_FRAMES = (-48, -24, -12, -6, -3, 3, 6, 12, 24, 48)
_BAND_EDGES = [round(hz / _BIN_HZ) for hz in (30, 200, 1_000, 3_500)]


class Candidates(NamedTuple):
    """The possible pitches of each frame."""

    pitch: Floats  # (frames, COUNT): MIDI numbers
    features: Floats  # (frames, COUNT, features)


def pitch_limits(model: Model) -> Floats:
    """Return the lowest and the highest pitch at which a model's instrument is looked for."""
    return np.clip(model.pitch_range + _RANGE_MARGINS, _PITCHES[0], _PITCHES[-1])


def find(mixture: Mixture, model: Model) -> Candidates:
    """Return the candidates for the pitch of a model's instrument."""
    power = mixture.fine_power[:, :_BINS] + np.float32(_NOISE_POWER / FINE_SIZE)
    level_db = decibels(power)
    background_db = moving_mean(np.quantile(level_db[::4], 0.3, axis=0).astype(np.float32), 1)
    local_db = decibels(moving_mean(power, 24, axis=1))
    whitened = 10 ** ((level_db - 0.7 * local_db) / 40)
    salience = whitened @ _combs()[0]
    changing = (whitened * np.clip((level_db - background_db) / 15, 0, 1)) @ _combs()[0]
    steps, pitch = _peaks(salience + changing, model)

    harmonic_db = decibels(power @ _combs()[1])
    relative_salience = salience / (whitened.mean(axis=1, keepdims=True) + 1e-9)
    columns = [
        *_partial_features(level_db, background_db, pitch),
        prior.typical_partials_db(model, _PITCHES, _PARTIALS).clip(-60)[steps] / 20,
        *_context_features(harmonic_db, relative_salience, steps),
        *_salience_features(salience, changing, steps),
        (pitch - 60) / 20,
        np.clip(model.pitch_range[0] - pitch, -3, 6) / 3,
        np.clip(pitch - model.pitch_range[1], -6, 24) / 6,
        _onset_features(mixture)[:, None].repeat(COUNT, axis=1),
    ]
    return Candidates(pitch, np.dstack(columns).astype(np.float32))


@functools.cache
def _combs() -> tuple[Floats, Floats]:
    """Return two matrices (bins, pitches): for the salience, and for the partials' power."""
    hz = np.arange(_BINS)[:, None] * _BIN_HZ
    number = hz / midi_to_hz(_PITCHES)
    distance_hz = np.abs(number - np.rint(number)) * midi_to_hz(_PITCHES)
    # A tooth is as wide as a partial is, and widens with frequency to allow for vibrato.
    teeth = np.exp(-0.5 * (distance_hz / (0.8 * _BIN_HZ + 0.004 * hz)) ** 2) * (number > 0.5)
    weights = (number > 0.4) * np.maximum(number, 1) ** -0.7 / (1 + (number / 14) ** 4)
    cosine = np.cos(2 * np.pi * number)
    comb = weights * (0.5 * cosine + teeth - (teeth * weights).sum(0) / weights.sum(0))
    comb /= np.linalg.norm(comb, axis=0)
    return comb.astype(np.float32), (teeth * (number < 8.5)).astype(np.float32)


def _peaks(salience: Floats, model: Model) -> tuple[Ints, Floats]:
    """Return the columns (frames, COUNT) of the highest peaks in range, and their exact pitches."""
    below, above = shifted(salience, -1, 1), shifted(salience, 1, 1)
    lowest, highest = pitch_limits(model)
    is_peak = (salience > below) & (salience >= above)
    rank = np.where(is_peak, salience, salience - 1e3) - 1e6 * (
        _PITCHES.clip(lowest, highest) != _PITCHES
    )
    steps = np.argpartition(-rank, COUNT, axis=1)[:, :COUNT]
    left, middle, right = (np.take_along_axis(x, steps, 1) for x in (below, salience, above))
    shift = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-9)
    return steps, _PITCHES[steps] + shift.clip(-0.5, 0.5) / _STEPS_PER_SEMITONE


def _partial_features(level_db: Floats, background_db: Floats, pitch: Floats) -> list[Floats]:
    """Return the levels of the partials: in the frame, above the gaps, and above the background."""
    rows, f0_bins = np.arange(len(pitch))[:, None, None], midi_to_hz(pitch)[..., None] / _BIN_HZ

    def bins(numbers: Floats | Ints) -> Ints:
        """Return the bins (frames, COUNT, numbers) at these multiples of each candidate."""
        return np.minimum(np.rint(f0_bins * numbers).astype(np.int32), _BINS - 1)

    peaks_db = np.maximum(level_db, np.maximum(shifted(level_db, -1, 1), shifted(level_db, 1, 1)))
    partial_bins = bins(np.arange(1, _PARTIALS + 1))
    partials_db = peaks_db[rows, partial_bins]
    gaps_db = peaks_db[rows, bins(np.arange(_PARTIALS + 1) + 0.5)]
    thirds_db = peaks_db[rows, bins(np.array([1, 2, 4, 5]) / 3)]
    strongest_db = partials_db.max(axis=2, keepdims=True)
    earlier_db, later_db = (shifted(peaks_db, n)[rows, partial_bins[..., :6]] for n in (-8, 8))
    return [
        (strongest_db + 15).clip(-70) / 20,
        (strongest_db - level_db.max(axis=1)[:, None, None]) / 20,
        (partials_db - strongest_db).clip(-70) / 20,
        (partials_db - (gaps_db[..., 1:] + gaps_db[..., :-1]) / 2) / 20,
        (np.dstack([gaps_db[..., :2], thirds_db]) - strongest_db).clip(-70) / 20,
        (partials_db - background_db[partial_bins]).clip(max=60) / 20,
        (earlier_db - partials_db[..., :6]).clip(-30, 30) / 10,
        (later_db - partials_db[..., :6]).clip(-30, 30) / 10,
    ]


def _context_features(harmonic_db: Floats, salience: Floats, steps: Ints) -> list[Floats]:
    """Return the level and salience near each candidate's pitch, in earlier and later frames."""
    frames = np.arange(len(steps))[:, None]
    nearby = functools.reduce(np.maximum, (shifted(salience, n, 1) for n in range(-3, 4)))
    now_db, best = harmonic_db[frames, steps], salience.max(axis=1)
    columns = [salience[frames, steps] / 3, best[frames + 0 * steps] / 3]
    for offset in _CONTEXT_FRAMES:
        rows = np.clip(frames + offset, 0, len(steps) - 1)
        columns.append(np.arcsinh((harmonic_db[rows, steps] - now_db) / 3) / 2)
        columns.append(nearby[rows, steps] / 3)
        columns.append((nearby[rows, steps] - salience[rows, steps]) / 2)
    return [*columns, moving_mean(best, 100)[frames + 0 * steps] / 3]


def _salience_features(salience: Floats, changing: Floats, steps: Ints) -> list[Floats]:
    """Return each candidate's salience and that of related pitches, against the frame's best."""
    frames, columns = np.arange(len(steps))[:, None], []
    for values in salience, changing:
        scale = np.maximum(values[frames, steps].max(axis=1, keepdims=True), 0) + 0.05
        for semitones in 0, -12, 12, -19, 19:
            related = np.clip(steps + semitones * _STEPS_PER_SEMITONE, 0, len(_PITCHES) - 1)
            columns.append((values[frames, related] / scale).clip(-2, 2))
    return [*columns, np.quantile(salience[::4], 0.3, axis=0)[steps] * 2]


def _onset_features(mixture: Mixture) -> Floats:
    """Return the levels of four bands and their recent jumps, which show strokes: (frames, 12)."""
    level_db = decibels(mixture.power[:, : _BINS // 2] + np.float32(_NOISE_POWER / SIZE))
    edges = np.array(_BAND_EDGES) // 2
    bands_db = np.add.reduceat(level_db, edges, axis=1) / np.diff(edges, append=_BINS // 2)
    rises_db = np.maximum(bands_db - shifted(bands_db, -3), 0)
    recent_db = shifted(moving_mean(rises_db, 12), -12)
    return np.hstack(
        [(bands_db + 55) / 20, (bands_db - moving_mean(bands_db, 15)) / 10, recent_db / 3]
    )
