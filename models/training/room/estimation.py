"""Estimating a room's decay and level from the analysis alone.

A partial that has stopped goes on ringing in the room. For each candidate room, the ringing is
predicted from the partials that were played, and compared with what was recorded at their
frequencies. The best evidence is the residual under the later notes of a phrase. Isolated notes
offer only their tails, which an instrument's own release or an edited fade can imitate.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import POINTS_HZ
from ...analysis.frames import SUSTAIN_RANGE_DB, Frames
from ...analysis.timing import FRAME_RATE_HZ
from . import acoustics, events, spectra
from .acoustics import DRY, Room
from .spectra import to_db, to_power, windows

_STRIDE = 3  # Frames overlap so much that one in this many is enough.
_STEP_S = _STRIDE / FRAME_RATE_HZ
_EXCERPT_FRAMES = round(60 * FRAME_RATE_HZ)  # Long files are cut up, to bound memory.
_MAX_FRAMES = 10 * _EXCERPT_FRAMES  # Of more sound than this, an even selection is used.
_IN_BAND = (POINTS_HZ > 300) & (POINTS_HZ < 4_000)
_SMEAR_STEPS = 2  # The analysis spreads a sound over this many steps on each side.
_EDIT_STEPS = 4  # The end of a file may have been faded out.
_FLOOR_POINTS = 7  # The noise floor is the lowest level within this many points,
_FLOOR_BIAS_DB = 5.0  # plus this much, by which a minimum falls short of the mean.
_MIN_PROMINENCE_DB = 7.0  # A sample is used if `_PROBE` would ring this far above the floor.
_PROBE = Room(3.0, 1.0)
_TAIL_DB = -12.0  # A tail starts this far below the sustain.
_MAX_STRIKE_S = 0.15  # A struck note is loudest within this time.
_REST_DB, _MIN_REST_S = -20.0, 0.2  # A rest stays this far below the sustain for this long.
_MIN_JOINS, _MIN_TAILS, _MIN_SAMPLES, _MAX_SAMPLES = 3, 3, 60, 3_000
# Phrases must be this much of the sound. One creaking note among many is tracked like a phrase.
_MIN_PHRASE_SHARE = 0.12

_DECAYS_S = np.geomspace(0.15, 5.0, 37)
_GAINS_DB = np.arange(-40.0, 3.0)
_REFIT_DECAY_RATIO = 1.5
_OUTLIER_DB = 10.0  # the scale of the Cauchy loss
# The tracker holds on to a note while it fades, so the fitted gain is this much too low.
_GAIN_BIAS_DB = 1.5
_MAX_WET = 1.0  # the limit of the parameter `reverb`
# A fit must pass these limits to count as a room.
_MIN_WET, _DECAY_RANGE_S = 0.07, (0.25, 4.5)
_MIN_EXPLAINED_IN_PHRASES, _MIN_EXPLAINED_IN_TAILS = 0.35, 0.6
_MIN_ROUGHNESS_DB = 2.0


class _Samples(NamedTuple):
    """Points of a spectrogram at which only ringing and noise can sound."""

    recorded_db: Floats  # (samples,)
    floor_db: Floats  # (samples,): the level of the noise around each
    ringing: Floats  # (decays, samples): the power that each of _DECAYS_S predicts at a wet of 1

    def select(self, index: np.ndarray | slice) -> "_Samples":
        """Return the samples that a mask or a slice picks."""
        return _Samples(*(field[..., index] for field in self))


def estimate(recordings: Sequence[Frames]) -> Room:
    """Return the room in which whole files were recorded, or DRY if none shows clearly."""
    excerpts = [
        frames.select(slice(first, first + _EXCERPT_FRAMES))
        for frames in recordings
        for first in range(0, len(frames.voiced), _EXCERPT_FRAMES)
    ]
    excerpts = excerpts[:: _frame_count(excerpts) // _MAX_FRAMES + 1]
    played = [frames for frames in excerpts if not _decays_from_start(frames)]
    join_counts = [len(events.find_joins(frames)) for frames in played]
    phrases = list(itertools.compress(played, join_counts))
    has_joins = sum(join_counts) >= max(_MIN_JOINS, len(excerpts) / 2)
    has_phrases = _frame_count(phrases) >= _MIN_PHRASE_SHARE * _frame_count(excerpts)
    if has_joins and has_phrases and (samples := _gather(_samples_under_notes, phrases)):
        return _fit(samples, _MIN_EXPLAINED_IN_PHRASES)
    return _estimate_from_tails([note for frames in excerpts for note in _split_at_rests(frames)])


def _frame_count(excerpts: Sequence[Frames]) -> int:
    """Return the length of all excerpts, in frames."""
    return sum(len(frames.voiced) for frames in excerpts)


def _estimate_from_tails(all_notes: Sequence[Frames]) -> Room:
    """Return the room that the tails of isolated notes show, if most of the notes have one."""
    notes = [frames for frames in all_notes if _is_held_and_released(frames)]
    if len(notes) < max(_MIN_TAILS, len(all_notes) / 2):
        return DRY
    if np.median([_roughness_db(frames) for frames in notes]) < _MIN_ROUGHNESS_DB:
        return DRY
    samples = _gather(_samples_in_tail, notes)
    return _fit(samples, _MIN_EXPLAINED_IN_TAILS) if samples else DRY


def _gather(sample: Callable[[Frames], _Samples], excerpts: Sequence[Frames]) -> _Samples | None:
    """Return the samples of all excerpts, or None if there are too few."""
    parts = [sample(frames.select(slice(None, None, _STRIDE))) for frames in excerpts]
    if sum(len(part.floor_db) for part in parts) < _MIN_SAMPLES:
        return None
    return _Samples(*map(np.hstack, zip(*parts, strict=True)))


def _samples_under_notes(frames: Frames) -> _Samples:
    """Return the residual at the partials of earlier notes, away from those that now sound."""
    margin_hz = np.minimum(50, 0.3 * frames.f0_hz)[:, None] + 0.01 * POINTS_HZ
    is_hidden = (spectra.distance_to_partial_hz(frames.f0_hz) < margin_hz) & frames.voiced[:, None]
    playing_ahead = windows(events.is_playing(frames), 0, round(_MIN_REST_S / _STEP_S))
    lines, noise_db = spectra.as_lines(spectra.partial_powers(frames)), spectra.noise_db(frames)
    return _select(lines, noise_db, noise_db, is_hidden | ~playing_ahead.any(axis=1, keepdims=True))


def _samples_in_tail(frames: Frames) -> _Samples:
    """Return the whole sound after the last note, at that note's partials."""
    lines, noise_db = spectra.as_lines(spectra.partial_powers(frames)), spectra.noise_db(frames)
    is_held = (np.arange(len(lines)) < _first_below(frames, _TAIL_DB))[:, None]
    return _select(lines * is_held, to_db(lines + to_power(noise_db)), noise_db, is_held)


