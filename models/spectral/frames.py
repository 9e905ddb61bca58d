"""A recording's spectra with the pitch taken out, as the spectral voice plays them."""

from typing import NamedTuple

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats
from ...voices import envelope_grid
from ...voices.spectral import BINS, BINS_PER_HARMONIC, HARMONICS
from ..analysis.frames import analyse
from ..analysis.timing import FRAME_RATE_HZ, RATE_HZ
from .model import FRAMES

UNPITCHED = 60.0  # the key that plays an unpitched sound as it was recorded
PICTURE_S, FLOOR_DB = 2.5, -90.0
PICTURE_TIMES_S = PICTURE_S * np.linspace(0, 1, FRAMES) ** 2
_POINTS, _OVERSAMPLING = 4_096, 4
_WINDOW = np.hanning(_POINTS + 1)[:-1].astype(np.float32)


class TrackedSound(NamedTuple):
    sound: Floats  # at RATE_HZ
    f0_hz: Floats  # in analysis frames


def track_pitch(sound: Floats, rate_hz: float) -> TrackedSound:
    sound = resample((sound - sound.mean()).astype(np.float32), rate_hz, RATE_HZ)
    frames = analyse(sound, RATE_HZ)
    is_pitched = np.average(frames.voiced, weights=10 ** (frames.loudness_db / 10)) > 0.3
    return TrackedSound(
        sound,
        frames.f0_hz if is_pitched else 0 * frames.f0_hz + envelope_grid.midi_to_hz(UNPITCHED),
    )


def spectra_at(tracked: TrackedSound, times_s: Floats) -> tuple[Floats, Floats]:
    """Magnitudes (times, BINS) over SPACING periods about each time, and the pitches there."""
    fine = resample(tracked.sound, RATE_HZ, _OVERSAMPLING * RATE_HZ)
    knots_s = np.concatenate([[-1], np.arange(len(tracked.f0_hz)) / FRAME_RATE_HZ])
    knots_s, hz = np.append(knots_s, knots_s[-1] + 1), np.pad(tracked.f0_hz, 1, "edge")
    periods = np.append(0, np.cumsum(np.diff(knots_s) * (hz[1:] + hz[:-1]) / 2))
    wanted = np.interp(times_s, knots_s, periods)[:, None]
    wanted = wanted + BINS_PER_HARMONIC * (np.arange(_POINTS) / _POINTS - 0.5)
    places = np.interp(wanted, periods, knots_s) * _OVERSAMPLING * RATE_HZ
    pieces = np.interp(places, np.arange(len(fine)), fine, 0, 0).astype(np.float32)
    magnitudes = np.abs(np.fft.rfft(pieces * _WINDOW, norm="forward"))[:, :BINS]
    f0_hz = np.interp(times_s, knots_s, hz)
    magnitudes *= np.arange(BINS) * f0_hz[:, None] / BINS_PER_HARMONIC < envelope_grid.TOP_HZ
    return magnitudes.astype(np.float32), 69 + 12 * np.log2(f0_hz / 440)


def harmonic_spectrogram(tracked: TrackedSound, held_s: float) -> Floats:
    """(2, HARMONICS, FRAMES) from 0 to 1: the level at each harmonic, and in the gap below it.

    A note that is released early is taken to stay as it last was.
    """
    times_s = PICTURE_TIMES_S.clip(max=max(held_s - 0.1, 0.7 * held_s))
    around_s = times_s + np.gradient(PICTURE_TIMES_S) * np.linspace(-0.4, 0.4, 5)[:, None]
    powers = (spectra_at(tracked, around_s.ravel())[0] ** 2).reshape(-1, FRAMES, BINS).mean(axis=0)
    # Each row runs from the third bin past one harmonic to the second past the next.
    rows = np.pad(powers, ((0, 0), (0, 3)))[:, 3:].reshape(FRAMES, HARMONICS, BINS_PER_HARMONIC)
    both = np.stack([rows[..., 3:].sum(axis=2) / 1.5, rows[..., :3].mean(axis=2)])
    levels_db = 10 * np.log10(both / (both[0].sum(axis=1).max() + 1e-30) + 1e-30)
    return (1 - levels_db / FLOOR_DB).clip(0, 1).transpose(0, 2, 1).astype(np.float32)
