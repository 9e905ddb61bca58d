"""Turning the frames of a recording into those that a dry recording would have given."""

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import WIDTHS_HZ
from ...analysis import cepstrum
from ...analysis.frames import Frames
from ...analysis.timing import FRAME_RATE_HZ
from . import acoustics, events, noise, spectra
from .acoustics import Room
from .spectra import smooth_frequency, smooth_time, to_db, to_power

# Long files are treated in chunks, to bound memory. Each has a margin on both sides.
_CHUNK_FRAMES, _MARGIN_FRAMES = round(60 * FRAME_RATE_HZ), round(4 * FRAME_RATE_HZ)
_SMOOTHING_FRAMES, _SMOOTHING_POINTS = 6, 6.0
# These are the lowest gains for the reverberation, relative to the gain of a steady sound.
_MIN_GAIN, _MIN_NOISE_GAIN = 0.03, 0.3
# The direct sound and its reverberation interfere, and full subtraction would enlarge the ripple
# that this leaves in the loudness. So only this fraction of a gain's swing in decibels is applied.
_SWING = 0.6
_BACKGROUND_PERCENTILE = 2
_TAIL_FALL_DB_PER_S = 300.0  # The room hides the true release, so a tail is given this slope.
_UNVOICED_GAIN = 0.1  # A tail loses its pitch once its power has fallen by this factor.
_SILENT_POWER = 1e-20


def remove(frames: Frames, room: Room) -> Frames:
    """Return a whole file's frames without the room, and without earlier notes in their noise.

    `f0_hz` and `harmonic` stay as they are. A dry file with no change of pitch is not altered.
    """
    chunks = []
    for first in range(0, len(frames.voiced), _CHUNK_FRAMES):
        margin = min(first, _MARGIN_FRAMES)
        chunk = frames.select(slice(first - margin, first + _CHUNK_FRAMES + _MARGIN_FRAMES))
        chunks.append(_remove_from_chunk(chunk, room).select(slice(margin, margin + _CHUNK_FRAMES)))
    return Frames(*map(np.concatenate, zip(*chunks, strict=True))) if chunks else frames


def _remove_from_chunk(frames: Frames, room: Room) -> Frames:
    """Clean the noise, and then take the reverberation out of the levels."""
    at_join = events.mask(events.find_joins(frames), len(frames.voiced))
    if not room.wet and not at_join.any():
        return frames
    density = to_power(spectra.noise_db(frames) + noise.gains_db(frames, at_join, room))
    power, voiced = 10 ** (frames.loudness_db / 10), frames.voiced.copy()
    if room.wet:
        broad = smooth_frequency(density, _SMOOTHING_POINTS)
        steady = smooth_time(broad, _SMOOTHING_FRAMES)[::_SMOOTHING_FRAMES]
        background = np.percentile(steady, _BACKGROUND_PERCENTILE, axis=0).astype(np.float32)
        played = np.maximum(broad - background, 0)
        density *= 1 - played / broad * (1 - _direct_share(played, room, _MIN_NOISE_GAIN))
        power *= _direct_share(power[:, None].astype(np.float32), room, _MIN_GAIN)[:, 0]
        for tail in events.find_tails(frames, at_join, room, float(background @ WIDTHS_HZ)):
            fall = to_power(-_TAIL_FALL_DB_PER_S / FRAME_RATE_HZ * np.arange(len(power[tail])))
            power[tail] = np.minimum(power[tail], power[tail.start] * fall)
            # A background fluctuates to about twice its lowest level.
            limit = density[tail.start] * fall[:, None] + 2 * background
            density[tail] = np.minimum(density[tail], limit)
            voiced[tail] &= fall > _UNVOICED_GAIN
    return _with_levels(frames, power, density)._replace(voiced=voiced)


def _direct_share(powers: Floats, room: Room, min_gain: float) -> Floats:
    """Return the gain that takes the reverberation out of powers of (frames, points)."""
    ringing = acoustics.reverberation_within(powers, room, 1 / FRAME_RATE_HZ)
    ringing, powers = (smooth_time(values, _SMOOTHING_FRAMES) for values in (ringing, powers))
    steady_gain = 1 / (1 + float(room.wet) ** 2)
    gains = np.clip(1 - ringing / (powers + _SILENT_POWER), min_gain * steady_gain, 1)
    return steady_gain * (gains / steady_gain) ** _SWING


def _with_levels(frames: Frames, power: Floats, density: Floats) -> Frames:
    """Return frames with a new total power and a new noise density.

    What the noise has lost was partials, so the harmonics take the rest of the power.
    """
    old_db = spectra.noise_db(frames)
    noise_gain = (density @ WIDTHS_HZ) / (to_power(old_db) @ WIDTHS_HZ)
    noise_power = noise_gain * (1 - frames.harmonic_fraction) * 10 ** (frames.loudness_db / 10)
    power = np.maximum(np.maximum(power, noise_power), _SILENT_POWER)
    loudness_db = 10 * np.log10(power)
    change_db = to_db(density) - old_db - (loudness_db - frames.loudness_db)[:, None]
    return frames._replace(
        loudness_db=loudness_db,
        harmonic_fraction=1 - noise_power / power,
        noise=frames.noise + cepstrum.from_decibels(change_db.astype(np.float32)),
    )