def _select(
    played: Floats, recorded_db: Floats, noise_db: Floats, is_hidden: np.ndarray
) -> _Samples:
    """Return the points at which the ringing of `played` would have a peak above the noise.

    The choice does not depend on what was recorded at a point, which would bias the fit.
    """
    valleys_db = windows(noise_db.T, _FLOOR_POINTS, _FLOOR_POINTS).min(axis=-1).T
    floor_db = spectra.smooth_frequency(valleys_db, _FLOOR_POINTS / 2) + _FLOOR_BIAS_DB
    probe = acoustics.reverberation(played, _PROBE, _STEP_S)
    chosen = (probe > np.roll(probe, 1, axis=1)) & (probe >= np.roll(probe, -1, axis=1))
    chosen &= _IN_BAND & (to_db(probe) > floor_db + _MIN_PROMINENCE_DB)
    chosen &= ~windows(is_hidden, _SMEAR_STEPS, _SMEAR_STEPS).any(axis=-1)
    chosen[-_EDIT_STEPS:] = False
    ringing = [acoustics.reverberation(played, Room(s, 1), _STEP_S)[chosen] for s in _DECAYS_S]
    return _Samples(recorded_db[chosen], floor_db[chosen], np.array(ringing))


def _fit(samples: _Samples, min_explained: float) -> Room:
    """Return the room that predicts the samples best, or DRY if it is not convincing.

    In a small room most samples come too late to hold any ringing, and would bias the fit. So it
    is repeated on those that a somewhat larger room than the first result would reach.
    """
    room, explained = _search(samples)
    row = np.abs(_DECAYS_S - _REFIT_DECAY_RATIO * room.decay_s).argmin()
    is_reached = to_db(samples.ringing[row]) > samples.floor_db + _MIN_PROMINENCE_DB
    if is_reached.sum() >= _MIN_SAMPLES:
        room, explained = _search(samples.select(is_reached))
    is_convincing = (
        explained >= min_explained
        and room.wet >= _MIN_WET
        and _DECAY_RANGE_S[0] <= room.decay_s <= _DECAY_RANGE_S[1]
    )
    return room if is_convincing else DRY


