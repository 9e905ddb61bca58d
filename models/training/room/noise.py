"""Taking the partials that leaked into the residual out of the noise envelopes.

Partials leak where the analysis smears a change of pitch, and where an earlier note rings on.
Subtracting their expected power would leave its random fluctuation, which is often far above the
true noise. So the points that they may hide are filled in from the points that they cannot reach.
All spectrograms are (frames, POINTS).
"""

import numpy as np

from ....base.jit import Floats
from ...analysis.frames import Frames
from ...analysis.timing import FRAME_RATE_HZ
from . import acoustics, spectra
from .acoustics import Room
from .spectra import smooth_frequency, smooth_time, to_db, to_power, windows

_STEP_S = 1 / FRAME_RATE_HZ
_SMEAR_FRAMES = 5  # The analysis spreads a sound over this many frames on each side.
_SMEAR_SHARE, _SMEAR_WIDTH_HZ = 0.1, 15.0  # of the partials' power at a change of pitch
_OWN_RINGING = Room(0.3, 0.4)  # how an instrument rings into its next note, without any room
_LATE_TRACKING = Room(0.4, 0.3)  # the same for a note that starts before the tracker turns to it
_CAPTURE_HZ = 55.0  # Much of the sound this close to a partial is counted as that partial.
_MIN_UNCAPTURED = 0.2  # the share of a note's own reverberation that may stay in the residual
_PEAK_RATIO, _PEAK_POINTS = 4.0, 6.0  # A peak of the residual is this far above its surroundings.

_LOUD_DB, _QUIET_DB = -15.0, -30.0  # relative to the sustain
_START_PERCENTILE = 30  # The typical spectrum starts at this percentile of the loud frames.
_ITERATIONS = 2
# Each scale of the fill has a radius in frames, a deviation in points, and the weight of its prior.
_SCALES = (16, 30.0, 0.05), (2, 10.0, 0.3)
_MARGIN_DB = 6.0  # Leakage may exceed its expected power by this much.
_BLEND_DB = 10.0  # the range over which a point goes from being kept to being filled in
_FLUCTUATION_DB = 1.0  # A point may stay this far above the fill.


def gains_db(frames: Frames, at_join: np.ndarray, room: Room) -> Floats:
    """Return the change, 0 dB or less, that takes the leakage out of each point of the noise."""
    noise_db = spectra.noise_db(frames)
    leakage_db = to_db(_leakage(frames, noise_db, at_join, room))
    fill_db = _fill_db(frames, noise_db, leakage_db) + _FLUCTUATION_DB
    # A point is kept if the leakage is too weak to explain it, or to matter beside the true noise.
    headroom_db = leakage_db + _MARGIN_DB - np.maximum(noise_db, fill_db + _BLEND_DB / 2)
    return np.clip(1 + headroom_db / _BLEND_DB, 0, 1) * np.minimum(fill_db - noise_db, 0)


def _leakage(frames: Frames, noise_db: Floats, at_join: np.ndarray, room: Room) -> Floats:
    """Return the power per hertz that partials may have left in the residual."""
    partials = spectra.partial_powers(frames)
    lines = spectra.as_lines(partials)
    uncaptured = np.minimum(spectra.distance_to_partial_hz(frames.f0_hz) / _CAPTURE_HZ, 1)
    uncaptured[~frames.voiced] = 1
    uncaptured = np.square(np.square(uncaptured))

    near_join = np.minimum(3 * smooth_time(smooth_time(at_join.astype(np.float32), 2), 2), 1)
    smeared = smooth_time(partials, _SMEAR_FRAMES) * (_SMEAR_SHARE * near_join[:, None])
    leakage = spectra.as_skirts(smeared, _SMEAR_WIDTH_HZ)
    is_ending = windows(at_join, 0, 2 * _SMEAR_FRAMES).any(axis=1, keepdims=True)
    leakage += uncaptured * acoustics.reverberation(lines * is_ending, _OWN_RINGING, _STEP_S)
    if room.wet:
        # The measured partials include their own reverberation.
        measured_room = Room(room.decay_s, room.wet / np.hypot(1, room.wet))
        ringing = acoustics.reverberation(lines, measured_room, _STEP_S)
        leakage += np.maximum(uncaptured, _MIN_UNCAPTURED) * ringing
        # In a room the tracker is late and misses notes, whose partials then stay in the residual.
        coming = acoustics.reverberation(lines[::-1].copy(), _LATE_TRACKING, _STEP_S)[::-1]
        surroundings = to_power(smooth_frequency(noise_db, _PEAK_POINTS))
        peaks = np.maximum(to_power(noise_db) - _PEAK_RATIO * surroundings, 0)
        voiced_nearby = windows(frames.voiced, 2 * _SMEAR_FRAMES, 2 * _SMEAR_FRAMES)
        peaks *= voiced_nearby.any(axis=1, keepdims=True)
        leakage += uncaptured * (coming + min(1, 10 * room.wet**2) * peaks)
    return leakage


def _fill_db(frames: Frames, noise_db: Floats, leakage_db: Floats) -> Floats:
    """Return an estimate of the true noise that rests on the points with the least leakage.

    It is the recording's typical noise spectrum at each frame's loudness, plus the smooth
    deviations from it that clean points show nearby. Those carry the noise of attacks and breaths.
    """
    level_db = (frames.loudness_db - frames.sustain_level_db).astype(np.float32)
    is_loud = level_db > _LOUD_DB
    reference_db = smooth_time(np.maximum(level_db, _QUIET_DB), _SMEAR_FRAMES)[:, None]
    noise_db, leakage_db = noise_db - reference_db, leakage_db - reference_db
    loud_db = noise_db[is_loud]
    start_db = np.percentile(loud_db[::4], _START_PERCENTILE, axis=0).astype(np.float32)
    fill_db = typical_db = smooth_frequency(start_db, 2)
    for _ in range(_ITERATIONS):
        trust = 1 / (1 + to_power(np.clip(2 * (leakage_db - fill_db), -60, 60)))
        evidence_db = smooth_frequency((trust[is_loud] * (loud_db - typical_db)).mean(axis=0), 1.5)
        weights = smooth_frequency(trust[is_loud].mean(axis=0), 1.5)
        fill_db = typical_db = typical_db + evidence_db / (weights + 0.01)
        for radius, points, prior in _SCALES:
            evidence_db = smooth_time(
                smooth_frequency(trust * (noise_db - fill_db), points), radius
            )
            weights = smooth_time(smooth_frequency(trust, points), radius)
            fill_db = fill_db + evidence_db / (weights + prior)
    return fill_db + reference_db