def _search(samples: _Samples) -> tuple[Room, float]:
    """Return the best room on a grid, and the fraction that it explains of the loss without it."""
    samples = samples.select(slice(None, None, len(samples.floor_db) // _MAX_SAMPLES + 1))
    floor = to_power(samples.floor_db)

    def loss(ringing: Floats | float) -> Floats:
        errors_db = samples.recorded_db - to_db(floor + ringing)
        return np.log1p((errors_db / _OUTLIER_DB) ** 2).mean(axis=-1)

    losses = np.array([loss(gain * samples.ringing) for gain in to_power(_GAINS_DB)])
    gain_index, decay_index = np.unravel_index(losses.argmin(), losses.shape)
    # The measured partials include their own reverberation, so the gain is its share of the power.
    share = min(10 ** float((_GAINS_DB[gain_index] + _GAIN_BIAS_DB) / 10), 0.99)
    wet = min((share / (1 - share)) ** 0.5, _MAX_WET)
    return Room(float(_DECAYS_S[decay_index]), wet), float(1 - losses.min() / loss(0))


def _split_at_rests(frames: Frames) -> list[Frames]:
    """Return a file in pieces, cut at the quietest frame of each rest."""
    sounding = np.flatnonzero(frames.loudness_db > frames.sustain_level_db + _REST_DB)
    gaps = np.flatnonzero(np.diff(sounding) > _MIN_REST_S * FRAME_RATE_HZ)
    rests = zip(sounding[gaps], sounding[gaps + 1], strict=True)
    cuts = [start + frames.loudness_db[start:end].argmin() for start, end in rests]
    return [frames.select(slice(*ends)) for ends in itertools.pairwise([0, *cuts, None])]


def _first_below(frames: Frames, level_db: float) -> int:
    """Return the frame from which the sound stays below a level, relative to its sustain."""
    return int(np.flatnonzero(frames.loudness_db >= frames.sustain_level_db + level_db)[-1]) + 1


def _decays_from_start(frames: Frames) -> bool:
    """Return whether a file is one struck note, whose partials may be tracked as a melody."""
    level_db = frames.loudness_db - frames.loudness_db.max()
    onset, peak = int(np.argmax(level_db > -2 * SUSTAIN_RANGE_DB)), int(level_db.argmax())
    quarters_db = [part.max(initial=-np.inf) for part in np.array_split(level_db[peak:], 4)]
    falls = quarters_db == sorted(quarters_db)[::-1] and quarters_db[-1] < -SUSTAIN_RANGE_DB
    return falls and peak - onset < _MAX_STRIKE_S * FRAME_RATE_HZ


def _is_held_and_released(frames: Frames) -> bool:
    """Return whether a file ends with a tail, after a note that did not decay from its start."""
    loud_frames = np.sum(frames.loudness_db > frames.loudness_db.max() - SUSTAIN_RANGE_DB)
    start, end = _first_below(frames, _TAIL_DB), _first_below(frames, _TAIL_DB - SUSTAIN_RANGE_DB)
    has_tail = end + _STRIDE * (_EDIT_STEPS + _SMEAR_STEPS) < len(frames.voiced)
    return bool(has_tail and loud_frames > 2 * (end - start))


def _roughness_db(frames: Frames) -> float:
    """Return how unevenly the strong partials fall in a file's tail, against one another.

    In a room each partial fluctuates at random as it decays. A free string or a fade is smooth.
    """
    start, lag = _first_below(frames, _TAIL_DB), 2 * _STRIDE
    tail = frames.select(slice(start, max(_first_below(frames, _TAIL_DB - 25), start + 3 * lag)))
    power = spectra.as_lines(spectra.partial_powers(tail)) + to_power(spectra.noise_db(tail))
    levels_db = to_db(power[:, np.argsort(power.sum(axis=0))[-16:]])
    bends_db = levels_db[2 * lag :] - 2 * levels_db[lag:-lag] + levels_db[: -2 * lag]
    return float(np.median(bends_db.std(axis=1)))
